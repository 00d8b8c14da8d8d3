"""Dijkstra's search over (vertex, label) states that sums the odds of paths as it goes.

A state collects the odds of every path that reaches it through states settled earlier. Those paths
form no cycle, so the sum is finite at any noise level. Paths never pass through the boundary.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import Heap, clear, new_heap, offer, pop
from sinter_coset._numba.jit import Array, Bits, Record, inline_kernel, kernel, record
from sinter_coset.graph.adjacency import Adjacency

LABELS_PER_VERTEX = 4  # Heavier ways to reach a vertex are dropped.
NONE = -1

_KEYS_PER_NAT = 1024
# However many paths add up, a step costs this share of its edge, so states settle in order of weight.
_LEAST_STEP = 0.25

STATE = record(
    label=np.uint64,
    weight=np.float64,  # In nats; infinite while the slot is free.
    best_arrival=np.float64,  # The weight by way of `previous` alone.
    previous=np.int32,
    edge=np.int32,  # From `previous`.
    settled=np.bool_,
)


class Search(NamedTuple):
    states: Array  # State s is at vertex s // LABELS_PER_VERTEX.
    touched: Array  # The states in use, from index 1; index 0 holds their number.
    heap: Heap


def new_search(num_detectors: int) -> Search:
    states = np.zeros((num_detectors + 1) * LABELS_PER_VERTEX, STATE)
    states["weight"] = np.inf
    return Search(states, np.zeros(len(states) + 1, np.int32), new_heap(len(states)))


@kernel
def start_search(search: Search, source: int) -> None:
    for index in range(1, search.touched[0] + 1):
        state = search.states[search.touched[index]]
        state.weight = np.inf
        state.settled = False
    clear(search.heap)
    first = source * LABELS_PER_VERTEX
    search.touched[0], search.touched[1] = 1, first
    state = search.states[first]
    state.label, state.weight, state.previous, state.edge = 0, 0.0, NONE, NONE
    offer(search.heap, first, 0)


@kernel
def settle_next(adjacency: Adjacency, search: Search) -> int:
    """Returns the lightest state not yet returned, the source first. The heap must not be empty."""
    current = pop(search.heap)
    search.states[current].settled = True
    vertex, boundary = current // LABELS_PER_VERTEX, len(adjacency.start) - 2
    for index in range(adjacency.start[vertex], adjacency.start[vertex + 1]):
        if adjacency.arcs[index].vertex != boundary:
            _add_paths(search, current, adjacency.arcs[index])
    return current


@inline_kernel
def _add_paths(search: Search, current: int, arc: Record) -> None:
    origin = search.states[current]
    label, weight = origin.label ^ arc.label, origin.weight + arc.weight
    slot = _slot_for(search.states, arc.vertex, label)
    state = search.states[slot]
    if state.settled:
        return
    if state.weight == np.inf:
        search.touched[0] += 1
        search.touched[search.touched[0]] = slot
    if state.weight < np.inf and state.label == label:
        summed = min(weight, state.weight) - math.log1p(math.exp(-abs(weight - state.weight)))
        state.weight = min(state.weight, max(summed, origin.weight + _LEAST_STEP * arc.weight))
    elif weight < state.weight:
        state.label, state.weight, state.best_arrival = label, weight, np.inf
    else:
        return
    if weight < state.best_arrival:
        state.best_arrival, state.previous, state.edge = weight, current, arc.edge
    offer(search.heap, slot, int(state.weight * _KEYS_PER_NAT))


@inline_kernel
def _slot_for(states: Array, vertex: int, label: Bits) -> int:
    """The vertex's slot with this label, or else a free one, or else its heaviest."""
    heaviest = vertex * LABELS_PER_VERTEX
    for slot in range(vertex * LABELS_PER_VERTEX, (vertex + 1) * LABELS_PER_VERTEX):
        if states[slot].weight == np.inf or states[slot].label == label:
            return slot
        if states[slot].weight > states[heaviest].weight:
            heaviest = slot
    return heaviest
