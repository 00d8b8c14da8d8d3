"""Dijkstra's search over (vertex, label) states that sums the odds of paths as it goes.

A state collects the odds of every path that reaches it through states settled earlier. Those paths
form no cycle, so the sum is finite at any noise level. Paths never pass through the boundary.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import Heap, clear, new_heap, offer, pop
from sinter_coset._numba.jit import Array, Bits, Record, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, append, empty, items
from sinter_coset.graph.adjacency import Adjacency

# The two lightest labels at each vertex are enough to find the two lightest at the next.
LABELS_PER_VERTEX = 2
UNITS_PER_NAT = 64
FAR = 1 << 29  # No path weighs this many units. Three times as many still fit in 32 bits.

_TICKS_PER_UNIT = 16  # The search keeps finer weights than it gives out.
_TICKS_PER_NAT = _TICKS_PER_UNIT * UNITS_PER_NAT
UNREACHED = FAR * _TICKS_PER_UNIT  # The weight of a slot that holds no state.
# What a second path takes off the lighter one's weight, by their difference in units.
_GAIN = np.round(np.log1p(np.exp(-np.arange(8 * UNITS_PER_NAT) / UNITS_PER_NAT)) * _TICKS_PER_NAT).astype(
    np.int16
)

STATE = record(
    label=np.uint64,
    weight=np.int64,  # The weights are in ticks.
    best_arrival=np.int64,  # This is the weight by way of `previous` alone.
    previous=np.int32,
    arc=np.int32,  # This arc leads here from `previous`.
    place=np.int32,  # This many states were settled before it. It is NONE until it is settled.
)


class Search(NamedTuple):
    states: Array  # State s is at vertex s // LABELS_PER_VERTEX.
    touched: Array  # This lists the states in use. The first is at the source.
    num_settled: Array
    heap: Heap


def new_search(num_detectors: int) -> Search:
    states = np.zeros((num_detectors + 1) * LABELS_PER_VERTEX, STATE)
    states["weight"], states["place"] = UNREACHED, NONE
    return Search(states, np.zeros(len(states) + 1, np.int32), np.zeros(1, np.int64), new_heap(len(states)))


@inline_kernel
def ticks_of(arc: Record) -> int:
    """Returns an arc's weight in the search's own fine units."""
    return int(arc.weight * _TICKS_PER_NAT + 0.5)


@inline_kernel
def units_of(state: Record) -> int:
    """Rounds to an even number of units, so that two regions can meet halfway."""
    return min(2 * ((state.weight + _TICKS_PER_UNIT) // (2 * _TICKS_PER_UNIT)), FAR - 2)


@kernel
def start_search(search: Search, source: int) -> None:
    """Clears the last search, and queues the source alone."""
    for slot in items(search.touched):
        state = search.states[slot]
        state.weight, state.place = UNREACHED, NONE
    clear(search.heap)
    first = source * LABELS_PER_VERTEX
    empty(search.touched)
    append(search.touched, first)
    search.num_settled[0] = 0
    state = search.states[first]
    state.label, state.weight, state.previous, state.arc = 0, 0, NONE, NONE
    offer(search.heap, first, 0)


@kernel
def settle_next(adjacency: Adjacency, search: Search, max_degree: int) -> int:
    """Returns the lightest state not yet returned, the source first. The heap must not be empty.

    Paths end at a vertex with more arcs than `max_degree`.
    """
    current = pop(search.heap)
    search.states[current].place = search.num_settled[0]
    search.num_settled[0] += 1
    vertex, source = current // LABELS_PER_VERTEX, items(search.touched)[0] // LABELS_PER_VERTEX
    boundary = len(adjacency.start) - 2
    # A vertex's second state is counted in its first already.
    pools = adjacency.pools_labels and search.states[current ^ 1].place == NONE
    first, last = adjacency.start[vertex], adjacency.start[vertex + 1]
    if vertex != source and last - first > max_degree:
        return current
    for index in range(first, last):
        arc = adjacency.arcs[index]
        if arc.vertex != boundary and arc.vertex != source:
            _add_paths(search, current, index, arc, pools)
    return current


@inline_kernel
def _add_paths(search: Search, current: int, index: int, arc: Record, pools: bool) -> None:
    """Carries a settled state's paths along one arc, and adds their odds to the state at its far end."""
    origin = search.states[current]
    label = origin.label ^ arc.label
    slot = _slot_for(search.states, arc.vertex, label)
    state = search.states[slot]
    if state.place != NONE:
        return
    weight = min(origin.weight + ticks_of(arc), UNREACHED - 1)
    # However many paths add up, a step costs a quarter of its edge, so states settle in order.
    least, rival = origin.weight + (weight - origin.weight) // 4, search.states[slot ^ 1]
    if pools and rival.place == NONE and rival.weight < state.weight:
        if weight < rival.weight:
            weight = max(least, _summed(weight, rival.weight))
        else:
            rival.weight = min(rival.weight, max(least, _summed(weight, rival.weight)))
            offer(search.heap, slot ^ 1, rival.weight)
    if state.weight == UNREACHED:
        append(search.touched, slot)
    if state.weight < UNREACHED and state.label == label:
        state.weight = min(state.weight, max(least, _summed(weight, state.weight)))
    elif weight < state.weight:
        state.label, state.weight, state.best_arrival = label, weight, UNREACHED
    else:
        return
    if weight < state.best_arrival:
        state.best_arrival, state.previous, state.arc = weight, current, index
    offer(search.heap, slot, state.weight)


@inline_kernel
def _summed(first: int, second: int) -> int:
    """Returns the weight whose odds are the sum of the odds of two weights."""
    return min(first, second) - _GAIN[min(abs(first - second) // _TICKS_PER_UNIT, len(_GAIN) - 1)]


@inline_kernel
def _slot_for(states: Array, vertex: int, label: Bits) -> int:
    """The vertex's slot with this label, or else a free one, or else the heavier that is not settled."""
    slot = vertex * LABELS_PER_VERTEX
    first, second = states[slot], states[slot + 1]
    if first.weight == UNREACHED or first.label == label:
        return slot
    if second.weight == UNREACHED or second.label == label:
        return slot + 1
    return slot + (first.place != NONE or (second.place == NONE and second.weight >= first.weight))
