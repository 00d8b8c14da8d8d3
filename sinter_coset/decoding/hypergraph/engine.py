"""The engine for models that are not graphlike."""

import math

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import FIRST_ROOM, Engine, Scratch
from sinter_coset.decoding.core.evidence.lists import Evidence
from sinter_coset.decoding.core.evidence.model_heralds import ModelHeralds
from sinter_coset.decoding.core.evidence.overlay import new_overlay
from sinter_coset.decoding.core.fault_table import fault_table
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.core.readout import Readout
from sinter_coset.decoding.hypergraph.ensemble import TRUSTED_LEAD, Plan
from sinter_coset.decoding.hypergraph.exact import NO_TABLE, exact_table
from sinter_coset.decoding.hypergraph.members import new_tilts
from sinter_coset.decoding.hypergraph.pipeline import (
    ALWAYS,
    MAX_CHECKS,
    Workspace,
    decode_shots,
    new_workspace,
    widest_window,
)
from sinter_coset.decoding.hypergraph.tables import build_hypergraph, hyperedges_of
from sinter_coset.decoding.settings import MAX_GAP, Settings
from sinter_coset.graph.scale import rescaled
from sinter_coset.graph.search import UNITS_PER_NAT
from sinter_coset.model.faults import Faults, row_sizes
from sinter_coset.model.heralded import Heralds
from sinter_coset.model.limits import check_limit
from sinter_coset.model.shots import EventLists

MAX_FAULT_SIZE, MAX_TARGETS = 10_000, 30_000_000
_MEMBERS_PER_CANDIDATE = 8  # They share each pass of beliefs, so they are cheaper than a graph's.


class HypergraphEngine(Engine):
    def __init__(
        self,
        faults: Faults,
        heralds: Heralds | None,
        settings: Settings,
        merges_independently: bool,
        open_end: OpenEnd | None,
    ) -> None:
        check_limit("detectors in one fault", int(row_sizes(faults.detectors).max()), MAX_FAULT_SIZE)
        check_limit("detectors over all its faults", faults.detectors.nnz, MAX_TARGETS)
        edges, basis = hyperedges_of(faults)
        # With no observables, all that can be asked for is the likeliest set of faults.
        has_cosets = bool(edges.label[edges.usable].any())
        scaled, scale = (edges, 1.0) if edges.is_in_nats and not edges.lists_faults else rescaled(edges)
        self.heralds = ModelHeralds(heralds, edges)
        super().__init__(
            edges,
            settings,
            Readout(edges, merges_independently, self.heralds.is_herald),
            scale * UNITS_PER_NAT,
        )

        label = edges.label if has_cosets else np.random.PCG64(4).random_raw(len(edges.label))
        self._table = fault_table(edges, label, self._units, True, 0)[0]._replace(
            units_per_nat=float(UNITS_PER_NAT)
        )
        self._typical = int(scaled.typical_weight * UNITS_PER_NAT)
        self._graph = build_hypergraph(edges, basis, self._table, self._typical)
        if open_end:
            self._graph.last_block[edges.ends[:, 0] >= open_end.horizon] = self._graph.edge_start.shape[1]
        check_limit(
            "detectors of one basis within nine times the span of a fault",
            widest_window(self._graph),
            MAX_CHECKS,
        )
        self._exact = exact_table(edges, self._table) if scale == 1 and has_cosets else NO_TABLE
        self._tilts = new_tilts(int(settings.seed))

    def needed_detectors(self, request: Request) -> Array:
        return np.ones(self.edges.num_detectors, np.bool_)

    def _new_work(self, room: int) -> Workspace:
        """Only a shot that no window explains needs a forest on the whole model."""
        whole = min(MAX_CHECKS, int(np.max(self._graph.check_start[:, -1] - self._graph.check_start[:, 0])))
        checks = min(whole, widest_window(self._graph) * room // FIRST_ROOM)
        overlay = new_overlay(self.edges, self._readout.weights, self._units)
        return new_workspace(self._graph, self._table, overlay, checks, room)

    def _run(
        self, scratch: Scratch, lists: EventLists, count: int, request: Request, evidence: Evidence | None
    ) -> tuple[int, int]:
        cutoff, evidence = self.settings.gap_cutoff, evidence or self.heralds.evidence
        plan = Plan(
            members=_MEMBERS_PER_CANDIDATE * int(self.settings.candidates),
            seed=np.uint64(self.settings.seed),
            tilts=self._tilts,
            cutoff=int(min(TRUSTED_LEAD * self._typical if cutoff is None else cutoff * self._units, ALWAYS)),
            typical_weight=self._typical,
            max_gap=math.ceil(min(MAX_GAP * self._units, 1 << 40)) if request.with_gaps else 0,
            wants_edges=bool(request.with_edges or self._readout.needs_edges),
        )
        tables = self._graph, self._table, self._exact
        shot, check = decode_shots(*tables, scratch.work, plan, lists, evidence, count, scratch.results)
        self.heralds.watch(evidence, lists, count)
        return shot, NONE if shot == NONE else int(np.argmax(self._graph.check_of == check))
