"""Cycle counts as sinter's `custom_counts`, which are integers that add up across batches."""

import collections

import numpy as np

from sinter_coset._files.count_keys import (
    BACKLOG_PREFIX,
    DOUBTFUL_ERRORS,
    DOUBTFUL_SHOTS,
    HISTOGRAM_PREFIX,
    PHASES,
    bucket_top,
)
from sinter_coset._numba.jit import Array
from sinter_coset.hardware.twin.state import OVERFLOW
from sinter_coset.hardware.twin.stream_state import ANY_OVERFLOW, BACKLOG_OVERFLOW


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
    return _counter(counts | _histogram(HISTOGRAM_PREFIX, cycles))


def stream_counts(answers: Array) -> collections.Counter[str]:
    counts = {
        "cycles": answers["cycles"].sum(),
        "rounds": answers["rounds"].sum(),
        "work_cycles": answers["busy"].sum(),
        "overflows": np.count_nonzero(answers["flags"] & ANY_OVERFLOW),
        "backlog_overflows": np.count_nonzero(answers["flags"] & BACKLOG_OVERFLOW),
    }
    counts |= _histogram(HISTOGRAM_PREFIX, answers["cycles"]) | _histogram(BACKLOG_PREFIX, answers["backlog"])
    return _counter(counts)


def doubt_counts(shots: int, errors: int) -> collections.Counter[str]:
    """Takes the doubtful shots that were not discarded, and the errors among them."""
    return _counter({DOUBTFUL_SHOTS: shots, DOUBTFUL_ERRORS: errors})


def _histogram(prefix: str, values: Array) -> dict[str, int]:
    tops, counts = np.unique(bucket_top(values), return_counts=True)
    return {f"{prefix}{top}": count for top, count in zip(tops, counts, strict=True)}


def _counter(counts: dict[str, int]) -> collections.Counter[str]:
    return collections.Counter({key: int(value) for key, value in counts.items() if value})
