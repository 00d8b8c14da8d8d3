"""A candidate as a pairing of events."""

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, inline_kernel, record
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.forests.forests import Forest
from sinter_coset.decoding.graphlike.forests.region import GROUND, Region

# A pairing has one of these for each vertex. Any number of vertices may have GROUND as their mate.
PAIR = record(
    label=np.uint64,
    weight=np.int64,
    mate=np.int32,
    link=np.int32,  # This is NONE if only a longer path in a forest joins the pair.
)


@inline_kernel
def pair_endpoints(region: Region, forest: Forest, pairs: Array, loose: Array) -> None:
    """Splits an eliminated forest's correction into paths, and pairs the ends of each.

    `loose[v]` is the path from v down to an event that has no mate yet, if there is one.
    """
    num_vertices = region.counts[0].vertices
    for vertex in range(num_vertices):
        loose[vertex].mate, loose[vertex].weight, loose[vertex].label = vertex, 0, ZERO
    for position in range(num_vertices - 1, 0, -1):
        vertex = forest.order[position]
        node, path = forest.nodes[vertex], loose[vertex]
        if node.parent == NONE or not node.odd:
            continue
        half, waiting = region.halves[node.via], loose[node.parent]
        weight, label = path.weight + half.weight, path.label ^ half.label
        if waiting.mate == NONE:
            waiting.mate, waiting.weight, waiting.label = path.mate, weight, label
            continue
        weight, label, link = weight + waiting.weight, label ^ waiting.label, half.link
        if path.mate != vertex or waiting.mate != node.parent:
            link, direct = NONE, find_half(region, path.mate, waiting.mate, label)
            if direct != NONE:
                weight, link = region.halves[direct].weight, region.halves[direct].link
        join(pairs, path.mate, waiting.mate, weight, label, link)
        if node.parent != GROUND:
            waiting.mate = NONE


@inline_kernel
def weight_and_label(pairs: Array, num_vertices: int) -> tuple[int, Bits]:
    """Returns the sums over a pairing, in which each pair counts once."""
    weight, label = 0, ZERO
    for vertex in range(1, num_vertices):
        if pairs[vertex].mate < vertex:
            weight += pairs[vertex].weight
            label ^= pairs[vertex].label
    return weight, label


@inline_kernel
def find_half(region: Region, source: int, target: int, label: Bits) -> int:
    """Returns the half link between two vertices that has this label, or NONE."""
    for index in range(region.start[source], region.start[source + 1]):
        if region.halves[index].vertex == target and region.halves[index].label == label:
            return index
    return NONE


@inline_kernel
def join(pairs: Array, left: int, right: int, weight: int, label: Bits, link: int) -> None:
    """Makes two vertices each other's mates, by a path with this weight and label."""
    pairs[left].mate, pairs[right].mate = right, left
    pairs[left].weight = pairs[right].weight = weight
    pairs[left].label = pairs[right].label = label
    pairs[left].link = pairs[right].link = link
