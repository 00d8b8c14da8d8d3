"""A correction as a set of edges, and as the whole faults that explain those best."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import Heap, is_empty, new_heap, offer, pop
from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lists import append, items, list_of
from sinter_coset.graph.correlations import Correlations

BOTH_COLOURS = 3
_PRESENT, _LISTED, _CLAIMED = 1, 2, 4


class EdgeSet(NamedTuple):
    marks: Array  # Of each edge.
    listed: Array  # A list of the edges that are present, and of some that were.
    heap: Heap  # Of faults.


def new_edge_set(correlations: Correlations) -> EdgeSet:
    count = len(correlations.edges)
    return EdgeSet(
        np.zeros(count, np.uint8), np.zeros(count + 1, np.uint32), new_heap(len(correlations.faults))
    )


@inline_kernel
def flip(edges: EdgeSet, edge: int) -> None:
    if not edges.marks[edge]:
        append(edges.listed, edge)
    edges.marks[edge] = edges.marks[edge] ^ _PRESENT | _LISTED


@kernel
def drop(correlations: Correlations, edges: EdgeSet, colours: int) -> None:
    """Removes the edges whose colour's bit is set, and leaves in the list only those present."""
    before = items(edges.listed)
    edges.listed[0] = 0
    for edge in before:
        if edges.marks[edge] & _PRESENT and not colours >> correlations.edges[edge].colour & 1:
            append(edges.listed, edge)
        else:
            edges.marks[edge] = 0


@inline_kernel
def load(correlations: Correlations, edges: EdgeSet, faults: Array) -> None:
    drop(correlations, edges, BOTH_COLOURS)
    for fault in items(faults):
        for edge in list_of(correlations.edges_of, fault):
            flip(edges, edge)
    drop(correlations, edges, 0)


@kernel
def cover(correlations: Correlations, costs: Array, edges: EdgeSet, faults: Array) -> None:
    """Joint faults claim their edges greedily, the greatest saving first. The other edges occur alone."""
    faults[0] = 0
    for edge in items(edges.listed):
        for shared in list_of(correlations.shared, edge):
            if edges.marks[shared.witness]:
                offer(edges.heap, shared.fault, 0)
    while not is_empty(edges.heap):
        fault = pop(edges.heap)
        is_free, saving = True, -costs[fault]
        for edge in list_of(correlations.edges_of, fault):
            is_free &= edges.marks[edge] == _PRESENT | _LISTED
            saving += costs[edge]
        if is_free and saving > 0:
            append(faults, fault)
            for edge in list_of(correlations.edges_of, fault):
                edges.marks[edge] |= _CLAIMED
    for edge in items(edges.listed):
        if not edges.marks[edge] & _CLAIMED:
            append(faults, edge)
        edges.marks[edge] = _PRESENT | _LISTED
