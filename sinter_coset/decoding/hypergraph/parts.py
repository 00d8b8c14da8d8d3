"""Settles a doubt of the graph engine where it lies, at a cost that does not grow with the shot."""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lists import append, empty, items, list_of
from sinter_coset.decoding.core.answers import Corrections, add_edge
from sinter_coset.decoding.core.doubts import Parts
from sinter_coset.decoding.core.edge_set import clear_edges, flip, has_edge
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.hypergraph.ensemble import SearchPlan
from sinter_coset.decoding.hypergraph.members import RegionEnsemble
from sinter_coset.decoding.hypergraph.regions import Correction, as_belief
from sinter_coset.decoding.hypergraph.settling import resolve_doubts
from sinter_coset.decoding.hypergraph.tables import Hypergraph


@kernel
def settle_parts(
    graph: Hypergraph,
    table: FaultTable,
    work: RegionEnsemble,
    plan: SearchPlan,
    parts: Parts,
    doubts: Array,
    corrections: Corrections,
) -> None:
    """Runs the ensemble round each part's doubts, from the graph's correction, and notes what it changes."""
    correction = work.correction
    clear_edges(correction.edges)
    for check in range(len(graph.check_of)):
        correction.is_odd[check] = False
    # No sweeps cover the whole shot, so regions grow by the priors alone.
    for edge in range(len(table.edges)):
        correction.beliefs[edge] = as_belief(graph, table.edges[edge].weight)
    for part in parts.records:
        faults = parts.listed[part.start : part.middle]
        _flip_faults(parts, faults, correction)
        empty(doubts)
        for detector in parts.listed[part.middle : part.end]:
            append(doubts, graph.check_of[detector])
        resolve_doubts(graph, table, work, plan, doubts)
        _flip_faults(parts, faults, correction)
        part.label, part.first = ZERO, corrections.size[0]
        for edge in items(correction.edges.listed):
            correction.beliefs[edge] = as_belief(graph, table.edges[edge].weight)
            if has_edge(correction.edges, edge):
                part.label ^= graph.labels[edge]
                add_edge(corrections, edge)
        part.last = corrections.size[0]
        clear_edges(correction.edges)


@inline_kernel
def _flip_faults(parts: Parts, faults: Array, correction: Correction) -> None:
    """Adds some of the graph's faults to the correction, and believes in their edges."""
    for fault in faults:
        for edge in list_of(parts.edges_of, fault):
            flip(correction.edges, edge)
            correction.beliefs[edge] = 0
