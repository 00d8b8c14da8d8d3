"""Runs the kernels over a batch: what one model's decoder holds, and its threads' scratch memory."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.bits import pack_words
from sinter_coset._numba.jit import Array
from sinter_coset.decoding.clustering.links import OutOfRoom
from sinter_coset.decoding.correction import Corrections
from sinter_coset.decoding.correlated.effort import affordable, safe_lead, trial_shots
from sinter_coset.decoding.correlated.ensemble import Members, decode_deferred, new_members
from sinter_coset.decoding.memo import new_memo
from sinter_coset.decoding.pipeline import Plan, Results, Workspace, decode_shots, new_workspace
from sinter_coset.decoding.readout import Readout
from sinter_coset.decoding.settings import MAX_GAP, Settings
from sinter_coset.graph.correlations import build_correlations, has_joint_faults
from sinter_coset.graph.decoding_graph import build_graph
from sinter_coset.graph.edges import Edges
from sinter_coset.graph.faults import Sparse
from sinter_coset.graph.scale import rescaled
from sinter_coset.graph.search import FAR, NONE, UNITS_PER_NAT
from sinter_coset.graph.shots import EventLists, list_events, listed_shots, new_event_lists

_NEAR_TIE = 0.4  # Nats. The vote seldom overturns a wider lead.
_CORRELATED_CUTOFF = 1.8  # In typical edge weights, which is about what a correlation can save.


class Request(NamedTuple):
    correlated: bool
    with_gaps: bool = False
    with_edges: bool = False


class Decoded(NamedTuple):
    predictions: Array  # Bit-packed.
    gaps: Any  # This and the next are None unless asked for.
    corrections: Sparse  # Shots by edges.


class _Scratch(NamedTuple):
    work: Workspace
    members: Members | None
    lists: EventLists
    results: Results


class Engine:
    def __init__(self, edges: Edges, settings: Settings) -> None:
        scaled, scale = rescaled(edges)
        self._graph, self._units = build_graph(scaled), scale * UNITS_PER_NAT
        # With no correlations to use, the plain ensemble is both quicker and more accurate.
        self._correlations = None
        if settings.correlated and has_joint_faults(edges):
            self._correlations = build_correlations(
                edges, self._graph.adjacency, self._graph.part, self._units
            )
        self._settings, self._readout, self._room = settings, Readout(edges), 1 << 18
        self._typical_weight = edges.typical_weight
        self.presumed = edges.presumed_syndrome  # Events are what differs from this.
        self.for_sinter = Request(settings.correlated, with_gaps=settings.discard_below_gap is not None)
        self._idle: list[_Scratch] = []
        self._plans: dict[Request, tuple[Plan, Array]] = {}
        self._share, self._defers_whole = 1.0, False
        if self._correlations is not None and settings.gap_cutoff != 0:
            self._share, self._defers_whole = affordable(functools.partial(self._work_on, trial_shots(edges)))

    def needed_detectors(self, request: Request) -> Array:
        """Marks the detectors whose events can change the answer, or show that a shot is impossible."""
        detectors = self._graph.table.detectors
        if request.with_edges or (request.correlated and self._correlations is not None):
            return np.ones(len(detectors), np.bool_)
        return (detectors["start"] != 0) | (detectors["potential"] != 0) | (detectors["closed_part"] != NONE)

    def with_discards(self, decoded: Decoded) -> Array:
        """The predictions for `for_sinter`. With `discard_below_gap`, each ends in sinter's discard byte."""
        threshold = self._settings.discard_below_gap
        if threshold is None:
            return decoded.predictions
        return np.column_stack([decoded.predictions, decoded.gaps < threshold])

    def decode(self, shots: Array, packed: bool, request: Request) -> Decoded:
        """Decodes checked shots."""
        scratch, (_, masks) = self._take_scratch(), self._plan(request)
        parts, first = [], 0
        for count in listed_shots(shots, len(self.presumed), packed, masks, scratch.lists):
            scratch, part = self._decode_lists(scratch, scratch.lists, count, request, first)
            parts.append(part)
            first += count
        # Not reached after an error, which may leave the scratch memory dirty.
        self._idle.append(scratch)
        return parts[0] if len(parts) == 1 else _joined(parts)

    def decode_lists(self, lists: EventLists, count: int, request: Request) -> Decoded:
        """Decodes shots whose events are listed already, in ascending order."""
        scratch, decoded = self._decode_lists(self._take_scratch(), lists, count, request, 0)
        self._idle.append(scratch)
        return decoded

    def decode_one(self, syndrome: Array, request: Request) -> Array | None:
        """The quick way for a row of bytes. Returns an unpacked prediction, or None for a bad byte."""
        scratch, prediction = self._take_scratch(), None
        plan, masks = self._plan(request)
        if list_events(syndrome, 1, False, masks, len(syndrome), *scratch.lists):
            scratch = self._run(scratch, scratch.lists, 1, plan, 0)
            prediction = self._readout.one_prediction(scratch.results)
        self._idle.append(scratch)
        return prediction

    def _decode_lists(
        self, scratch: _Scratch, lists: EventLists, count: int, request: Request, first: int
    ) -> tuple[_Scratch, Decoded]:
        scratch = self._run(scratch, lists, count, self._plan(request)[0], first)
        results = scratch.results
        return scratch, Decoded(
            self._readout.predictions(results, count),
            np.minimum(results.gaps[:count] / self._units, MAX_GAP) if request.with_gaps else None,
            self._readout.corrections(results, count) if request.with_edges else None,
        )

    def _run(self, scratch: _Scratch, lists: EventLists, count: int, plan: Plan, first: int) -> _Scratch:
        while True:
            try:
                shot, detector = decode_shots(self._graph, scratch.work, plan, lists, count, scratch.results)
                if shot == NONE and plan.defer_below:
                    arguments = self._graph, self._correlations, scratch.members, scratch.work.deferred
                    decode_deferred(*arguments, plan, lists, scratch.results)  # type: ignore[arg-type]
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
        return scratch

    def _work_on(self, lists: EventLists, share: float, is_whole: bool) -> int:
        """Counts the correlated ensemble's steps, which unlike its time are the same in every run."""
        plan = self._new_plan(
            Request(True, with_edges=not share), math.ceil(share * Settings.candidates), is_whole
        )
        scratch = self._take_scratch()
        scratch.results.memo.answers["key"] = scratch.members.member.balls.state["work"] = 0  # type: ignore[union-attr]
        scratch = self._run(scratch, lists, len(lists.starts) - 1, plan._replace(seed=np.uint64(0)), 0)
        scratch.results.memo.answers["key"] = 0
        self._idle.append(scratch)
        return int(scratch.members.member.balls.state["work"][0])  # type: ignore[union-attr]

    def _plan(self, request: Request) -> tuple[Plan, Array]:
        """Also returns the presumed syndrome and the needed detectors, as two rows of words."""
        if request not in self._plans:
            plan = self._new_plan(
                request, math.ceil(self._share * self._settings.candidates), self._defers_whole
            )
            masks = np.array([pack_words(self.presumed), pack_words(self.needed_detectors(request))])
            self._plans[request] = plan, masks
        return self._plans[request]

    def _new_plan(self, request: Request, members: int, is_whole: bool) -> Plan:
        cutoff, defers = self._settings.gap_cutoff, request.correlated and self._correlations is not None
        defer_below = self._in_units(_CORRELATED_CUTOFF * self._typical_weight if cutoff is None else cutoff)
        if defer_below > self._graph.girth or is_whole:
            defer_below = FAR
        return Plan(
            candidates=int(self._settings.candidates),
            seed=np.uint64(self._settings.seed),
            cutoff=int(_NEAR_TIE * UNITS_PER_NAT) if cutoff is None else self._in_units(cutoff),
            defer_below=defer_below if defers else 0,
            members=members,
            safe_lead=self._in_units(safe_lead(members)),
            max_gap=self._in_units(MAX_GAP) if request.with_gaps else 0,
            wants_edges=bool(request.with_edges or self._readout.needs_edges),
            keeps_all=bool(request.with_edges),
        )

    def _in_units(self, weight: float) -> int:
        return math.ceil(min(weight * self._units, FAR // 2))

    def _take_scratch(self) -> _Scratch:
        try:
            return self._idle.pop()
        except IndexError:
            return self._new_scratch()

    def _new_scratch(self) -> _Scratch:
        count, correlations = len(self.presumed), self._correlations
        lists = new_event_lists(count)
        shots = len(lists.starts)
        corrections = Corrections(np.zeros(self._room, np.int32), np.zeros((shots, 2), np.int64))
        work = new_workspace(
            self._graph, correlations.anchor if correlations else np.zeros(0, np.int32), self._room
        )
        return _Scratch(
            work,
            None if correlations is None else new_members(self._graph, correlations, work),
            lists,
            Results(np.zeros(shots, np.uint64), np.zeros(shots, np.int64), corrections, new_memo(count)),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}


def _joined(parts: list[Decoded]) -> Decoded:
    predictions, gaps, corrections = zip(*parts, strict=True)
    return Decoded(
        np.concatenate(predictions),
        None if gaps[0] is None else np.concatenate(gaps),
        None if corrections[0] is None else scipy.sparse.vstack(corrections, "csr"),
    )
