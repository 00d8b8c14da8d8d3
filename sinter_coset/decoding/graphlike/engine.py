"""The engine for graphs: matching and forests for every shot, and the correlated ensemble where it is due."""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine, Scratch
from sinter_coset.decoding.core.evidence.lists import Evidence
from sinter_coset.decoding.core.evidence.model_heralds import ModelHeralds
from sinter_coset.decoding.core.evidence.overlay import new_overlay
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.core.readout import Readout
from sinter_coset.decoding.graphlike.correlated.correlations import (
    Correlations,
    build_correlations,
    has_joint_faults,
)
from sinter_coset.decoding.graphlike.correlated.effort import affordable, trial_shots
from sinter_coset.decoding.graphlike.correlated.ensemble import Members, new_members
from sinter_coset.decoding.graphlike.correlated.pipeline import decode_deferred
from sinter_coset.decoding.graphlike.pipeline import (
    Plan,
    Workspace,
    decode_shots,
    new_workspace,
    predict_shots,
)
from sinter_coset.decoding.graphlike.plans import Planner
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.decoding_graph import DecodingGraph, build_graph
from sinter_coset.graph.edges import Edges
from sinter_coset.graph.scale import rescaled
from sinter_coset.graph.search import UNITS_PER_NAT
from sinter_coset.model.heralded import Heralds
from sinter_coset.model.shots import EventLists


class _Work(NamedTuple):
    plain: Workspace
    # The ensembles with and without correlations are each made when first needed.
    members: dict[bool, Members]


class GraphEngine(Engine):
    name = "graph"

    def __init__(
        self,
        edges: Edges,
        heralds: Heralds | None,
        settings: Settings,
        merges_independently: bool,
        open_end: OpenEnd | None,
    ) -> None:
        scaled, scale = rescaled(edges)
        self.heralds = ModelHeralds(heralds, edges)
        readout = Readout(edges, merges_independently, self.heralds.is_herald)
        super().__init__(edges, settings, readout, scale * UNITS_PER_NAT)
        self._open_end, self._graph = open_end, _with_loops_of(open_end, build_graph(scaled))
        has_joints = bool(settings.correlated or heralds) and has_joint_faults(edges)
        facts = self._graph.girth, has_joints, heralds is not None, readout.needs_edges
        self._planner = Planner(settings, self._units, edges.typical_weight, *facts)
        self._plans: dict[Request, Plan] = {}
        self._correlations: dict[bool, Correlations] = {}
        self._anchor = self._correlations_for(True).anchor if has_joints else np.zeros(0, np.int32)
        if has_joints and settings.correlated and not settings.is_union_find:
            share, is_whole = affordable(trial_shots(edges), self._work_on, bool(settings.adapts))
            self._planner = self._planner._replace(share=share, defers_whole=is_whole)

    @property
    def distance(self) -> int:
        """A rough count of the edges in a logical loop.

        Summed weights make one about a fifth lighter than its edges.
        """
        return math.ceil(1.25 * self._graph.girth / self._graph.typical_weight)

    @property
    def open_end(self) -> OpenEnd:
        """What a window of this model must know of the whole. The window sets the horizon."""
        return OpenEnd(0, self._graph.girth, self._graph.least_loop)

    def needed_detectors(self, request: Request) -> Array:
        detectors = self._graph.table.detectors
        if request.with_edges or self._planner.uses_correlations(request):
            return np.ones(len(detectors), np.bool_)
        matters = (self._graph.part != NONE) | (detectors["potential"] != 0) | self.heralds.is_herald
        return matters | (detectors["closed_part"] != NONE)

    def for_request(self, request: Request) -> Engine:
        return self._with_every_row if request.with_edges else self

    @functools.cached_property
    def _with_every_row(self) -> "GraphEngine":
        """A prediction needs no rows where there is no logical loop, but a whole correction does."""
        if np.all((self._graph.part != NONE) | self.heralds.is_herald):
            return self
        engine = copy.copy(self)
        engine._graph = _with_loops_of(self._open_end, build_graph(rescaled(self.edges)[0], every_row=True))
        engine._idle = type(self._idle)()
        return engine

    def _new_work(self, room: int) -> _Work:
        work = new_workspace(self._graph, self._anchor, room)
        work.shot.counts["horizon"] = self._open_end.horizon if self._open_end else 0
        return _Work(work, {})

    def _run(
        self, scratch: Scratch, lists: EventLists, count: int, request: Request, evidence: Evidence | None
    ) -> tuple[int, int]:
        if (plan := self._plans.get(request)) is None:
            plan = self._plans[request] = self._planner.plan(request)
        evidence, work, results = evidence or self.heralds.evidence, scratch.work.plain, scratch.results
        run = predict_shots if plan.is_bare else decode_shots
        blame = run(self._graph, work, plan, lists, evidence, count, results)
        if blame[0] == NONE and (plan.defer_below or evidence.has_heralds or evidence.is_given):
            parts = *self._ensemble(scratch.work, plan.is_correlated), work.deferred
            decode_deferred(self._graph, *parts, plan, lists, evidence, results)
            self.heralds.watch(evidence, lists, count)
        return blame

    def _correlations_for(self, with_joints: bool) -> Correlations:
        if with_joints not in self._correlations:
            adjacency, part = self._graph.adjacency, self._graph.part
            self._correlations[with_joints] = build_correlations(
                self.edges, adjacency, part, self._units, with_joints
            )
        return self._correlations[with_joints]

    def _ensemble(self, work: _Work, is_correlated: bool) -> tuple[Correlations, Members]:
        correlations = self._correlations_for(is_correlated)
        if is_correlated not in work.members:
            overlay = new_overlay(self.edges, self._readout.weights, self._units)
            work.members[is_correlated] = new_members(self._graph, correlations, work.plain, overlay)
        return correlations, work.members[is_correlated]

    def _work_on(self, lists: EventLists, share: float, is_whole: bool) -> int:
        """Counts the correlated ensemble's steps, which unlike its time are the same in every run."""
        usual, request = Settings(gap_cutoff=self.settings.gap_cutoff), Request(True, with_edges=not share)
        planner = self._planner._replace(settings=usual, share=share, defers_whole=is_whole)
        scratch, self._plans[request] = self._take_scratch(), planner.plan(request)
        scratch.work.plain.shot.counts["work"] = 0
        # The trial has no heralds, and must not count toward the watch on them.
        evidence = self.heralds.evidence._replace(has_heralds=False)
        scratch = self._run_with_room(scratch, lists, len(lists.starts) - 1, request, evidence)
        scratch.results.memo.answers["key"] = 0
        self._idle.append(scratch)
        self._plans.clear()
        return int(scratch.work.plain.shot.counts["work"][0])


def _with_loops_of(open_end: OpenEnd | None, graph: DecodingGraph) -> DecodingGraph:
    return graph._replace(girth=open_end.girth, least_loop=open_end.least_loop) if open_end else graph
