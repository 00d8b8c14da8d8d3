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
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.matching.neighbours import look_around
from sinter_coset.decoding.graphlike.matching.shot import BOUNDARY, Shot
from sinter_coset.graph.search import FAR, LABELS_PER_VERTEX
from sinter_coset.graph.table import Table

ARRIVAL = record(label=np.uint64, weight=np.int64)


class LoopSearch(NamedTuple):
    arrivals: Array  # Cluster c's lightest is at 2c, and its lightest with another label at 2c + 1.
    num_reached: Array  # The length of the shot's pending list.


class _Query(NamedTuple):
    limit: int
    marking: bool
    horizon: int  # A first arrival spreads if it is lighter than this.


def new_loop_search(num_detectors: int) -> LoopSearch:
    arrivals = np.zeros(2 * num_detectors, ARRIVAL)
    arrivals["weight"] = FAR
    return LoopSearch(arrivals, np.zeros(1, np.int64))


@kernel
def cluster_gap(table: Table, shot: Shot, loops: LoopSearch, limit: int, marking: bool) -> int:
    """Returns the gap, or `limit` if that is less.

    With `marking`, also flags as ambiguous every cluster on a loop lighter than `limit`.
    """
    gap, source = limit, BOUNDARY
    while source != NONE and (marking or gap > 0):
        bound = limit if marking else gap
        query = _Query(bound, marking, (bound + 1) >> 1)
        if source == BOUNDARY:
            _arrive_from_boundary(table, shot, loops, query)
        else:
            _arrive(shot, loops, query, source, 0, ZERO)
        while not is_empty(shot.heap):
            _spread(table, shot, loops, query, pop(shot.heap))
        gap = min(gap, _close_loops(shot, loops, limit if marking else 0))
        source = _next_at_seam(table, shot, query, max(source + 1, 0)) if len(table.labels) else NONE
    return gap


@inline_kernel
def mark_near_tie(
    table: Table, shot: Shot, loops: LoopSearch, root: int, limit: int, max_clusters: int
) -> bool:
    """Flags the clusters round this one as ambiguous, if they are few and on a loop below `limit`."""
    if shot.clusters[root].looked_at:
        return False
    query = _Query(limit, True, limit)
    _arrive(shot, loops, query, root, 0, ZERO)
    is_few = True
    while is_few and not is_empty(shot.heap):
        state = pop(shot.heap)
        _spread(table, shot, loops, query, state)
        is_few = loops.num_reached[0] <= max_clusters and not shot.clusters[state >> 1].looked_at
    clear(shot.heap)
    reached = shot.pending[: loops.num_reached[0]]
    lightest = min(_close_at_boundary(table, shot, loops) if is_few else FAR, _close_loops(shot, loops, 0))
    for cluster in reached:
        shot.clusters[cluster].looked_at = True
        shot.clusters[cluster].ambiguous |= is_few and lightest < limit
    return is_few and lightest < limit


@inline_kernel
def _close_at_boundary(table: Table, shot: Shot, loops: LoopSearch) -> int:
    """Sums the two lightest ways on from the arrivals to the boundary that differ in label."""
    lightest, second, lightest_label = FAR, FAR, ZERO
    for position in range(2 * loops.num_reached[0]):
        member = shot.pending[position >> 1]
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
    """Returns the first cluster from `start` on that is within reach of a labelled link, or NONE."""
    for root in range(start, shot.counts[0].events):
        cluster = shot.clusters[root]
        if shot.events[root].cluster != root or cluster.grounded or cluster.ambiguous:
            continue
        member = root
        while member != NONE:
            event = shot.events[member]
            if table.rows[event.detector].seam < event.radius + shot.counts[0].max_radius + query.limit:
                return root
            member = event.next_member
    return NONE


@inline_kernel
def _arrive_from_boundary(table: Table, shot: Shot, loops: LoopSearch, query: _Query) -> None:
    """Starts the search at each cluster that has a path to the boundary below the limit."""
    for index in range(shot.counts[0].events):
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
        for position in range(
            look_around(table, shot, member, event.radius + shot.counts[0].max_radius + room)
        ):
            link = shot.found[position]
            other = shot.events[link.target]
            slack = max(0, link.weight - event.radius - other.radius)
            if slack < room:
                twist = event.label ^ link.label ^ other.label
                _arrive(shot, loops, query, other.cluster, weight + slack, label ^ twist)
        member = event.next_member


@inline_kernel
def _arrive(shot: Shot, loops: LoopSearch, query: _Query, root: int, weight: int, label: Bits) -> None:
    """Offers a path to a cluster, which keeps its lightest arrival and its lightest with another label."""
    first, second = loops.arrivals[2 * root], loops.arrivals[2 * root + 1]
    if 0 < shot.counts[0].horizon <= shot.events[root].detector:
        return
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
    """Returns the lightest logical loop through any cluster that was reached, and resets the search.

    Clusters on a loop lighter than `mark_below` become ambiguous.
    """
    lightest = FAR
    for position in range(loops.num_reached[0]):
        root = shot.pending[position]
        first, second = loops.arrivals[2 * root], loops.arrivals[2 * root + 1]
        lightest = min(lightest, first.weight + second.weight)
        if first.weight + second.weight < mark_below:
            cluster = shot.clusters[root]
            cluster.ambiguous, cluster.loop = True, min(cluster.loop, first.weight + second.weight)
        first.weight = second.weight = FAR
    loops.num_reached[0] = 0
    return lightest
