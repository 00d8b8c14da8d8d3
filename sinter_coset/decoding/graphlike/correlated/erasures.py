"""Peels the edges that a shot's own weights erase."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, append, empty, items, list_of
from sinter_coset.decoding.core.answers import Corrections, add_edge
from sinter_coset.decoding.core.evidence.overlay import Overlay
from sinter_coset.decoding.graphlike.correlated.correlations import Correlations
from sinter_coset.decoding.graphlike.forests.elimination import reverse_order_elimination
from sinter_coset.decoding.graphlike.forests.forests import Forest, new_forest
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR

_UNVISITED = -2  # A vertex has this for a parent until the search comes to it.


class Peeling(NamedTuple):
    events: Array  # A list of the detection events that are left to explain.
    forest: Forest
    labels: Array  # Each vertex has the label of its path to its root.


def new_peeling(num_detectors: int) -> Peeling:
    forest = new_forest(num_detectors + 1)
    forest.nodes["parent"] = _UNVISITED
    return Peeling(np.zeros(num_detectors + 2, np.uint32), forest, np.zeros(num_detectors + 1, np.uint64))


@kernel
def presume_and_peel(
    graph: DecodingGraph,
    correlations: Correlations,
    overlay: Overlay,
    peeling: Peeling,
    weights: Array,
    fired: Array,
    takes_all: bool,
    corrections: Corrections,
    wants_edges: bool,
) -> tuple[Bits, int]:
    """Takes the edges that are likelier than not, and peels those that are erased, which is optimal.

    Lists the events that are left, of all parts or of those that need decoding. Returns the label of the
    edges taken, and a bound on the gap.
    """
    nodes, boundary, label, gap = peeling.forest.nodes, len(graph.part), ZERO, FAR
    for detector in fired:
        nodes[detector].odd = True
    for edge in items(overlay.changed):
        ends, state = correlations.table.edges[edge], overlay.edges[edge]
        gap = min(gap, weights[edge]) if ends.first == boundary else gap
        if weights[edge] and (state.weight < 0) != state.is_presumed:
            nodes[ends.first].odd ^= True
            nodes[ends.second].odd ^= True
            label ^= correlations.table.faults[edge].label
            if wants_edges:
                add_edge(corrections, edge)
    size, has_loop = _span_erasures(graph, correlations, overlay, peeling, weights, takes_all)
    reverse_order_elimination(peeling.forest, size)
    for vertex in peeling.forest.order[:size]:
        node = nodes[vertex]
        if node.odd and node.parent != NONE:
            node.odd = False
            label ^= correlations.table.faults[node.via].label
            if wants_edges:
                add_edge(corrections, node.via)
        node.parent = _UNVISITED
    empty(peeling.events)
    nodes[boundary].odd = False
    for detector in fired:
        _list_if_odd(graph, peeling, detector, takes_all)
    for edge in items(overlay.changed):
        _list_if_odd(graph, peeling, correlations.table.edges[edge].first, takes_all)
        _list_if_odd(graph, peeling, correlations.table.edges[edge].second, takes_all)
    return label, 0 if has_loop else gap


@inline_kernel
def _list_if_odd(graph: DecodingGraph, peeling: Peeling, detector: int, takes_all: bool) -> None:
    """Lists a detector that is odd and needs decoding, and leaves it even so that it is listed once."""
    if peeling.forest.nodes[detector].odd and (takes_all or graph.part[detector] != NONE):
        append(peeling.events, detector)
    peeling.forest.nodes[detector].odd = False


@inline_kernel
def _span_erasures(
    graph: DecodingGraph,
    correlations: Correlations,
    overlay: Overlay,
    peeling: Peeling,
    weights: Array,
    takes_all: bool,
) -> tuple[int, bool]:
    """Spans the edges of no weight, from the boundary first. Also says whether they hold a logical loop."""
    boundary, head, size, has_loop = len(graph.part), 0, 0, False
    for from_boundary in (True, False):
        for edge in items(overlay.changed):
            first, second = correlations.table.edges[edge].first, correlations.table.edges[edge].second
            if weights[edge] or first == boundary or (second == boundary) != from_boundary:
                continue
            if not takes_all and graph.part[first] == NONE:
                continue
            if peeling.forest.nodes[second].parent == _UNVISITED:
                size = _attach(peeling, size, second, NONE, NONE, ZERO)
                if from_boundary:  # The boundary has no arcs of its own to follow.
                    head += 1
            label = peeling.labels[second] ^ correlations.table.faults[edge].label
            if peeling.forest.nodes[first].parent == _UNVISITED:
                size = _attach(peeling, size, first, second, edge, label)
            has_loop |= peeling.labels[first] != label
            while head < size:
                vertex, head = peeling.forest.order[head], head + 1
                for step in list_of(correlations.steps, vertex):
                    is_erased = weights[step.edge] == 0 and overlay.edges[step.edge].is_changed
                    if is_erased and peeling.forest.nodes[step.vertex].parent == _UNVISITED:
                        label = peeling.labels[vertex] ^ correlations.table.faults[step.edge].label
                        size = _attach(peeling, size, step.vertex, vertex, step.edge, label)
    return size, has_loop


@inline_kernel
def _attach(peeling: Peeling, size: int, vertex: int, parent: int, edge: int, label: Bits) -> int:
    """Adds a vertex to the forest of erased edges, and returns the forest's new size."""
    node = peeling.forest.nodes[vertex]
    node.parent, node.via, peeling.labels[vertex], peeling.forest.order[size] = parent, edge, label, vertex
    return size + 1
