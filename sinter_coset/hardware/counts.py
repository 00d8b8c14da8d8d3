"""Cycle counts as sinter's `custom_counts`, which are integers that add up across batches."""

import collections

import numpy as np

from sinter_coset._jit import Array
from sinter_coset.hardware.twin.state import OVERFLOW

PHASES = ("busy", "stalled", "forest", "elimination")
HISTOGRAM_PREFIX = "cycles_upto_"


def custom_counts(results: Array) -> collections.Counter[str]:
    cycles = results["cycles"]
    counts = {
        "cycles": cycles.sum(),
        # Handing over a result takes one more cycle before the next shot can start.
        "interval_cycles": cycles.sum() + len(cycles),
        **{f"cycles_{phase}": results[phase].sum() for phase in PHASES},
        "bank_conflicts": results["bank_conflicts"].sum(),
        "overflows": np.count_nonzero(results["flags"] & OVERFLOW),
    }
    for top, shots in zip(*np.unique(bucket_top(cycles), return_counts=True), strict=True):
        counts[f"{HISTOGRAM_PREFIX}{top}"] = shots
    return collections.Counter({key: int(value) for key, value in counts.items() if value})


def bucket_width(cycles: Array) -> Array:
    """1 up to 16 cycles, and then eight buckets for each doubling."""
    return np.int64(1) << np.maximum(np.frexp(cycles - 1)[1] - 4, 0)


def bucket_top(cycles: Array) -> Array:
    width = bucket_width(cycles)
    return -(-cycles // width) * width
