"""Clustering: every event of an odd cluster grows at one rate, until no odd cluster is left.

A cluster that reaches the boundary is *grounded*, and stops for good.
"""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import is_empty, lowest_key, offer, pop
from sinter_coset._numba.jit import Bits, inline_kernel
from sinter_coset.decoding.clustering.collisions import next_collision
from sinter_coset.decoding.clustering.shot import BOUNDARY, Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import NONE, Search
from sinter_coset.graph.table import FAR, Table, label_at

# Up to this size, a cluster's regions overlap nothing and its correction weighs the sum of their radii.
# The radii then bound every other correction from below, so no candidate can be lighter.
MAX_TIGHT_SIZE = 2


@inline_kernel
def cluster_events(
    graph: DecodingGraph, shot: Shot, search: Search, num_events: int
) -> tuple[Bits, int, int]:
    """Returns the label of the clusters' own correction, the largest radius and the largest size."""
    for index in range(num_events):
        _start_cluster(shot, index)
        _find_nearest(graph.table, shot, index)
    for index in range(num_events):
        _pair_if_mutual(graph.table, shot, index)
    if not is_empty(shot.heap):
        _grow(graph, shot, search)
    label, max_radius, max_size = ZERO, 0, 0
    for index in range(num_events):
        label ^= shot.events[index].label
        max_radius = max(max_radius, shot.events[index].radius)
        max_size = max(max_size, shot.clusters[index].size)
    return label, max_radius, max_size


@inline_kernel
def _start_cluster(shot: Shot, index: int) -> None:
    event, cluster = shot.events[index], shot.clusters[index]
    event.label, event.cluster, event.next_member, event.growing = ZERO, index, NONE, False
    cluster.size, cluster.last_member = 1, index
    cluster.grounded = cluster.changed = cluster.ambiguous = cluster.gathered = False
    shot.merges[index].target = NONE


@inline_kernel
def _find_nearest(table: Table, shot: Shot, index: int) -> None:
    """Finds what the event would meet first if all events grew, and the radius at which it would."""
    event = shot.events[index]
    detector = table.detectors[event.detector]
    row, limit = table.neighbours[detector.row], min(2 * detector.exit_weight, FAR)
    column = 0
    while row[column].weight < limit and shot.event_at[row[column].detector] == NONE:
        column += 1
    event.column = column
    if row[column].weight < limit:
        event.nearest, event.radius = shot.event_at[row[column].detector], row[column].weight >> 1
    elif limit <= detector.reach and detector.exit_weight < FAR:
        event.nearest, event.radius = BOUNDARY, detector.exit_weight
    else:
        event.nearest, event.radius = NONE, detector.reach >> 1 if detector.reach < FAR else 0


@inline_kernel
def _pair_if_mutual(table: Table, shot: Shot, index: int) -> None:
    """Nothing can come between mutual nearest neighbours, so they need no simulated growth."""
    event = shot.events[index]
    detector = table.detectors[event.detector]
    if event.nearest == BOUNDARY:
        _merge(shot, index, BOUNDARY, detector.exit_weight, detector.exit_label)
    elif event.nearest == NONE or shot.events[event.nearest].nearest != index:
        offer(shot.heap, index, event.radius)
        event.radius, event.growing = 0, True
    elif index < event.nearest:
        _merge(shot, index, event.nearest, 2 * event.radius, label_at(table, detector.row, event.column))


@inline_kernel
def _grow(graph: DecodingGraph, shot: Shot, search: Search) -> None:
    """Runs growth as a queue of events, each due no later than its next collision."""
    num_changed = 0
    while not is_empty(shot.heap):
        now = lowest_key(shot.heap)
        index = pop(shot.heap)
        if shot.events[index].growing and _is_odd(shot, shot.events[index].cluster):
            delay, target, weight, label = next_collision(graph, shot, search, index, now)
            is_next = delay == 0 or (num_changed == 0 and _is_before_all(shot, now + delay))
            if target == NONE or not is_next:
                offer(shot.heap, index, now + delay)
            else:
                now += delay
                root = _merge(shot, index, target, weight, label)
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
    return is_empty(shot.heap) or time < lowest_key(shot.heap)


@inline_kernel
def _is_odd(shot: Shot, root: int) -> bool:
    return shot.clusters[root].size & 1 == 1 and not shot.clusters[root].grounded


@inline_kernel
def _start_or_stop(shot: Shot, root: int, now: int) -> None:
    shot.clusters[root].changed = False
    growing = _is_odd(shot, root)
    member = root if shot.events[root].cluster == root else NONE
    while member != NONE:
        event = shot.events[member]
        # An event that has been growing and is still queued is due at the right time already.
        if growing and not (event.growing and shot.heap.position[member]):
            offer(shot.heap, member, now)
        if event.growing != growing:
            event.radius += -now if growing else now
            event.growing = growing
        member = event.next_member


@inline_kernel
def _merge(shot: Shot, source: int, target: int, weight: int, label: Bits) -> int:
    """Joins the source's odd cluster to the target's cluster or to the boundary. Returns the root."""
    absorbed = root = shot.events[source].cluster
    shift = label ^ shot.events[source].label
    if target != BOUNDARY:
        root = shot.events[target].cluster
        shift ^= shot.events[target].label
        if not shot.clusters[root].grounded and shot.clusters[root].size <= shot.clusters[absorbed].size:
            absorbed, root = root, absorbed
    link = shot.merges[absorbed]
    link.source, link.target, link.weight, link.label = source, target, weight, label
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
