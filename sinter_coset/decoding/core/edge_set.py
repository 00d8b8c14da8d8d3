"""A correction as a set of edges, and as the whole faults that explain those best."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import Heap, is_empty, new_heap, offer, pop
from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lists import append, empty, items, list_of
from sinter_coset.decoding.core.fault_table import FaultTable

_PRESENT, _LISTED, _CLAIMED = 1, 2, 4


class EdgeSet(NamedTuple):
    marks: Array  # Each edge has a bit for being present, listed and claimed.
    listed: Array  # A list of the edges that are present, and of some that were.
    heap: Heap  # This orders the joint faults that may cover the edges.


def new_edge_set(table: FaultTable) -> EdgeSet:
    count = len(table.edges)
    return EdgeSet(np.zeros(count, np.uint8), np.zeros(count + 1, np.uint32), new_heap(len(table.faults)))


@inline_kernel
def flip(edges: EdgeSet, edge: int) -> None:
    """Adds the edge if it is absent, and removes it otherwise. It stays in the list until `compact`."""
    if not edges.marks[edge]:
        append(edges.listed, edge)
    edges.marks[edge] = edges.marks[edge] ^ _PRESENT | _LISTED


@inline_kernel
def has_edge(edges: EdgeSet, edge: int) -> bool:
    """Returns whether the edge is in the set."""
    return edges.marks[edge] & _PRESENT != 0


@inline_kernel
def clear_edges(edges: EdgeSet) -> None:
    """Empties the set."""
    for edge in items(edges.listed):
        edges.marks[edge] = 0
    empty(edges.listed)


@inline_kernel
def drop_basis(table: FaultTable, edges: EdgeSet, basis: int) -> None:
    """Removes the edges of one basis from the set."""
    for edge in items(edges.listed):
        if table.edges[edge].basis == basis:
            edges.marks[edge] = _LISTED
    compact(edges)


@kernel
def compact(edges: EdgeSet) -> None:
    """Leaves in the list only the edges that are present. Afterwards only those have a mark."""
    before = items(edges.listed)
    empty(edges.listed)
    for edge in before:
        if edges.marks[edge] & _PRESENT:
            append(edges.listed, edge)
        else:
            edges.marks[edge] = 0


@inline_kernel
def load(table: FaultTable, edges: EdgeSet, faults: Array) -> None:
    """Makes the set the sum of the listed faults' edges."""
    clear_edges(edges)
    for fault in items(faults):
        for edge in list_of(table.edges_of, fault):
            flip(edges, edge)
    compact(edges)


@kernel
def cover(table: FaultTable, costs: Array, edges: EdgeSet, faults: Array) -> None:
    """Lists in `faults` a light set of faults whose edges are exactly the set's.

    Joint faults claim their edges greedily, the greatest saving first, and the other edges occur alone. The
    set must be compact.
    """
    empty(faults)
    for edge in items(edges.listed):
        for shared in list_of(table.shared, edge):
            if edges.marks[shared.witness]:
                offer(edges.heap, shared.fault, 0)
    while not is_empty(edges.heap):
        fault = pop(edges.heap)
        is_free, saving = True, -costs[fault]
        for edge in list_of(table.edges_of, fault):
            is_free &= edges.marks[edge] == _PRESENT | _LISTED
            saving += costs[edge]
        if is_free and saving > 0:
            append(faults, fault)
            for edge in list_of(table.edges_of, fault):
                edges.marks[edge] |= _CLAIMED
    for edge in items(edges.listed):
        if not edges.marks[edge] & _CLAIMED:
            append(faults, edge)
        edges.marks[edge] = _PRESENT | _LISTED
