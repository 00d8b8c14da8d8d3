"""A way into another coset: the logical loop through one event that adds the least weight to a correction.

The correction's own edges are free to the search. An arc that joins two branches of the shortest-path
tree closes a loop, and the loop is logical if their labels disagree.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import Heap, clear, is_empty, lowest_key, new_heap, offer, pop
from sinter_coset._numba.jit import Array, kernel, record
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.core.edge_set import EdgeSet, flip
from sinter_coset.graph.decoding_graph import DecodingGraph

_UNREACHED = 1 << 38

_PATH = record(
    label=np.uint64,
    added=np.int64,  # This is the weight of the path's edges outside the correction.
    rise=np.int64,  # This is `added`, less the weight of its edges inside the correction.
    parent=np.int32,
    via=np.int32,
    depth=np.int32,
)


class Detours(NamedTuple):
    paths: Array
    reached: Array
    heap: Heap
    closing: Array  # The far side of the best loop, which a lighter path may since have replaced.


def new_detours(num_detectors: int) -> Detours:
    size = num_detectors + 1
    paths = np.zeros(size, _PATH)
    paths["added"] = _UNREACHED
    return Detours(paths, np.zeros(size, np.int32), new_heap(size), np.zeros(1, _PATH))


@kernel
def take_detour(
    graph: DecodingGraph, work: Detours, weights: Array, source: int, correction: EdgeSet
) -> None:
    """Flips the loop in the correction, if there is one."""
    boundary, start = len(work.paths) - 1, work.paths[source]
    start.label, start.added, start.rise, start.parent, start.depth = ZERO, 0, 0, NONE, 0
    least_added, least_rise, last_vertex, last_edge = _UNREACHED, _UNREACHED, NONE, NONE
    work.reached[0] = source
    num_reached = 1
    offer(work.heap, source, 0)
    while not is_empty(work.heap):
        # A loop through the boundary may have all its weight on one side of the source.
        if (
            lowest_key(work.heap) + min(lowest_key(work.heap), work.paths[boundary].added)
            > least_added + graph.typical_weight
        ):
            break
        vertex = pop(work.heap)
        near = work.paths[vertex]
        for arc in graph.adjacency.arcs[graph.adjacency.start[vertex] : graph.adjacency.start[vertex + 1]]:
            far, weight, is_free = work.paths[arc.vertex], weights[arc.edge], correction.marks[arc.edge] != 0
            added = near.added + (0 if is_free else weight)
            rise = near.rise + (-weight if is_free else weight)
            if far.added != _UNREACHED and near.label ^ arc.label != far.label:
                least_added = min(least_added, added + far.added)
                loop_rise = rise + far.rise
                if loop_rise < least_rise:
                    loop_rise -= 2 * _shared_rise(work.paths, vertex, arc.vertex)
                if loop_rise < least_rise:
                    least_rise, last_vertex, last_edge = loop_rise, vertex, arc.edge
                    work.closing[0] = far
            if added < far.added:
                if far.added == _UNREACHED:
                    work.reached[num_reached] = arc.vertex
                    num_reached += 1
                far.label, far.added, far.rise = near.label ^ arc.label, added, rise
                far.parent, far.via, far.depth = vertex, arc.edge, near.depth + 1
                if arc.vertex != boundary:
                    offer(work.heap, arc.vertex, added)
    if least_rise < _UNREACHED:
        flip(correction, last_edge)
        for path in (work.paths[last_vertex], work.closing[0]):
            while path.parent != NONE:
                flip(correction, path.via)
                path = work.paths[path.parent]
    clear(work.heap)
    for vertex in work.reached[:num_reached]:
        work.paths[vertex].added = _UNREACHED


@kernel
def _shared_rise(paths: Array, one: int, other: int) -> int:
    """Returns the rise of the stem that two paths share. It is flipped twice, so it is not in their loop."""
    while one != other:
        if paths[one].depth < paths[other].depth:
            one, other = other, one
        one = paths[one].parent
    return paths[one].rise  # type: ignore[no-any-return]
