"""Swaps: two pairs exchange partners without leaving the coset.

A swap pairs a vertex along one of its links, and then pairs their two former mates with each other.
"""

import math

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, inline_kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.forests.pairing import find_half, join
from sinter_coset.decoding.graphlike.forests.region import GROUND, Region
from sinter_coset.graph.search import FAR, UNITS_PER_NAT


@inline_kernel
def repair_pairs(region: Region, pairs: Array) -> None:
    """Re-pairs: makes each swap that lowers the weight."""
    for vertex in range(1, region.counts[0].vertices):
        for index in range(region.start[vertex], region.start[vertex + 1]):
            half, left = region.halves[index], pairs[vertex].mate
            right = _mate(pairs, half.vertex)
            # One of the four ends sees its own pair get lighter, unless that end is the boundary.
            if half.weight >= pairs[vertex].weight and left != GROUND and right != GROUND:
                continue
            cost, closing = _swap_cost(region, pairs, vertex, index, 0)
            if cost < 0:
                join(pairs, vertex, half.vertex, half.weight, half.label, half.link)
                if closing != NONE:
                    half = region.halves[closing]
                    join(pairs, left, right, half.weight, half.label, half.link)


@inline_kernel
def degeneracy(region: Region, pairs: Array) -> int:
    """How much lighter the coset is than this pairing, once the pairings one swap away are counted."""
    nats = 0.0
    for vertex in range(1, region.counts[0].vertices):
        odds = 0.0
        for index in range(region.start[vertex], region.start[vertex + 1]):
            target = region.halves[index].vertex
            # A swap is counted once, at the lowest of its events.
            if not (
                0 < target < vertex or 0 < pairs[vertex].mate < vertex or 0 < _mate(pairs, target) < vertex
            ):
                cost = _swap_cost(region, pairs, vertex, index, FAR)[0]
                odds += math.exp(-max(0, cost) / UNITS_PER_NAT) if cost < FAR else 0.0
        nats += math.log1p(odds)
    return int(nats * UNITS_PER_NAT)


@inline_kernel
def _mate(pairs: Array, vertex: int) -> int:
    """Returns a vertex's mate. The boundary counts as its own."""
    return GROUND if vertex == GROUND else pairs[vertex].mate


@inline_kernel
def _swap_cost(region: Region, pairs: Array, vertex: int, index: int, limit: int) -> tuple[int, int]:
    """Returns the rise in weight and the half link between the former mates, which GROUND twice does without.

    The rise is FAR if there is no such swap, and may be if it would be `limit` or more.
    """
    half, pair = region.halves[index], pairs[vertex]
    left, right = pair.mate, _mate(pairs, half.vertex)
    cost, label = half.weight - pair.weight, pair.label ^ half.label
    if half.vertex != GROUND:
        cost, label = cost - pairs[half.vertex].weight, label ^ pairs[half.vertex].label
    if half.vertex == left or cost >= limit:
        return FAR, NONE
    if left == right:
        return cost if label == ZERO else FAR, NONE
    closing = find_half(region, max(left, right), min(left, right), label)
    return FAR if closing == NONE else cost + region.halves[closing].weight, closing
