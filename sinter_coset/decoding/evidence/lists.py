"""What is known of single shots, beside their detection events, laid out for the kernels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, inline_kernel, record
from sinter_coset._numba.lists import Lists
from sinter_coset.model.faults import Sparse

_ENTRY = record(index=np.int64, value=np.float64)


class Knowledge(NamedTuple):
    heralds: Lists  # For each detector, edges and the factors on their biases.
    factors: Lists  # For each shot, columns and the factors on their edges' biases.
    edges_of_column: Lists
    weights: Lists  # For each shot, edges and their weights.
    has_heralds: bool
    is_given: bool  # There are factors or weights.


class Given(NamedTuple):
    """The caller's knowledge of a batch. Each function gives the lists for a slice of its shots."""

    edges_of_column: Lists
    factors: Callable[[slice], Lists]
    weights: Callable[[slice], Lists]


def entry_lists(starts: Any, indices: Any = (), values: Any = ()) -> Lists:
    entries = np.empty(len(indices), _ENTRY)
    entries["index"], entries["value"] = indices, values
    return Lists(np.ascontiguousarray(starts, np.int64), entries)


def no_entries(shots: slice) -> Lists:
    return entry_lists(np.zeros(shots.stop - shots.start + 1))


NO_COLUMNS = Lists(np.zeros(1, np.int64), np.zeros(0, np.uint32))


def knowledge_of_heralds(factors: Sparse | None, num_detectors: int, max_shots: int) -> Knowledge:
    heralds = (
        no_entries(slice(0, num_detectors))
        if factors is None
        else entry_lists(factors.indptr, factors.indices, factors.data)
    )
    nothing = no_entries(slice(0, max_shots))
    return Knowledge(heralds, nothing, NO_COLUMNS, nothing, factors is not None, False)


@inline_kernel
def has_overlay(knowledge: Knowledge, shot: int, fired: Array) -> bool:
    if knowledge.is_given and _has_items(knowledge.factors, shot) | _has_items(knowledge.weights, shot):
        return True
    for position in range(len(fired) if knowledge.has_heralds else 0):
        if _has_items(knowledge.heralds, fired[position]):
            return True
    return False


@inline_kernel
def _has_items(lists: Lists, index: int) -> bool:
    return lists.start[index] < lists.start[index + 1]
