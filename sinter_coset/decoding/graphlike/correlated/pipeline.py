"""Takes each deferred patch, or each shot with an overlay, through the ensemble."""

from sinter_coset._numba.jit import Array, Record, entry_point, inline_kernel
from sinter_coset._numba.lists import NONE, empty, items, list_of
from sinter_coset.decoding.core.answers import Corrections, Results, add_edge, recall, remember
from sinter_coset.decoding.core.evidence.lists import Evidence, has_overlay
from sinter_coset.decoding.core.evidence.overlay import (
    apply_overlay,
    change_of_weight,
    gather_overlay,
    remove_overlay,
)
from sinter_coset.decoding.graphlike.correlated.correlations import Correlations
from sinter_coset.decoding.graphlike.correlated.ensemble import Members, decode_patch
from sinter_coset.decoding.graphlike.correlated.erasures import presume_and_peel
from sinter_coset.decoding.graphlike.matching.balls import NO_PLACE, OUTSIDE
from sinter_coset.decoding.graphlike.matching.suspects import list_suspects
from sinter_coset.decoding.graphlike.pipeline import Plan, Workspace, memo_key
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.model.shots import EventLists


@entry_point
def decode_deferred(
    graph: DecodingGraph,
    correlations: Correlations,
    work: Members,
    plain: Workspace,
    plan: Plan,
    lists: EventLists,
    evidence: Evidence,
    results: Results,
) -> None:
    """Completes the results of the shots that `decode_shots` left patches of."""
    deferred, doubts = plain.deferred, work.doubts
    patches, first = deferred.patches[: deferred.counts[0].patches], 0
    doubts.size[0] = 0
    empty(doubts.listed)
    for last in range(len(patches)):
        shot, earlier = patches[last].shot, doubts.size[0]
        if last + 1 < len(patches) and patches[last + 1].shot == shot:
            continue
        fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
        count = list_suspects(plain.harmful, fired, plain.parity, plain.suspects) if plan.hands_on else 0
        suspects = items(plain.suspects)[:count]
        if has_overlay(evidence, shot, fired):
            gather_overlay(work.overlay, evidence, shot, fired)
            has_weights = len(list_of(evidence.weights, shot)) > 0
            # The graph knows only the model's own correlations, so a shot's own need the whole faults.
            if has_weights and evidence.has_priors and plan.is_asked_to_correlate:
                suspects = fired
            _decode_with_overlay(graph, correlations, work, plan, patches[last], fired, suspects, results)
            if has_weights and not evidence.has_priors:  # Only the graph has the edges that were reweighted.
                doubts.size[0] = earlier
            for doubt in doubts.records[earlier : doubts.size[0]]:
                doubt.places = plan.most_parts  # Peeling has taken some of its edges, so it goes on whole.
        elif not recall(results, shot, memo_key(plan, results.memo, fired)):
            results.gaps[shot] = min(plan.max_gap, graph.girth)
            reopen(results.corrections, shot, plan.wants_edges)
            _mark_ends(graph, work, fired, OUTSIDE)
            # A shot that will be handed on whole needs no ensemble here.
            members = 0 if count >= plan.most_parts else plan.candidates
            for patch in patches[first : last + 1]:
                events = deferred.events[patch.start : patch.end]
                _mark_ends(graph, work, events, NO_PLACE)
                decode_patch(graph, correlations, work, plan, members, patch, events, suspects, results)
                _mark_ends(graph, work, events, OUTSIDE)
            _mark_ends(graph, work, fired, NO_PLACE)
            if doubts.size[0] == earlier:
                remember(results, shot, memo_key(plan, results.memo, fired))
        first = last + 1


@inline_kernel
def _decode_with_overlay(
    graph: DecodingGraph,
    correlations: Correlations,
    work: Members,
    plan: Plan,
    patch: Record,
    fired: Array,
    suspects: Array,
    results: Results,
) -> None:
    """Decodes a whole shot on its own weights, which `gather_overlay` has found.

    Erased edges are peeled, and the ensemble explains what is left. Afterwards every weight is as usual
    again.
    """
    overlay, shot, corrections = work.overlay, patch.shot, results.corrections
    apply_overlay(correlations.table, overlay, work.member.weights, work.pool.costs)
    for edge in items(overlay.changed):
        work.member.balls.weights[edge] = work.member.weights[edge]
    reopen(corrections, shot, plan.wants_edges)
    takes_all = plan.keeps_all or plan.is_correlated
    label, gap = presume_and_peel(
        graph,
        correlations,
        overlay,
        work.peeling,
        work.member.weights,
        fired,
        takes_all,
        corrections,
        plan.wants_edges,
    )
    results.labels[shot], results.gaps[shot] = results.labels[shot] ^ label, min(gap, plan.max_gap)
    for edge in items(overlay.changed):
        vertex = correlations.table.edges[edge].first
        patch.source = vertex if vertex < len(graph.part) and graph.part[vertex] != NONE else patch.source
    events = items(work.peeling.events)
    decode_patch(graph, correlations, work, plan, plan.overlay_members, patch, events, suspects, results)
    if plan.keeps_all:
        results.reweighting[shot] = change_of_weight(
            overlay, corrections.edges[corrections.bounds[shot, 0] : corrections.size[0]]
        )
    for edge in items(overlay.changed):
        work.member.balls.weights[edge] = correlations.table.edges[edge].weight
    remove_overlay(correlations.table, overlay, work.member.weights, work.pool.costs)


@inline_kernel
def _mark_ends(graph: DecodingGraph, work: Members, detectors: Array, mark: int) -> None:
    """A patch may cut a pair of events that need no decoding. Paths can then end at the one outside."""
    for detector in detectors:
        if graph.part[detector] == NONE:
            work.member.balls.first_at[detector] = mark


@inline_kernel
def reopen(corrections: Corrections, shot: int, wants_edges: bool) -> None:
    """Moves a shot's edges to the end, where more can be added."""
    if wants_edges:
        start, end = corrections.bounds[shot, 0], corrections.bounds[shot, 1]
        corrections.bounds[shot, 0] = corrections.size[0]
        for edge in corrections.edges[start:end]:
            add_edge(corrections, edge)
