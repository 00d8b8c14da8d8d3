"""The `custom_counts` keys for cycles, which the hardware writes and the analysis reads."""

import numpy as np
import numpy.typing as npt

PHASES = ("busy", "stalled", "forest", "elimination")
HISTOGRAM_PREFIX = "cycles_upto_"
BACKLOG_PREFIX = "backlog_upto_"


def bucket_width(cycles: npt.NDArray[np.int64]) -> npt.NDArray[np.int64]:
    """1 up to 16 cycles, and then eight buckets for each doubling."""
    return np.int64(1) << np.maximum(np.frexp(cycles - 1)[1] - 4, 0)


def bucket_top(cycles: npt.NDArray[np.int64]) -> npt.NDArray[np.int64]:
    width = bucket_width(cycles)
    return -(-cycles // width) * width
