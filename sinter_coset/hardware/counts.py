"""Cycle counts as sinter's `custom_counts`, which are integers that add up across batches."""

import collections

import numpy as np

from sinter_coset._cycle_keys import HISTOGRAM_PREFIX, PHASES, bucket_top
from sinter_coset._numba.jit import Array
from sinter_coset.hardware.twin.state import OVERFLOW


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
