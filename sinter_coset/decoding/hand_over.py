"""The one pipeline. Every shot starts on the graph, and what is in doubt goes on to the hypergraph engine.

A shot is in doubt where it may hold a fault that the graph harms, and where the correlated ensemble ends in a
near tie. Answers come back as the graph's own edges, so no caller needs to know which engine gave them.
"""

import functools
from collections.abc import Callable

import numpy as np

from sinter_coset._numba.jit import Array, compile_side_by_side, entry_point, inline_kernel
from sinter_coset._numba.lists import NONE, Lists, empty, items, list_of
from sinter_coset.decoding.core.answers import Corrections, Request, Results, add_edge, remember
from sinter_coset.decoding.core.doubts import NO_PARTS, Parts
from sinter_coset.decoding.core.engine import EvidenceOf, Scratch
from sinter_coset.decoding.core.evidence.lists import Evidence, has_overlay
from sinter_coset.decoding.core.evidence.overlay import Overlay, change_of_weight, gather_overlay
from sinter_coset.decoding.core.fault_table import FaultTable, places_in_table
from sinter_coset.decoding.graphlike.correlated.pipeline import reopen
from sinter_coset.decoding.graphlike.engine import GraphEngine
from sinter_coset.decoding.graphlike.harm import harmful_faults
from sinter_coset.decoding.graphlike.pipeline import Plan, memo_key
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.graph.edges import Edges, edges_as
from sinter_coset.model.faults import only_columns, parity_matrix, rows_of
from sinter_coset.model.shots import EventLists, new_event_lists


class _Second:
    """The hypergraph engine, and the ways between its edges and the graph's. Each is made when first used."""

    def __init__(self, build: Callable[[], HypergraphEngine], edges: Edges, table: FaultTable) -> None:
        self._build, self._edges, self._table = build, edges, table
        self.num_shots = 0

    @functools.cached_property
    def engine(self) -> HypergraphEngine:
        return self._build()

    @functools.cached_property
    def inward(self) -> Lists:
        """Lists the hyperedges of each of the graph's faults. An edge that never occurs alone has none."""
        faults, place = places_in_table(self._edges, self._table)
        place, first = np.unique(place, return_index=True)
        shape = len(self._table.faults), len(self._edges.fault_probability)
        hyperedges = self.engine.edges
        return rows_of(
            only_columns(
                parity_matrix(place, faults[first], shape) @ hyperedges.fault_edges, hyperedges.usable
            )
        )

    @functools.cached_property
    def outward(self) -> Lists:
        return rows_of(edges_as(self.engine.edges, self._edges))


class Pipeline(GraphEngine):
    def hand_on_to(self, build: Callable[[], HypergraphEngine]) -> None:
        detectors, chances, _ = harmful_faults(self)
        self.heed(detectors, chances)
        if self.planner.hands_on:
            self._second = _Second(build, self.edges, self.correlations_for(True).table)

    @property
    def second(self) -> HypergraphEngine:
        return self._second.engine

    @property
    def num_handed_on(self) -> int:
        """This counts shots, but not those that were answered from memory."""
        return self._second.num_shots if self.planner.hands_on else 0

    def compile_ahead(self, everything: bool = False) -> None:
        """Workers that start together each take one of the three large kernels."""
        lists, request, whole = new_event_lists(0), self.for_sinter, super().compile_ahead

        def deferred() -> None:
            self.finish_deferred(self._new_scratch(), lists, request, self.heralds.evidence)

        def second() -> None:
            self.second.settle(lists, np.zeros(0, np.int64), None, request, None, lambda _: None)

        likely = [second, deferred] if self.plan_for(request).hands_on else []
        compile_side_by_side([whole, *likely * everything], likely)

    def _after_doubts(
        self,
        scratch: Scratch,
        lists: EventLists,
        count: int,
        request: Request,
        evidence_of: EvidenceOf | None,
    ) -> None:
        members, plan, second = scratch.work.members[True], self.plan_for(request), self._second
        evidence = evidence_of(self) if evidence_of else self.heralds.evidence
        doubts = members.doubts.records[: members.doubts.size[0]]
        # Once the parts would cover most of a shot, it is quicker to decode it whole, and no less accurate.
        is_whole = np.bincount(doubts["shot"], doubts["places"], count) >= plan.most_parts
        whole, rest = np.flatnonzero(is_whole), doubts[~is_whole[doubts["shot"]]]
        parts = Parts(rest, members.doubts.listed, second.inward) if len(rest) else None
        outward = second.outward if plan.wants_edges else NO_PARTS.edges_of

        def adopt(theirs: Results) -> None:
            ratio, answers = self.units / second.engine.units, (scratch.results, theirs, outward)
            _adopt(plan, lists, evidence, members.overlay, whole, rest, ratio, *answers)

        second.engine.settle(lists, whole, parts, request, evidence_of, adopt)
        second.num_shots += len(whole) + len(np.unique(rest["shot"]))


@entry_point
def _adopt(
    plan: Plan,
    lists: EventLists,
    evidence: Evidence,
    overlay: Overlay,
    whole: Array,
    parts: Array,
    ratio: float,
    ours: Results,
    theirs: Results,
    outward: Lists,
) -> None:
    """Takes the hypergraph engine's answers for whole shots, and adds its loops for parts of others.

    Where whole faults cannot explain a shot that their pieces do, the graph's answer stays.
    """
    corrections = ours.corrections
    for shot in whole:
        fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
        is_special = has_overlay(evidence, shot, fired)
        ours.gaps[shot] = int(max(0, theirs.gaps[shot]) * ratio)
        if theirs.gaps[shot] != NONE:
            ours.labels[shot] = theirs.labels[shot]
            if plan.wants_edges:
                corrections.bounds[shot, 0] = corrections.size[0]
                first, last = theirs.corrections.bounds[shot, 0], theirs.corrections.bounds[shot, 1]
                _add_edges(corrections, shot, outward, theirs.corrections.edges[first:last])
            if is_special and plan.wants_edges:
                gather_overlay(overlay, evidence, shot, fired)
                edges = corrections.edges[corrections.bounds[shot, 0] : corrections.size[0]]
                ours.reweighting[shot] = change_of_weight(overlay, edges)
                for edge in items(overlay.changed):
                    overlay.edges[edge].is_changed = False
                empty(overlay.changed)
        if not is_special:
            remember(ours, shot, memo_key(plan, ours.memo, fired))
    for part in parts:
        shot = part.shot
        ours.labels[shot] ^= part.label
        if part.label:
            ours.gaps[shot] = 0
            if plan.wants_edges:
                reopen(corrections, shot, True)
                _add_edges(corrections, shot, outward, theirs.corrections.edges[part.first : part.last])
        remember(
            ours,
            shot,
            memo_key(plan, ours.memo, lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]),
        )


@inline_kernel
def _add_edges(corrections: Corrections, shot: int, outward: Lists, hyperedges: Array) -> None:
    """Adds the graph's edges for these hyperedges to the correction that was written last."""
    for hyperedge in hyperedges:
        for edge in list_of(outward, hyperedge):
            add_edge(corrections, edge)
    corrections.bounds[shot, 1] = corrections.size[0]
