"""What is known of single shots, beside their detection events, laid out for the kernels."""

from typing import Any, NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, inline_kernel, record
from sinter_coset._numba.lists import Lists

_ENTRY = record(index=np.int64, value=np.float64)


class Evidence(NamedTuple):
    heralds: Lists  # Each detector lists edges, and the factors on their biases when it fires.
    factors: Lists  # Each shot lists columns, and the factors on their edges' biases.
    edges_of_column: Lists
    # Each shot lists edges and their weights. An index past the edges counts on into the fault table.
    weights: Lists
    has_heralds: bool
    is_given: bool  # There are factors or weights.
    has_priors: bool  # The weights come from a probability for each fault, and not from reweighted edges.


def entry_lists(starts: Any, indices: Any = (), values: Any = ()) -> Lists:
    entries = np.empty(len(indices), _ENTRY)
    entries["index"], entries["value"] = indices, values
    return Lists(np.ascontiguousarray(starts, np.int64), entries)


def no_entries(shots: slice) -> Lists:
    return entry_lists(np.zeros(shots.stop - shots.start + 1))


NO_COLUMNS = Lists(np.zeros(1, np.int64), np.zeros(0, np.uint32))


@inline_kernel
def has_overlay(evidence: Evidence, shot: int, fired: Array) -> bool:
    """Returns whether the shot has weights of its own, from the caller or from a herald that fired."""
    if evidence.is_given and _has_items(evidence.factors, shot) | _has_items(evidence.weights, shot):
        return True
    if evidence.has_heralds:
        for position in range(len(fired)):
            if _has_items(evidence.heralds, fired[position]):
                return True
    return False


@inline_kernel
def _has_items(lists: Lists, index: int) -> bool:
    """Returns whether one of the lists has anything in it."""
    return lists.start[index] < lists.start[index + 1]
