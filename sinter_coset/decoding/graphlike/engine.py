"""The engine for graphs: matching and forests for every shot, and the correlated ensemble where it is due."""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.core.answers import GapTraits, Request
from sinter_coset.decoding.core.engine import Engine, EvidenceOf, Scratch
from sinter_coset.decoding.core.evidence.lists import Evidence
from sinter_coset.decoding.core.evidence.model_heralds import ModelHeralds
from sinter_coset.decoding.core.evidence.overlay import new_overlay
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.core.readout import Readout
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.correlated.correlations import (
    Correlations,
    build_correlations,
    has_joint_faults,
)
from sinter_coset.decoding.graphlike.correlated.ensemble import Members, new_members
from sinter_coset.decoding.graphlike.correlated.pipeline import decode_deferred
from sinter_coset.decoding.graphlike.matching.suspects import harmful_table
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
from sinter_coset.graph.search import FAR, UNITS_PER_NAT
from sinter_coset.model.faults import Sparse, rows_of
from sinter_coset.model.heralded import Heralds
from sinter_coset.model.shots import MAX_LISTED_SHOTS, EventLists


class _Work(NamedTuple):
    plain: Workspace
    # The ensembles with and without correlations are each made when first needed.
    members: dict[bool, Members]


class GraphEngine(Engine):
    name, has_whole_faults = "graph", False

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
        self._open_end, self.graph = open_end, _with_loops_of(open_end, build_graph(scaled))
        has_joints = bool(settings.correlated or heralds) and has_joint_faults(edges)
        facts = self.graph.girth, has_joints, heralds is not None, readout.needs_edges
        most_parts = 1 + edges.num_detectors // tuning.DETECTORS_PER_PART
        self.planner = Planner(settings, self.units, edges.typical_weight, *facts, most_parts)
        self._plans: dict[Request, Plan] = {}
        self._correlations: dict[bool, Correlations] = {}
        self._harmful = harmful_table(scipy.sparse.csr_array((0, edges.num_detectors), dtype=np.uint8))

    @property
    def num_harmful(self) -> int:
        return len(self._harmful.detectors_of.start) - 1

    def heed(self, harmful: Sparse, chances: Array) -> None:
        """From now on it notes its doubts. Takes a row of detectors and a chance for each harmful fault."""
        planner, noise = self.planner, self.edges.fault_probability
        if len(chances):
            self.has_whole_faults = True
            care = min(1.0, max(1e-9, float(chances.sum() / noise.sum()) / tuning.COMMON_HARM))
            planner, self._harmful = (
                planner._replace(care=care, has_joint_faults=True),
                harmful_table(harmful),
            )
        if planner.has_joint_faults:
            width = tuning.TIE_WIDTH + tuning.TIE_GROWTH * self.correlations_for(True).strength ** 3
            self.planner = planner._replace(tie_width=width)

    def labels_and_gaps(self, shots: Sparse) -> tuple[Array, Array]:
        """Decodes rows of events by matching alone. The gaps are in nats, and have no cap."""
        plain, request, found = copy.copy(self), Request(False, with_gaps=True), []
        plain.planner = self.planner._replace(settings=Settings(), has_joint_faults=False, needs_edges=False)
        plain._plans = {
            request: plain.planner.plan(request)._replace(max_gap=min(self.graph.girth, FAR // 2))
        }
        plain._idle = type(self._idle)()
        for start in range(0, shots.shape[0], MAX_LISTED_SHOTS):
            lists = EventLists(*rows_of(shots[start : start + MAX_LISTED_SHOTS]))
            count = len(lists.starts) - 1
            scratch = plain._run_with_room(plain._take_scratch(), lists, count, request)
            found.append((scratch.results.labels[:count].copy(), scratch.results.gaps[:count] / self.units))
            plain._idle.append(scratch)
        labels, gaps = map(np.concatenate, zip(*found, strict=True))
        return labels, gaps

    def plan_for(self, request: Request) -> Plan:
        if (plan := self._plans.get(request)) is None:
            plan = self._plans[request] = self.planner.plan(request)
        return plan

    @property
    def distance(self) -> int:
        """A rough count of the edges in a logical loop.

        Summed weights make one about a fifth lighter than its edges.
        """
        return math.ceil(1.25 * self.graph.girth / self.graph.typical_weight)

    @property
    def open_end(self) -> OpenEnd:
        """What a window of this model must know of the whole. The window sets the horizon."""
        return OpenEnd(0, self.graph.girth, self.graph.least_loop)

    def needed_detectors(self, request: Request) -> Array:
        detectors = self.graph.table.detectors
        if request.with_edges or self.planner.uses_correlations(request):
            return np.ones(len(detectors), np.bool_)
        matters = (self.graph.part != NONE) | (detectors["potential"] != 0) | self.heralds.is_herald
        return matters | (detectors["closed_part"] != NONE)

    def gap_traits(self, request: Request) -> GapTraits:
        bends, care = self.planner.uses_correlations(request), self.planner.care
        return GapTraits(1, bends, int(tuning.GAP_EVENTS[bends] / (1 + 20 * care)))

    def for_request(self, request: Request) -> Engine:
        return self._with_every_row if request.with_edges else self

    @functools.cached_property
    def _with_every_row(self) -> "GraphEngine":
        """A prediction needs no rows where there is no logical loop, but a whole correction does."""
        if np.all((self.graph.part != NONE) | self.heralds.is_herald):
            return self
        engine = copy.copy(self)
        engine.graph = _with_loops_of(self._open_end, build_graph(rescaled(self.edges)[0], every_row=True))
        engine._idle = type(self._idle)()
        return engine

    def _new_work(self, room: int) -> _Work:
        anchor = (
            self.correlations_for(True).anchor if self.planner.has_joint_faults else np.zeros(0, np.int32)
        )
        work = new_workspace(self.graph, anchor, self._harmful, room)
        work.shot.counts["horizon"] = self._open_end.horizon if self._open_end else 0
        return _Work(work, {})

    def _run(
        self,
        scratch: Scratch,
        lists: EventLists,
        count: int,
        request: Request,
        evidence_of: EvidenceOf | None,
    ) -> tuple[int, int]:
        plan, work, results = self.plan_for(request), scratch.work.plain, scratch.results
        evidence = evidence_of(self) if evidence_of else self.heralds.evidence
        run = predict_shots if plan.is_bare else decode_shots
        blame = run(self.graph, work, plan, lists, evidence, count, results)
        may_defer = blame[0] == NONE and (plan.defer_below or evidence.has_heralds or evidence.is_given)
        if may_defer and self.finish_deferred(scratch, lists, request, evidence):
            self._after_doubts(scratch, lists, count, request, evidence_of)
        return blame

    def finish_deferred(
        self, scratch: Scratch, lists: EventLists, request: Request, evidence: Evidence
    ) -> bool:
        """Runs the correlated ensemble where matching left it work. Returns whether it has doubts."""
        plan, work = self.plan_for(request), scratch.work
        correlations, members = self._ensemble(work, plan.is_correlated)
        decode_deferred(self.graph, correlations, members, work.plain, plan, lists, evidence, scratch.results)
        return bool(members.doubts.size[0])

    def _after_doubts(
        self,
        scratch: Scratch,
        lists: EventLists,
        count: int,
        request: Request,
        evidence_of: EvidenceOf | None,
    ) -> None:
        """Only an engine that was told to `heed` its doubts has any."""
        raise NotImplementedError

    def correlations_for(self, with_joints: bool) -> Correlations:
        if with_joints not in self._correlations:
            adjacency, part = self.graph.adjacency, self.graph.part
            self._correlations[with_joints] = build_correlations(
                self.edges, adjacency, part, self.units, with_joints
            )
        return self._correlations[with_joints]

    def _ensemble(self, work: _Work, is_correlated: bool) -> tuple[Correlations, Members]:
        correlations = self.correlations_for(is_correlated)
        if is_correlated not in work.members:
            overlay = new_overlay(self.edges, self._readout.weights, self.units)
            work.members[is_correlated] = new_members(self.graph, correlations, work.plain, overlay)
        return correlations, work.members[is_correlated]


def _with_loops_of(open_end: OpenEnd | None, graph: DecodingGraph) -> DecodingGraph:
    return graph._replace(girth=open_end.girth, least_loop=open_end.least_loop) if open_end else graph
