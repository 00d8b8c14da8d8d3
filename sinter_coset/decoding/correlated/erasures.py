"""Puts a shot's own weights in the ensemble's, and peels the edges that they erase."""

import math

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, append, items, list_of
from sinter_coset.decoding.correlated.members import Member
from sinter_coset.decoding.cosets.answers import Corrections, add_edge
from sinter_coset.decoding.evidence.overlay import (
    _UNVISITED,
    Overlay,
)
from sinter_coset.decoding.forests.elimination import reverse_order_elimination
from sinter_coset.graph.correlations import HEAVIEST, LEAST_SHARE_ALONE, Correlations
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR


@kernel
def apply_overlay(correlations: Correlations, overlay: Overlay, member: Member, costs: Array) -> None:
    """An edge's joint faults keep their weights, unless together they are likelier than it now is."""
    units = correlations.units_per_nat
    for edge in items(overlay.changed):
        weight = 2 * int(min(abs(overlay.edges[edge].weight) * units, HEAVIEST) / 2 + 0.5)
        member.weights[edge] = member.balls.weights[edge] = costs[edge] = weight
        usual, alone = correlations.edges[edge].weight, correlations.faults[edge].weight
        if alone <= usual or not weight:
            continue
        excess = (weight - usual) / units + math.log(-math.expm1((usual - alone) / units))
        costs[edge] -= int(units * math.log(max(LEAST_SHARE_ALONE, -math.expm1(min(0.0, excess)))))
        member.surcharges[edge] = 2 * int(max(0.0, excess) * units / 2)
        for shared in list_of(correlations.shared, edge):
            costs[shared.fault] += member.surcharges[edge]


@kernel
def remove_overlay(correlations: Correlations, overlay: Overlay, member: Member, costs: Array) -> None:
    for edge in items(overlay.changed):
        member.weights[edge] = member.balls.weights[edge] = correlations.edges[edge].weight
        costs[edge], overlay.edges[edge].is_changed = correlations.faults[edge].weight, False
        if member.surcharges[edge]:
            for shared in list_of(correlations.shared, edge):
                costs[shared.fault] -= member.surcharges[edge]
            member.surcharges[edge] = 0
    overlay.changed[0] = 0


@kernel
def presume_and_peel(
    graph: DecodingGraph,
    correlations: Correlations,
    overlay: Overlay,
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
    nodes, boundary, label, gap = overlay.forest.nodes, len(graph.part), ZERO, FAR
    for detector in fired:
        nodes[detector].odd = True
    for edge in items(overlay.changed):
        ends, state = correlations.edges[edge], overlay.edges[edge]
        gap = min(gap, weights[edge]) if ends.first == boundary else gap
        if weights[edge] and (state.weight < 0) != state.is_presumed:
            nodes[ends.first].odd ^= True
            nodes[ends.second].odd ^= True
            label ^= correlations.faults[edge].label
            if wants_edges:
                add_edge(corrections, edge)
    size, has_loop = _span_erasures(graph, correlations, overlay, weights, takes_all)
    reverse_order_elimination(overlay.forest, size)
    for vertex in overlay.forest.order[:size]:
        node = nodes[vertex]
        if node.odd and node.parent != NONE:
            node.odd, label = False, label ^ correlations.faults[node.via].label
            if wants_edges:
                add_edge(corrections, node.via)
        node.parent = _UNVISITED
    overlay.events[0], nodes[boundary].odd = 0, False
    for detector in fired:
        _list_if_odd(graph, overlay, detector, takes_all)
    for edge in items(overlay.changed):
        _list_if_odd(graph, overlay, correlations.edges[edge].first, takes_all)
        _list_if_odd(graph, overlay, correlations.edges[edge].second, takes_all)
    return label, 0 if has_loop else gap


@inline_kernel
def _list_if_odd(graph: DecodingGraph, overlay: Overlay, detector: int, takes_all: bool) -> None:
    if overlay.forest.nodes[detector].odd and (takes_all or graph.part[detector] != NONE):
        append(overlay.events, detector)
    overlay.forest.nodes[detector].odd = False


@inline_kernel
def _span_erasures(
    graph: DecodingGraph, correlations: Correlations, overlay: Overlay, weights: Array, takes_all: bool
) -> tuple[int, bool]:
    """Spans the edges of no weight, from the boundary first. Also says whether they hold a logical loop."""
    boundary, head, size, has_loop = len(graph.part), 0, 0, False
    for from_boundary in (True, False):
        for edge in items(overlay.changed):
            first, second = correlations.edges[edge].first, correlations.edges[edge].second
            if weights[edge] or first == boundary or (second == boundary) != from_boundary:
                continue
            if not takes_all and graph.part[first] == NONE:
                continue
            if overlay.forest.nodes[second].parent == _UNVISITED:
                size = _attach(overlay, size, second, NONE, NONE, ZERO)
                head += from_boundary
            label = overlay.labels[second] ^ correlations.faults[edge].label
            if overlay.forest.nodes[first].parent == _UNVISITED:
                size = _attach(overlay, size, first, second, edge, label)
            has_loop |= overlay.labels[first] != label
            while head < size:
                vertex, head = overlay.forest.order[head], head + 1
                for step in list_of(correlations.steps, vertex):
                    is_erased = weights[step.edge] == 0 and overlay.edges[step.edge].is_changed
                    if is_erased and overlay.forest.nodes[step.vertex].parent == _UNVISITED:
                        label = overlay.labels[vertex] ^ correlations.faults[step.edge].label
                        size = _attach(overlay, size, step.vertex, vertex, step.edge, label)
    return size, has_loop


@inline_kernel
def _attach(overlay: Overlay, size: int, vertex: int, parent: int, edge: int, label: Bits) -> int:
    node = overlay.forest.nodes[vertex]
    node.parent, node.via, overlay.labels[vertex], overlay.forest.order[size] = parent, edge, label, vertex
    return size + 1
