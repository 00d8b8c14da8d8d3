"""Long swaps: any number of pairs pass partners round a loop, which may change the coset.

In a large region, the last gains need more pairs to move at once than any forest gets right. A step
goes from a vertex that has lost its mate, along a link, to the mate that this displaces. Bellman-Ford
finds loops of steps with negative cost; one that breaks a pair twice is no swap, and is passed over.
"""

import numpy as np

from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset.decoding.ensemble.pairing import join
from sinter_coset.decoding.ensemble.region import GROUND, Region
from sinter_coset.graph.search import NONE

# The cheapest way found to leave a vertex without its mate.
STEP = record(
    cost=np.int64,
    previous=np.int32,
    half=np.int32,  # The link taken from `previous`; NONE if the vertex simply leaves the boundary.
    broken=np.int32,  # The pair that the step breaks, by its higher vertex; GROUND if none.
    stamp=np.int64,
    queued=np.bool_,
)

_MAX_SWEEPS = 64


@kernel
def make_long_swap(region: Region, pairs: Array, steps: Array) -> bool:
    """Makes one swap that lowers the pairing's weight. Returns whether it found one."""
    num_vertices, stamp = region.counts[0].vertices, 0
    for vertex in range(num_vertices):
        step = steps[vertex]
        step.cost, step.previous, step.broken, step.stamp, step.queued = 0, NONE, GROUND, 0, True
    for _ in range(_MAX_SWEEPS):
        is_settled = True
        for vertex in range(num_vertices):
            if not steps[vertex].queued:
                continue
            steps[vertex].queued = is_settled = False
            # Negative indices stand for the steps that take a vertex off the boundary.
            for index in range(
                region.start[vertex] if vertex else 1 - num_vertices, region.start[vertex + 1]
            ):
                target, cost, broken = _step(region, pairs, vertex, index)
                if target == NONE or steps[vertex].cost + cost >= steps[target].cost:
                    continue
                end = _look_back(steps, vertex, target, broken)
                if end == NONE:
                    _take_step(steps, vertex, target, index, cost, broken)
                elif end == target:
                    stamp += 1
                    if _breaks_each_pair_once(steps, vertex, target, stamp):
                        _take_step(steps, vertex, target, index, cost, broken)
                        _swap_along_loop(region, pairs, steps, target)
                        return True
        if is_settled:
            break
    return False


@inline_kernel
def _step(region: Region, pairs: Array, vertex: int, index: int) -> tuple[int, int, int]:
    """Returns where the step leads (NONE if nowhere), its cost and the pair that it breaks."""
    if index < 0:
        return -index if pairs[-index].mate == GROUND else NONE, -pairs[-index].weight, -index
    half = region.halves[index]
    if half.vertex == GROUND:
        return GROUND, half.weight + 0, GROUND
    pair = pairs[half.vertex]
    return pair.mate + 0, half.weight - pair.weight, max(half.vertex, pair.mate) + 0


@inline_kernel
def _look_back(steps: Array, vertex: int, target: int, broken: int) -> int:
    """Follows the steps back until the target, a vertex whose step broke the same pair, or NONE."""
    while vertex != NONE and vertex != target and (broken == GROUND or steps[vertex].broken != broken):
        vertex = steps[vertex].previous
    return vertex


@inline_kernel
def _breaks_each_pair_once(steps: Array, vertex: int, target: int, stamp: int) -> bool:
    while vertex != target:
        broken = steps[vertex].broken
        if broken != GROUND and steps[broken].stamp == stamp:
            return False
        steps[broken].stamp = stamp
        vertex = steps[vertex].previous
    return True


@inline_kernel
def _take_step(steps: Array, vertex: int, target: int, index: int, cost: int, broken: int) -> None:
    step = steps[target]
    step.cost, step.previous, step.half = steps[vertex].cost + cost, vertex, max(index, NONE)
    step.broken, step.queued = broken, True


@inline_kernel
def _swap_along_loop(region: Region, pairs: Array, steps: Array, start: int) -> None:
    vertex = start
    while True:
        step = steps[vertex]
        if step.half != NONE:
            half = region.halves[step.half]
            join(pairs, step.previous, half.vertex, half.weight, half.label, half.link)
        vertex = step.previous
        if vertex == start:
            return
