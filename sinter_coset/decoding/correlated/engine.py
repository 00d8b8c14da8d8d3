"""Runs the kernels over a batch: what one model's decoder holds, and its threads' scratch memory."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.bits import pack_words
from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE, OutOfRoom
from sinter_coset.decoding.correlated.effort import affordable, trial_shots
from sinter_coset.decoding.correlated.ensemble import Members, new_members
from sinter_coset.decoding.correlated.pipeline import decode_deferred
from sinter_coset.decoding.cosets.memo import new_memo
from sinter_coset.decoding.evidence.herald_watch import HeraldWatch
from sinter_coset.decoding.evidence.lists import Given, Knowledge, knowledge_of_heralds
from sinter_coset.decoding.evidence.overlay import new_overlay
from sinter_coset.decoding.forests.pipeline import Plan, Results, Workspace, decode_shots, new_workspace
from sinter_coset.decoding.forests.plans import Planner, Request
from sinter_coset.decoding.forests.readout import Readout
from sinter_coset.decoding.matching.tracing import Corrections
from sinter_coset.decoding.settings import MAX_GAP, Settings
from sinter_coset.graph.correlations import Correlations, build_correlations, has_joint_faults
from sinter_coset.graph.decoding_graph import build_graph
from sinter_coset.graph.edges import edges_of_faults
from sinter_coset.graph.scale import rescaled
from sinter_coset.graph.search import UNITS_PER_NAT
from sinter_coset.model.faults import Faults, Sparse
from sinter_coset.model.heralds import without_heralds
from sinter_coset.model.shots import MAX_LISTED_SHOTS, EventLists, list_events, listed_shots, new_event_lists


class Decoded(NamedTuple):
    predictions: Array  # Bit-packed.
    gaps: Any  # This and the next are None unless asked for.
    corrections: Sparse  # Shots by edges.
    weights: Any  # Of those.


class _Scratch(NamedTuple):
    work: Workspace
    members: dict[bool, Members]  # With correlations and without, made when first needed.
    lists: EventLists
    results: Results


class Engine:
    def __init__(self, faults: Faults, settings: Settings, merges_independently: bool) -> None:
        heralds = None
        if settings.heralds != "ignore":
            faults, heralds = without_heralds(faults, settings.heralds == "conditional")
        self.edges = edges = edges_of_faults(faults, ignore_hyperedges=settings.hyperedges == "ignore")
        scaled, scale = rescaled(edges)
        self._graph, self._units = build_graph(scaled), scale * UNITS_PER_NAT
        self._settings, self._merges_independently, self._room = settings, merges_independently, 1 << 18
        self._knowledge = knowledge_of_heralds(
            heralds and heralds.factors(edges), edges.num_detectors, MAX_LISTED_SHOTS
        )
        self._watch = heralds and HeraldWatch(heralds)
        self._readout = Readout(edges, merges_independently, self._herald_detectors)
        has_joints = bool(settings.correlated or heralds) and has_joint_faults(edges)
        facts = self._graph.girth, has_joints, heralds is not None, self._readout.needs_edges
        self._planner = Planner(settings, self._units, edges.typical_weight, *facts)
        self.presumed = edges.presumed_syndrome  # Events are what differs from this.
        self.for_sinter = Request(settings.correlated, with_gaps=settings.discard_below_gap is not None)
        self._idle: list[_Scratch] = []
        self._plans: dict[Request, tuple[Plan, Array]] = {}
        self._correlations: dict[bool, Correlations] = {}
        self._anchor = self._correlations_for(True).anchor if has_joints else np.zeros(0, np.int32)
        if has_joints and settings.correlated and settings.gap_cutoff != 0:
            share, is_whole = affordable(trial_shots(edges), self._work_on)
            self._planner = self._planner._replace(share=share, defers_whole=is_whole)

    def like(self, faults: Faults) -> "Engine":
        return Engine(faults, self._settings, self._merges_independently)

    @property
    def _herald_detectors(self) -> Array:
        return np.diff(self._knowledge.heralds.start) > 0

    def needed_detectors(self, request: Request) -> Array:
        """Marks the detectors whose events can change the answer, or show that a shot is impossible."""
        detectors = self._graph.table.detectors
        if request.with_edges or self._planner.uses_correlations(request):
            return np.ones(len(detectors), np.bool_)
        matters = (detectors["start"] != 0) | (detectors["potential"] != 0) | self._herald_detectors
        return matters | (detectors["closed_part"] != NONE)

    def with_discards(self, decoded: Decoded) -> Array:
        """The predictions for `for_sinter`. With `discard_below_gap`, each ends in sinter's discard byte."""
        threshold = self._settings.discard_below_gap
        if threshold is None:
            return decoded.predictions
        return np.column_stack([decoded.predictions, decoded.gaps < threshold])

    def decode(self, shots: Array, packed: bool, request: Request, given: Given | None = None) -> Decoded:
        """Decodes checked shots."""
        scratch, (_, masks) = self._take_scratch(), self._plan(request)
        parts, first = [], 0
        for count in listed_shots(shots, len(self.presumed), packed, masks, scratch.lists):
            knowledge = self._knowledge
            if given:
                factors, weights = (source(slice(first, first + count)) for source in given[1:])
                knowledge = knowledge._replace(
                    factors=factors, edges_of_column=given.edges_of_column, weights=weights, is_given=True
                )
            scratch, part = self._decode_lists(scratch, scratch.lists, knowledge, count, request, first)
            parts.append(part)
            first += count
        # Not reached after an error, which may leave the scratch memory dirty.
        self._idle.append(scratch)
        return parts[0] if len(parts) == 1 else _joined(parts)

    def decode_lists(self, lists: EventLists, count: int, request: Request) -> Decoded:
        """Decodes shots whose events are listed already, in ascending order."""
        scratch, decoded = self._decode_lists(self._take_scratch(), lists, self._knowledge, count, request, 0)
        self._idle.append(scratch)
        return decoded

    def decode_one(self, syndrome: Array, request: Request) -> Array | None:
        """The quick way for a row of bytes. Returns an unpacked prediction, or None for a bad byte."""
        scratch, prediction = self._take_scratch(), None
        plan, masks = self._plan(request)
        if list_events(syndrome, 1, False, masks, len(syndrome), *scratch.lists):
            scratch = self._run(scratch, scratch.lists, self._knowledge, 1, plan, 0)
            prediction = self._readout.one_prediction(scratch.results)
        self._idle.append(scratch)
        return prediction

    def _decode_lists(
        self,
        scratch: _Scratch,
        lists: EventLists,
        knowledge: Knowledge,
        count: int,
        request: Request,
        first: int,
    ) -> tuple[_Scratch, Decoded]:
        scratch.results.reweighting[: count * request.with_edges] = 0
        scratch = self._run(scratch, lists, knowledge, count, self._plan(request)[0], first)
        results = scratch.results
        return scratch, Decoded(
            self._readout.predictions(results, count),
            np.minimum(results.gaps[:count] / self._units, MAX_GAP) if request.with_gaps else None,
            *(self._readout.corrections(results, count) if request.with_edges else (None, None)),
        )

    def _run(
        self, scratch: _Scratch, lists: EventLists, knowledge: Knowledge, count: int, plan: Plan, first: int
    ) -> _Scratch:
        while True:
            try:
                work, results = scratch.work, scratch.results
                shot, detector = decode_shots(self._graph, work, plan, lists, knowledge, count, results)
                if shot == NONE and (plan.defer_below or knowledge.has_heralds or knowledge.is_given):
                    parts = *self._ensemble(scratch, plan.is_correlated), work.deferred
                    decode_deferred(self._graph, *parts, plan, lists, knowledge, results)
                break
            except OutOfRoom:
                self._room = 4 * len(scratch.work.pairing.halves)
                scratch = self._new_scratch()._replace(lists=scratch.lists)
        if shot != NONE:
            raise ValueError(
                f"No set of faults explains shot {first + shot}: the part of the graph around "
                f"D{detector} has no boundary and an odd number of detection events. Check that the "
                "shots come from this model, and that no hyperedges they need were ignored."
            )
        if self._watch and knowledge.has_heralds:
            self._watch.see(lists.detectors[: lists.starts[count]], count)
        return scratch

    def _correlations_for(self, with_joints: bool) -> Correlations:
        if with_joints not in self._correlations:
            adjacency, part = self._graph.adjacency, self._graph.part
            self._correlations[with_joints] = build_correlations(
                self.edges, adjacency, part, self._units, with_joints
            )
        return self._correlations[with_joints]

    def _ensemble(self, scratch: _Scratch, is_correlated: bool) -> tuple[Correlations, Members]:
        correlations = self._correlations_for(is_correlated)
        if is_correlated not in scratch.members:
            overlay = new_overlay(self.edges, self._readout.weights)
            scratch.members[is_correlated] = new_members(self._graph, correlations, scratch.work, overlay)
        return correlations, scratch.members[is_correlated]

    def _work_on(self, lists: EventLists, share: float, is_whole: bool) -> int:
        """Counts the correlated ensemble's steps, which unlike its time are the same in every run."""
        usual = Settings(gap_cutoff=self._settings.gap_cutoff)
        planner = self._planner._replace(settings=usual, share=share, defers_whole=is_whole)
        scratch, plan = self._take_scratch(), planner.plan(Request(True, with_edges=not share))
        scratch.work.shot.counts["work"] = 0
        # The trial has no heralds, and must not count toward the watch on them.
        knowledge = self._knowledge._replace(has_heralds=False)
        scratch = self._run(scratch, lists, knowledge, len(lists.starts) - 1, plan, 0)
        scratch.results.memo.answers["key"] = 0
        self._idle.append(scratch)
        return int(scratch.work.shot.counts["work"][0])

    def _plan(self, request: Request) -> tuple[Plan, Array]:
        """Also returns the presumed syndrome and the needed detectors, as two rows of words."""
        if request not in self._plans:
            masks = np.array([pack_words(self.presumed), pack_words(self.needed_detectors(request))])
            self._plans[request] = self._planner.plan(request), masks
        return self._plans[request]

    def _take_scratch(self) -> _Scratch:
        try:
            return self._idle.pop()
        except IndexError:
            return self._new_scratch()

    def _new_scratch(self) -> _Scratch:
        count = len(self.presumed)
        lists = new_event_lists(count)
        shots = len(lists.starts)
        corrections = Corrections(np.zeros(self._room, np.int32), np.zeros((shots, 2), np.int64))
        results = Results(
            np.zeros(shots, np.uint64),
            np.zeros(shots, np.int64),
            np.zeros(shots),
            corrections,
            new_memo(count),
        )
        return _Scratch(new_workspace(self._graph, self._anchor, self._room), {}, lists, results)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}


def _joined(parts: list[Decoded]) -> Decoded:
    predictions, gaps, corrections, weights = zip(*parts, strict=True)
    return Decoded(
        np.concatenate(predictions),
        None if gaps[0] is None else np.concatenate(gaps),
        None if corrections[0] is None else scipy.sparse.vstack(corrections, "csr"),
        None if weights[0] is None else np.concatenate(weights),
    )
