"""The cluster gap: the weight of the lightest logical loop when the grown regions cost nothing.

A search from one source keeps, at each cluster, the two lightest arrivals that differ in label. Their
sum is the lightest logical loop through the source and that cluster. Every logical loop passes through
the boundary or crosses a labelled link, so only the boundary and the clusters at the seam are sources.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import clear, is_empty, offer, pop
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel, record
from sinter_coset.decoding.clustering.clusters import MAX_TIGHT_SIZE
from sinter_coset.decoding.clustering.shot import BOUNDARY, Shot
from sinter_coset.graph.search import LABELS_PER_VERTEX, NONE
from sinter_coset.graph.table import FAR, Table, label_at

ARRIVAL = record(label=np.uint64, weight=np.int64)
_EVENTS_PER_LOOK = 4  # With more looks than this allows, searching the whole shot is no slower.


class LoopSearch(NamedTuple):
    arrivals: Array  # Cluster c's lightest is at 2c, and its lightest with another label at 2c + 1.
    num_reached: Array  # The length of the shot's pending list.


class _Query(NamedTuple):
    num_events: int
    max_radius: int
    limit: int
    marking: bool
    horizon: int  # A first arrival spreads if it is lighter than this.


def new_loop_search(num_detectors: int) -> LoopSearch:
    arrivals = np.zeros(2 * num_detectors, ARRIVAL)
    arrivals["weight"] = FAR
    return LoopSearch(arrivals, np.zeros(1, np.int64))


@inline_kernel
def cluster_gap(
    table: Table, shot: Shot, loops: LoopSearch, num_events: int, max_radius: int, limit: int, marking: bool
) -> int:
    """Returns the gap, or `limit` if that is less.

    With `marking`, also flags as ambiguous every cluster on a loop lighter than `limit`.
    """
    gap, source = limit, BOUNDARY + 0
    while source != NONE and (marking or gap > 0):
        bound = limit if marking else gap
        query = _Query(num_events, max_radius, bound, marking, (bound + 1) >> 1)
        if source == BOUNDARY:
            _arrive_from_boundary(table, shot, loops, query)
        else:
            _arrive(shot, loops, query, source, 0, ZERO)
        while not is_empty(shot.heap):
            _spread(table, shot, loops, query, pop(shot.heap))
        gap = min(gap, _close_loops(shot, loops, limit if marking else 0))
        source = _next_at_seam(table, shot, query, max(source + 1, 0)) if len(table.labels) else NONE
    return gap


@kernel
def may_improve(
    table: Table, shot: Shot, loops: LoopSearch, num_events: int, max_radius: int, limit: int
) -> bool:
    """False if no cluster that re-pairing could lighten is on a logical loop lighter than `limit`.

    A long shot nearly always has such a cluster somewhere, and looking round it spares a search of the whole.
    """
    budget, query = num_events // _EVENTS_PER_LOOK, _Query(num_events, max_radius, limit, True, limit)
    for root in range(num_events):
        if shot.events[root].cluster == root and shot.clusters[root].size > MAX_TIGHT_SIZE:
            _arrive(shot, loops, query, root, 0, ZERO)
            while budget > 0 and not is_empty(shot.heap):
                _spread(table, shot, loops, query, pop(shot.heap))
                budget -= 1
            clear(shot.heap)
            through_boundary = _close_at_boundary(table, shot, loops) if budget else 0
            if min(through_boundary, _close_loops(shot, loops, 0)) < limit:
                return True
    return False


@inline_kernel
def _close_at_boundary(table: Table, shot: Shot, loops: LoopSearch) -> int:
    """Sums the two lightest ways on from the arrivals to the boundary that differ in label."""
    lightest, second, lightest_label = FAR, FAR, ZERO
    for position in range(2 * loops.num_reached[0]):
        member = shot.pending[position >> 1] + 0
        arrival = loops.arrivals[2 * member + (position & 1)]
        while member != NONE and arrival.weight < FAR:
            event = shot.events[member]
            for slot in range(LABELS_PER_VERTEX):
                path = table.exits[event.detector * LABELS_PER_VERTEX + slot]
                weight = arrival.weight + max(0, path.weight - event.radius)
                label = arrival.label ^ event.label ^ path.label
                if label != lightest_label:
                    second = min(second, max(weight, lightest))
                if weight < lightest:
                    lightest, lightest_label = weight, label
            member = event.next_member
    return lightest + second


@inline_kernel
def _next_at_seam(table: Table, shot: Shot, query: _Query, start: int) -> int:
    for root in range(start, query.num_events):
        cluster = shot.clusters[root]
        if shot.events[root].cluster != root or cluster.grounded or cluster.ambiguous:
            continue
        member = root
        while member != NONE:
            event = shot.events[member]
            if table.detectors[event.detector].seam < event.radius + query.max_radius + query.limit:
                return root
            member = event.next_member
    return NONE


@inline_kernel
def _arrive_from_boundary(table: Table, shot: Shot, loops: LoopSearch, query: _Query) -> None:
    for index in range(query.num_events):
        event = shot.events[index]
        bound = min(event.radius + query.limit, FAR)
        if table.detectors[event.detector].exit_weight >= bound:
            continue
        for slot in range(LABELS_PER_VERTEX):
            path = table.exits[event.detector * LABELS_PER_VERTEX + slot]
            if path.weight >= bound:
                break
            _arrive(
                shot,
                loops,
                query,
                event.cluster,
                max(0, path.weight - event.radius),
                path.label ^ event.label,
            )


@inline_kernel
def _spread(table: Table, shot: Shot, loops: LoopSearch, query: _Query, state: int) -> None:
    """Carries an arrival across its cluster and along the links that leave it."""
    weight, label, member = loops.arrivals[state].weight, loops.arrivals[state].label, state >> 1
    # The lightest loop alone is found from its halfway point, which leaves less room for each link.
    room = query.limit - (weight if query.marking else 2 * weight)
    if state & 1 and loops.arrivals[state - 1].weight >= room:
        return
    while member != NONE:
        event = shot.events[member]
        row = table.detectors[event.detector].row
        neighbours, bound = table.neighbours[row], min(event.radius + query.max_radius + room, FAR)
        column = 0 if len(table.labels) else event.column + 0
        while neighbours[column].weight < bound:
            index = shot.event_at[neighbours[column].detector]
            if index != NONE:
                other = shot.events[index]
                slack = max(0, neighbours[column].weight - event.radius - other.radius)
                if slack < room:
                    twist = event.label ^ label_at(table, row, column) ^ other.label
                    _arrive(shot, loops, query, other.cluster, weight + slack, label ^ twist)
            column += 1
        member = event.next_member


@inline_kernel
def _arrive(shot: Shot, loops: LoopSearch, query: _Query, root: int, weight: int, label: Bits) -> None:
    first, second = loops.arrivals[2 * root], loops.arrivals[2 * root + 1]
    if first.weight == FAR:
        shot.pending[loops.num_reached[0]] = root
        loops.num_reached[0] += 1
    is_other_label = label != first.label
    if weight < first.weight:
        if weight < query.horizon:
            offer(shot.heap, 2 * root, weight)
        first.weight, first.label, weight, label = weight, label, first.weight, first.label
    if is_other_label and weight < second.weight:
        second.weight, second.label = weight, label
        if query.marking:
            offer(shot.heap, 2 * root + 1, weight)


@inline_kernel
def _close_loops(shot: Shot, loops: LoopSearch, mark_below: int) -> int:
    lightest = FAR
    for position in range(loops.num_reached[0]):
        root = shot.pending[position]
        first, second = loops.arrivals[2 * root], loops.arrivals[2 * root + 1]
        lightest = min(lightest, first.weight + second.weight)
        if first.weight + second.weight < mark_below:
            shot.clusters[root].ambiguous = True
        first.weight = second.weight = FAR
    loops.num_reached[0] = 0
    return lightest
