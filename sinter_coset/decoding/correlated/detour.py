"""A way into another coset: the logical loop that adds the least weight to a correction.

The correction's own edges are free to the search. An arc that joins two branches of the shortest-path
tree closes a loop, and the loop is logical if their labels disagree.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, copy_words, flip_bit, has_bit
from sinter_coset._numba.heap import Heap, clear, is_empty, lowest_key, new_heap, offer, pop
from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import NONE

_UNREACHED = 1 << 38

_PATH = record(
    label=np.uint64,
    added=np.int64,  # The weight of its edges outside the correction.
    rise=np.int64,  # That, less the weight of its edges inside.
    parent=np.int32,
    via=np.int32,
)
_LOOP = record(added=np.int64, rise=np.int64)


class Detours(NamedTuple):
    paths: Array
    reached: Array
    heap: Heap
    lightest: Array


def new_detours(num_detectors: int) -> Detours:
    size = num_detectors + 1
    paths = np.zeros(size, _PATH)
    paths["added"] = _UNREACHED
    return Detours(paths, np.zeros(size, np.int32), new_heap(size), np.zeros(1, _LOOP))


@kernel
def find_detour(
    graph: DecodingGraph, work: Detours, weights: Array, events: Array, correction: Array, rival: Array
) -> bool:
    """Writes the correction with the loop flipped to `rival`. Returns whether there was a loop."""
    work.lightest[0].added = work.lightest[0].rise = _UNREACHED
    _search(graph, work, weights, len(work.paths) - 1, correction, rival)
    # Only with labels in the bulk can a logical loop miss the boundary.
    for detector in events[: len(events) if len(graph.table.labels) else 0]:
        if graph.table.detectors[detector].start:
            _search(graph, work, weights, detector, correction, rival)
    return work.lightest[0].rise < _UNREACHED


@kernel
def _search(
    graph: DecodingGraph, work: Detours, weights: Array, source: int, correction: Array, rival: Array
) -> None:
    lightest, boundary, start = work.lightest[0], len(work.paths) - 1, work.paths[source]
    start.label, start.added, start.rise, start.parent = ZERO, 0, 0, NONE
    work.reached[0], num_reached = source, 1
    offer(work.heap, source, 0)
    while not is_empty(work.heap) and 2 * lowest_key(work.heap) < lightest.added + graph.typical_weight:
        vertex = pop(work.heap)
        near = work.paths[vertex]
        for index in range(graph.adjacency.start[vertex], graph.adjacency.start[vertex + 1]):
            arc = graph.adjacency.arcs[index]
            if vertex == boundary and not graph.table.detectors[arc.vertex].start:
                continue
            if arc.vertex == boundary and source != boundary:
                continue
            far, weight, is_free = work.paths[arc.vertex], weights[arc.edge], has_bit(correction, arc.edge)
            added, rise = (
                near.added + (0 if is_free else weight),
                near.rise + (-weight if is_free else weight),
            )
            if far.added != _UNREACHED and near.label ^ arc.label != far.label:
                lightest.added = min(lightest.added, added + far.added)
                if rise + far.rise < lightest.rise:
                    lightest.rise = rise + far.rise
                    _write_rival(work, correction, rival, vertex, arc.vertex, arc.edge)
            if added < far.added:
                if far.added == _UNREACHED:
                    work.reached[num_reached], num_reached = arc.vertex, num_reached + 1
                far.label, far.added, far.rise = near.label ^ arc.label, added, rise
                far.parent, far.via = vertex, arc.edge
                offer(work.heap, arc.vertex, added)
    clear(work.heap)
    for vertex in work.reached[:num_reached]:
        work.paths[vertex].added = _UNREACHED


@inline_kernel
def _write_rival(work: Detours, correction: Array, rival: Array, near: int, far: int, edge: int) -> None:
    copy_words(correction, rival)
    flip_bit(rival, edge)
    for end in (near + 0, far + 0):
        path = work.paths[end]
        while path.parent != NONE:
            flip_bit(rival, path.via)
            path = work.paths[path.parent]
