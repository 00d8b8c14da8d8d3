"""Finds the harmful faults that a shot may hold: those whose detectors have all fired, or all but one."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, kernel
from sinter_coset._numba.lists import Lists, append, empty, length, list_of
from sinter_coset.model.faults import Sparse, parity_matrix, row_sizes, rows_of


class Harmful(NamedTuple):
    detectors_of: Lists  # Each harmful fault lists its detectors.
    starting_at: Lists  # Each detector lists those that have it first or second, as one of these must fire.


def harmful_table(detectors: Sparse) -> Harmful:
    """Takes a row for each harmful fault."""
    fault = np.repeat(np.arange(detectors.shape[0]), row_sizes(detectors))
    is_early = np.arange(len(fault)) < detectors.indptr[fault] + 2
    starting_at = parity_matrix(detectors.indices[is_early], fault[is_early], detectors.shape[::-1])
    return Harmful(rows_of(detectors), rows_of(starting_at))


@kernel
def list_suspects(harmful: Harmful, fired: Array, marks: Array, found: Array) -> int:
    """Lists the events at which a harmful fault may start, and counts them. `marks` starts and ends clear."""
    empty(found)
    if not len(harmful.starting_at.items):
        return 0
    for detector in fired:
        marks[detector] = 1
    for detector in fired:
        for fault in list_of(harmful.starting_at, detector):
            detectors, count = list_of(harmful.detectors_of, fault), 0
            for each in detectors:
                count += marks[each]
            # One event alone is no sign of a fault that has only two.
            if count >= max(min(2, len(detectors)), len(detectors) - 1):
                append(found, detector)
                break
    for detector in fired:
        marks[detector] = 0
    return length(found)
