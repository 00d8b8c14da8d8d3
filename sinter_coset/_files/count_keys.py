"""The `custom_counts` keys for cycles, gaps and observables, which samplers write and the analysis reads."""

import numpy as np
import numpy.typing as npt

PHASES = ("busy", "stalled", "forest", "elimination")
HISTOGRAM_PREFIX = "cycles_upto_"
BACKLOG_PREFIX = "backlog_upto_"
DOUBTFUL_SHOTS, DOUBTFUL_ERRORS = "doubtful", "doubtful_errors"
BANDS_PER_NAT = 2
SHOTS_PREFIX, ERRORS_PREFIX = "shots_with_gap_from_", "errors_with_gap_from_"
OBSERVABLE_PREFIX, COUNTED_SHOTS = "obs_errors_L", "obs_shots"
MISTAKE_PREFIX = "obs_mistake_mask="  # This key is sinter's own.


def bucket_width(cycles: npt.NDArray[np.int64]) -> npt.NDArray[np.int64]:
    """1 up to 16 cycles, and then eight buckets for each doubling."""
    return np.int64(1) << np.maximum(np.frexp(cycles - 1)[1] - 4, 0)


def bucket_top(cycles: npt.NDArray[np.int64]) -> npt.NDArray[np.int64]:
    width = bucket_width(cycles)
    return -(-cycles // width) * width


def band_key(prefix: str, band: int) -> str:
    """Band b holds the gaps from b / 2 nats up to the next band's."""
    return f"{prefix}{band / BANDS_PER_NAT:.1f}"
