"""A region: ambiguous clusters within reach of each other, as a small graph of their events."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.matching.neighbours import look_around, way_of
from sinter_coset.decoding.graphlike.matching.shot import BOUNDARY, LINK, Shot
from sinter_coset.graph.search import FAR, LABELS_PER_VERTEX
from sinter_coset.graph.table import Table

GROUND = 0  # The boundary's vertex. Events take the vertices from 1.

# An event has at most this many links to others, which bounds memory whatever the noise.
_MAX_NEIGHBOURS = 12
_MAX_LINKS = _MAX_NEIGHBOURS + LABELS_PER_VERTEX + 1

# One direction of a link. Slack is the part of its weight that growth did not cover.
HALF_LINK = record(label=np.uint64, vertex=np.int32, weight=np.int32, slack=np.int32, link=np.int32)
_COUNTS = record(vertices=np.int64, links=np.int64, max_slack=np.int64)


class Region(NamedTuple):
    counts: Array
    event: Array  # Each vertex is one of the shot's events.
    links: Array  # These join the shot's events, and not the region's vertices.
    start: Array  # Vertex v owns halves[start[v]:start[v + 1]].
    halves: Array


def new_region(num_detectors: int) -> Region:
    return Region(
        counts=np.zeros(1, _COUNTS),
        event=np.zeros(num_detectors + 1, np.int32),
        links=np.zeros(num_detectors * _MAX_LINKS, LINK),
        start=np.zeros(num_detectors + 3, np.int32),
        halves=np.zeros(2 * num_detectors * _MAX_LINKS, HALF_LINK),
    )


@kernel
def gather_region(table: Table, shot: Shot, region: Region, root: int, typical_weight: int) -> None:
    """Builds the region around an ambiguous cluster. With a weight of 0, it has only the cluster's merges."""
    counts = region.counts[0]
    counts.vertices, counts.links, counts.max_slack = 1, 0, int(tuning.MAX_SLACK * typical_weight)
    _add_cluster(shot, region, root)
    vertex = 1
    while vertex < counts.vertices:
        _add_links(table, shot, region, vertex)
        vertex += 1
    _index_links(shot, region)


@inline_kernel
def _add_cluster(shot: Shot, region: Region, root: int) -> None:
    """Gives each event of a cluster the region's next vertex."""
    shot.clusters[root].gathered = True
    counts, member = region.counts[0], root
    while member != NONE:
        shot.events[member].vertex, region.event[counts.vertices] = counts.vertices, member
        counts.vertices += 1
        member = shot.events[member].next_member


@inline_kernel
def _add_links(table: Table, shot: Shot, region: Region, vertex: int) -> None:
    """Adds a vertex's links that have little slack, and the ambiguous clusters that they lead to."""
    index, max_slack = region.event[vertex], region.counts[0].max_slack
    event, merge = shot.events[index], shot.merges[index]
    if merge.target != NONE:
        _add_link(region, merge.source, merge.target, merge.weight, merge.label, merge.way)
    if not max_slack:
        return
    for slot in range(LABELS_PER_VERTEX):
        path = table.exits[event.detector * LABELS_PER_VERTEX + slot]
        if path.weight < min(event.radius + max_slack, FAR):
            _add_unless_merge(shot, region, index, BOUNDARY, path.weight, path.label, NONE)

    room = _MAX_NEIGHBOURS
    for position in range(
        look_around(table, shot, index, event.radius + shot.counts[0].max_radius + max_slack)
    ):
        link = shot.found[position]
        other = shot.events[link.target]
        is_near = link.weight < event.radius + other.radius + max_slack
        if not (room and is_near and shot.clusters[other.cluster].ambiguous):
            continue
        room -= 1
        if not shot.clusters[other.cluster].gathered:
            _add_cluster(shot, region, other.cluster)
        # The second test fails for an event of an earlier region.
        if vertex < other.vertex < region.counts[0].vertices and region.event[other.vertex] == link.target:
            _add_unless_merge(
                shot, region, index, link.target, link.weight, link.label, way_of(shot, index, link)
            )


@inline_kernel
def _add_unless_merge(
    shot: Shot, region: Region, source: int, target: int, weight: int, label: Bits, way: int
) -> None:
    """A second copy of a pair's own link would count as another way to pair it."""
    cluster = shot.clusters[shot.events[source].cluster]
    if target == BOUNDARY:
        is_merge = cluster.grounded and label == shot.events[source].label
    else:
        is_mate = shot.events[source].cluster == shot.events[target].cluster
        is_merge = is_mate and label == shot.events[source].label ^ shot.events[target].label
    if not is_merge:
        _add_link(region, source, target, weight, label, way)


@inline_kernel
def _add_link(region: Region, source: int, target: int, weight: int, label: Bits, way: int) -> None:
    """Appends a link to the region's list."""
    link = region.links[region.counts[0].links]
    link.source, link.target, link.weight, link.label, link.way = source, target, weight, label, way
    region.counts[0].links += 1


@inline_kernel
def _index_links(shot: Shot, region: Region) -> None:
    """Sorts the halves by vertex. Counting two places up leaves `start` right once they are all placed."""
    counts, start = region.counts[0], region.start
    for vertex in range(counts.vertices + 2):
        start[vertex] = 0
    for index in range(counts.links):
        start[vertex_of(shot, region.links[index].source) + 2] += 1
        start[vertex_of(shot, region.links[index].target) + 2] += 1
    for vertex in range(counts.vertices):
        start[vertex + 2] += start[vertex + 1]
    for index in range(counts.links):
        link = region.links[index]
        slack = link.weight - shot.events[link.source].radius
        slack -= 0 if link.target == BOUNDARY else shot.events[link.target].radius
        near, far = vertex_of(shot, link.source), vertex_of(shot, link.target)
        for _ in range(2):
            half = region.halves[start[near + 1]]
            half.vertex, half.link, half.label = far, index, link.label
            half.weight, half.slack = link.weight, max(0, slack)
            start[near + 1] += 1
            near, far = far, near


@inline_kernel
def vertex_of(shot: Shot, event: int) -> int:
    """Returns the region's vertex for an event, or for the boundary."""
    return GROUND if event == BOUNDARY else shot.events[event].vertex
