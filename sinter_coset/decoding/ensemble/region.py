"""A region: ambiguous clusters within reach of each other, as a small graph of their events."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel, record
from sinter_coset.decoding.clustering.shot import BOUNDARY, LINK, Shot
from sinter_coset.graph.search import LABELS_PER_VERTEX, NONE
from sinter_coset.graph.table import FAR, Table, label_at

GROUND = 0  # The boundary's vertex. Events take the vertices from 1.

_MAX_SLACK = 1.5  # In typical edge weights.
_MAX_NEIGHBOURS = 12  # For each event, which bounds memory whatever the noise.
_MAX_LINKS = _MAX_NEIGHBOURS + LABELS_PER_VERTEX + 1

# One direction of a link. Slack is the part of its weight that growth did not cover.
HALF_LINK = record(label=np.uint64, vertex=np.int32, weight=np.int32, slack=np.int32, link=np.int32)
_COUNTS = record(vertices=np.int64, links=np.int64, max_slack=np.int64)


class Region(NamedTuple):
    counts: Array
    event: Array  # Of each vertex.
    links: Array  # Between events, as in the shot.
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
def gather_region(
    table: Table, shot: Shot, region: Region, root: int, max_radius: int, typical_weight: int
) -> None:
    """Builds the region around an ambiguous cluster.

    Any other cluster makes a region on its own, with only the links that keep to its coset.
    """
    counts = region.counts[0]
    counts.vertices, counts.links, counts.max_slack = 1, 0, int(_MAX_SLACK * typical_weight)
    _add_cluster(shot, region, root)
    vertex = 1
    while vertex < counts.vertices:
        _add_links(table, shot, region, vertex, max_radius)
        vertex += 1
    _index_links(shot, region)


@inline_kernel
def _add_cluster(shot: Shot, region: Region, root: int) -> None:
    shot.clusters[root].gathered = True
    counts, member = region.counts[0], root
    while member != NONE:
        shot.events[member].vertex, region.event[counts.vertices] = counts.vertices, member
        counts.vertices += 1
        member = shot.events[member].next_member


@inline_kernel
def _add_links(table: Table, shot: Shot, region: Region, vertex: int, max_radius: int) -> None:
    index = region.event[vertex]
    event, merge = shot.events[index], shot.merges[index]
    is_open, max_slack = shot.clusters[event.cluster].ambiguous, region.counts[0].max_slack
    if merge.target != NONE:
        _add_link(region, merge.source, merge.target, merge.weight, merge.label)
    for slot in range(LABELS_PER_VERTEX):
        path = table.exits[event.detector * LABELS_PER_VERTEX + slot]
        keeps_coset = shot.clusters[event.cluster].grounded and path.label == event.label
        if path.weight < min(event.radius + max_slack, FAR) and (is_open or keeps_coset):
            _add_unless_merge(shot, region, index, BOUNDARY, path.weight, path.label)

    row, column, found = table.detectors[event.detector].row, -1, 0
    bound = min(event.radius + max_radius + max_slack, FAR)
    while found < _MAX_NEIGHBOURS and table.neighbours[row, column + 1].weight < bound:
        column += 1
        neighbour = table.neighbours[row, column]
        target = shot.event_at[neighbour.detector]
        if target == NONE or neighbour.weight >= event.radius + shot.events[target].radius + max_slack:
            continue
        other, label = shot.events[target], label_at(table, row, column)
        keeps_coset = other.cluster == event.cluster and label == event.label ^ other.label
        if not (keeps_coset or (is_open and shot.clusters[other.cluster].ambiguous)):
            continue
        found += 1
        if not shot.clusters[other.cluster].gathered:
            _add_cluster(shot, region, other.cluster)
        # The second test fails for an event of an earlier region.
        if vertex < other.vertex < region.counts[0].vertices and region.event[other.vertex] == target:
            _add_unless_merge(shot, region, index, target, neighbour.weight, label)


@inline_kernel
def _add_unless_merge(shot: Shot, region: Region, source: int, target: int, weight: int, label: Bits) -> None:
    """Skips the commonest duplicate, a merge that is filed under one of its own ends. Others do no harm."""
    merge = shot.merges[source if target == BOUNDARY else target]
    if not (merge.source == source and merge.target == target and merge.label == label):
        _add_link(region, source, target, weight, label)


@inline_kernel
def _add_link(region: Region, source: int, target: int, weight: int, label: Bits) -> None:
    link = region.links[region.counts[0].links]
    link.source, link.target, link.weight, link.label = source, target, weight, label
    region.counts[0].links += 1


@inline_kernel
def _index_links(shot: Shot, region: Region) -> None:
    """Sorts the halves by vertex. Counting two places up leaves `start` right once they are all placed."""
    counts, start = region.counts[0], region.start
    for vertex in range(counts.vertices + 2):
        start[vertex] = 0
    for index in range(counts.links):
        start[_vertex_of(shot, region.links[index].source) + 2] += 1
        start[_vertex_of(shot, region.links[index].target) + 2] += 1
    for vertex in range(counts.vertices):
        start[vertex + 2] += start[vertex + 1]
    for index in range(counts.links):
        link = region.links[index]
        slack = link.weight - shot.events[link.source].radius
        slack -= 0 if link.target == BOUNDARY else shot.events[link.target].radius
        near, far = _vertex_of(shot, link.source), _vertex_of(shot, link.target)
        for _ in range(2):
            half = region.halves[start[near + 1]]
            half.vertex, half.link, half.label = far, index, link.label
            half.weight, half.slack = link.weight, max(0, slack)
            start[near + 1] += 1
            near, far = far, near


@inline_kernel
def _vertex_of(shot: Shot, event: int) -> int:
    return GROUND if event == BOUNDARY else shot.events[event].vertex
