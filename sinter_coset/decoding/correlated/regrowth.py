"""Regrowth: weighted union-find on the detector graph, with each weight scaled by a keyed factor."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import hash_below
from sinter_coset._numba.heap import Heap, is_empty, lowest_key, new_heap, offer, pop
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel, record
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.search import FAR, NONE

SCALE = 256  # A factor of one.

VERTEX = record(
    radius=np.int64,  # While it grows, the radius less the time.
    cluster=np.int32,  # NONE while the vertex is free.
    next_member=np.int32,  # Round a ring.
    size=np.int32,  # Of the cluster that it is the root of.
    first_branch=np.int32,
    growing=np.bool_,
)
BRANCH = record(vertex=np.int32, edge=np.int32, next=np.int32)  # Two for each edge of the merge forest.
_COUNTS = record(touched=np.int64, branches=np.int64)


class Growth(NamedTuple):
    counts: Array
    vertices: Array  # The last is the boundary, whose cluster takes in every cluster that reaches it.
    touched: Array  # The vertices in clusters: the boundary, then the events, then the others.
    branches: Array
    heap: Heap


class Weights(NamedTuple):
    of_edge: Array
    key: Bits
    spread: int  # The factors range over SCALE plus or minus this.


def new_growth(num_detectors: int) -> Growth:
    size = num_detectors + 1
    vertices = np.zeros(size, VERTEX)
    vertices["cluster"] = NONE
    return Growth(
        np.zeros(1, _COUNTS), vertices, np.zeros(size, np.int32), np.zeros(2 * size, BRANCH), new_heap(size)
    )


@kernel
def regrow(adjacency: Adjacency, growth: Growth, events: Array, weights: Weights) -> None:
    """Clusters the events, leaving the merge forest in `growth`."""
    counts = growth.counts[0]
    for position in range(counts.touched):
        growth.vertices[growth.touched[position]].cluster = NONE
    counts.touched = counts.branches = 0
    _claim(growth, len(growth.vertices) - 1, False, 0)
    for detector in events:
        _claim(growth, detector, True, 0)
    for detector in events:
        _visit(adjacency, growth, weights, detector, 0)
    while not is_empty(growth.heap):
        now = lowest_key(growth.heap)
        _visit(adjacency, growth, weights, pop(growth.heap), now)


@inline_kernel
def _claim(growth: Growth, index: int, growing: bool, now: int) -> None:
    vertex, counts = growth.vertices[index], growth.counts[0]
    vertex.cluster, vertex.next_member, vertex.size, vertex.first_branch = index, index, 1, NONE
    vertex.growing, vertex.radius = growing, -now
    growth.touched[counts.touched] = index
    counts.touched += 1


@inline_kernel
def _visit(adjacency: Adjacency, growth: Growth, weights: Weights, index: int, now: int) -> None:
    """Acts on the vertex's full edges, and queues it for when the next could fill."""
    vertex, delay = growth.vertices[index], FAR
    for position in range(adjacency.start[index], adjacency.start[index + 1]):
        if not vertex.growing:
            return
        arc = adjacency.arcs[position]
        other = growth.vertices[arc.vertex]
        if other.cluster == vertex.cluster:
            continue
        factor = SCALE - weights.spread + hash_below(weights.key, arc.edge, 2 * weights.spread)
        left = 1 + (weights.of_edge[arc.edge] * factor >> 8) - vertex.radius - now
        if other.cluster != NONE:
            left = (left - other.radius - now + 1) >> 1 if other.growing else left - other.radius
        if left > 0:
            delay = min(delay, left)
        else:
            _join(growth, index, arc.vertex, arc.edge, now)
    if vertex.growing and delay < FAR:
        offer(growth.heap, index, now + delay)


@inline_kernel
def _join(growth: Growth, near: int, far: int, edge: int, now: int) -> None:
    """`near` is growing. A cluster grows exactly while it is odd and off the boundary."""
    vertices, boundary = growth.vertices, len(growth.vertices) - 1
    if vertices[far].cluster == NONE:
        _claim(growth, far, True, now)
        offer(growth.heap, far, now)
    else:
        stops = vertices[far].growing or vertices[far].cluster == boundary
        if vertices[far].cluster != boundary:
            _toggle(growth, far, now)
        if stops:
            _toggle(growth, near, now)
    kept, absorbed = vertices[far].cluster, vertices[near].cluster
    if kept != boundary and vertices[kept].size < vertices[absorbed].size:
        kept, absorbed = absorbed, kept
    member = absorbed
    for _ in range(vertices[absorbed].size):
        vertices[member].cluster, member = kept, vertices[member].next_member
    vertices[kept].size += vertices[absorbed].size
    vertices[near].next_member, vertices[far].next_member = (
        vertices[far].next_member,
        vertices[near].next_member,
    )

    counts = growth.counts[0]
    for _ in range(2):
        branch = growth.branches[counts.branches]
        branch.vertex, branch.edge, branch.next = far, edge, vertices[near].first_branch
        vertices[near].first_branch = counts.branches
        counts.branches += 1
        near, far = far, near


@inline_kernel
def _toggle(growth: Growth, member: int, now: int) -> None:
    """Starts or stops the member's whole cluster."""
    for _ in range(growth.vertices[growth.vertices[member].cluster].size):
        vertex = growth.vertices[member]
        vertex.radius += now if vertex.growing else -now
        vertex.growing = not vertex.growing
        if vertex.growing:
            offer(growth.heap, member, now)
        member = vertex.next_member
