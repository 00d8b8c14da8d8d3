"""Plain clustering, as in union-find: every odd cluster grows at one rate, and none gives way.

A cluster that reaches the boundary is *grounded*, and stops for good.
"""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import is_empty, lowest_key, offer, pop
from sinter_coset._numba.jit import Bits, inline_kernel, kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.matching.collisions import next_collision
from sinter_coset.decoding.graphlike.matching.compression import find_nearest
from sinter_coset.decoding.graphlike.matching.shot import BOUNDARY, Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR
from sinter_coset.graph.table import Table, label_at


@kernel
def grow_clusters(graph: DecodingGraph, shot: Shot) -> Bits:
    """Returns the label of the clusters' own correction."""
    num_events, label = shot.counts[0].events, ZERO
    for index in range(num_events):
        start_cluster(shot, index)
        find_nearest(graph.table, shot, index)
    for index in range(num_events):
        _pair_if_mutual(graph.table, shot, index)
    _grow(graph, shot)
    shot.counts[0].max_radius = 0
    for index in range(num_events):
        label ^= shot.events[index].label
        shot.counts[0].max_radius = max(shot.counts[0].max_radius, shot.events[index].radius)
    return label


@inline_kernel
def start_cluster(shot: Shot, index: int) -> None:
    """Makes an event a cluster by itself, with no flags set."""
    event, cluster = shot.events[index], shot.clusters[index]
    event.label, event.cluster, event.next_member = ZERO, index, NONE
    cluster.size, cluster.last_member, cluster.loop = 1, index, FAR
    cluster.grounded = cluster.changed = cluster.ambiguous = cluster.gathered = cluster.looked_at = False
    shot.merges[index].target = NONE


@inline_kernel
def _pair_if_mutual(table: Table, shot: Shot, index: int) -> None:
    """Nothing can come between mutual nearest neighbours, so they need no simulated growth."""
    event = shot.events[index]
    detector, nearest, entry = table.detectors[event.detector], event.linked_to, event.first_entry
    if nearest == BOUNDARY:
        merge(shot, index, BOUNDARY, detector.exit_weight, detector.exit_label, NONE)
    elif nearest == NONE or shot.events[nearest].linked_to != index:
        offer(shot.heap, index, event.radius)
        event.radius, event.rate = 0, 1
    elif index < nearest:
        merge(shot, index, nearest, 2 * event.radius, label_at(table, entry), entry)


@inline_kernel
def _grow(graph: DecodingGraph, shot: Shot) -> None:
    """Runs growth as a queue of events, each due no later than its next collision."""
    num_changed = 0
    while not is_empty(shot.heap):
        now = lowest_key(shot.heap)
        index = pop(shot.heap)
        if shot.events[index].rate and _is_odd(shot, shot.events[index].cluster):
            delay, target, weight, label, way = next_collision(graph, shot, index, now)
            is_next = delay == 0 or (num_changed == 0 and _is_before_all(shot, now + delay))
            if target == NONE or not is_next:
                offer(shot.heap, index, now + delay)
            else:
                now += delay
                root = merge(shot, index, target, weight, label, way)
                if not shot.clusters[root].changed:
                    shot.clusters[root].changed = True
                    shot.pending[num_changed] = root
                    num_changed += 1
        # Once an instant, not once a merge: a huge cluster may change parity thousands of times.
        if num_changed and _is_before_all(shot, now):
            for position in range(num_changed):
                _start_or_stop(shot, shot.pending[position], now)
            num_changed = 0


@inline_kernel
def _is_before_all(shot: Shot, time: int) -> bool:
    """Returns whether nothing in the queue is due by this time."""
    return is_empty(shot.heap) or time < lowest_key(shot.heap)


@inline_kernel
def _is_odd(shot: Shot, root: int) -> bool:
    """Returns whether a cluster must still grow, as it is odd and has not reached the boundary."""
    return shot.clusters[root].size & 1 == 1 and not shot.clusters[root].grounded


@inline_kernel
def _start_or_stop(shot: Shot, root: int, now: int) -> None:
    """Makes the events of a cluster that has changed all grow or all stand, as its parity says."""
    shot.clusters[root].changed = False
    growing = _is_odd(shot, root)
    member = root if shot.events[root].cluster == root else NONE
    while member != NONE:
        event = shot.events[member]
        # An event that has been growing and is still queued is due at the right time already.
        if growing and not (event.rate and shot.heap.position[member]):
            offer(shot.heap, member, now)
        if event.rate != growing:
            event.radius += -now if growing else now
            event.rate = growing
        member = event.next_member


@inline_kernel
def merge(shot: Shot, source: int, target: int, weight: int, label: Bits, way: int) -> int:
    """Joins the source's odd cluster to the target's cluster or to the boundary. Returns the root."""
    absorbed = root = shot.events[source].cluster
    shift = label ^ shot.events[source].label
    if target != BOUNDARY:
        root = shot.events[target].cluster
        shift ^= shot.events[target].label
        if not shot.clusters[root].grounded and shot.clusters[root].size <= shot.clusters[absorbed].size:
            absorbed, root = root, absorbed
    link = shot.merges[absorbed]
    link.source, link.target, link.weight, link.label, link.way = source, target, weight, label, way
    member = absorbed
    while member != NONE:
        shot.events[member].cluster = root
        shot.events[member].label ^= shift
        member = shot.events[member].next_member
    cluster = shot.clusters[root]
    if target == BOUNDARY:
        cluster.grounded = True
    else:
        shot.events[cluster.last_member].next_member = absorbed
        cluster.last_member = shot.clusters[absorbed].last_member
        cluster.size += shot.clusters[absorbed].size
    return root
