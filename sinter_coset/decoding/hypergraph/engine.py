"""The engine for models that are not graphlike."""

import functools
import math
from collections.abc import Callable

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lanes import LANES
from sinter_coset._numba.lists import NONE, OutOfRoom
from sinter_coset.decoding.core.answers import GapTraits, Request, Results
from sinter_coset.decoding.core.doubts import NO_PARTS, Parts
from sinter_coset.decoding.core.engine import Engine, EvidenceOf, Scratch
from sinter_coset.decoding.core.evidence.model_heralds import ModelHeralds
from sinter_coset.decoding.core.evidence.overlay import new_overlay
from sinter_coset.decoding.core.fault_table import FaultTable, fault_table, places_in_table, symptoms_of
from sinter_coset.decoding.core.fewest import MOST_FAULTS
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.core.readout import Readout
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.ensemble import SearchPlan
from sinter_coset.decoding.hypergraph.exact import NO_TABLE, exact_table
from sinter_coset.decoding.hypergraph.members import new_tilts
from sinter_coset.decoding.hypergraph.pipeline import Model, SearchWorkspace, decode_shots, new_workspace
from sinter_coset.decoding.hypergraph.settling import ALWAYS, MAX_CHECKS, TOO_LARGE
from sinter_coset.decoding.hypergraph.short_loops import NO_LOOPS, short_loops
from sinter_coset.decoding.hypergraph.tables import build_hypergraph, hyperedges_of
from sinter_coset.decoding.settings import DEFAULT_CANDIDATES, MAX_GAP, Settings
from sinter_coset.graph.scale import rescaled_hyperedges
from sinter_coset.graph.search import UNITS_PER_NAT
from sinter_coset.model.faults import Faults, Sparse, parity_matrix
from sinter_coset.model.heralded import Heralds
from sinter_coset.model.shots import EventLists


class HypergraphEngine(Engine):
    name = "hypergraph"
    num_lanes = LANES

    def __init__(
        self,
        faults: Faults,
        heralds: Heralds | None,
        settings: Settings,
        merges_independently: bool,
        open_end: OpenEnd | None,
    ) -> None:
        edges, basis, detectors = hyperedges_of(faults)
        scaled, scale = rescaled_hyperedges(edges)
        self.heralds = ModelHeralds(heralds, edges)
        readout = Readout(edges, merges_independently, self.heralds.is_herald)
        super().__init__(edges, settings, readout, scale * UNITS_PER_NAT)

        def table_with(label: Array) -> FaultTable:
            return fault_table(edges, label, self.units, True, 0)[0]._replace(
                units_per_nat=float(UNITS_PER_NAT)
            )

        # With no observables, or one for each fault, all that can be asked for is the likeliest set of
        # faults. The gap is then the lead over any other set.
        has_cosets = bool(edges.label[edges.usable].any()) and not edges.lists_faults
        table = table_with(edges.label if has_cosets else 0 * edges.label)
        gap_table = table if has_cosets else table_with(np.random.PCG64(4).random_raw(len(edges.label)))
        self._typical = int(scaled.typical_weight * UNITS_PER_NAT)
        graph = build_hypergraph(edges, basis, detectors, table, self._typical, scale == 1)
        if open_end:
            graph.is_late[edges.ends[:, 0] >= open_end.horizon] = True
        exact = exact_table(edges, table) if scale == 1 and has_cosets else NO_TABLE
        self._is_searching = exact is NO_TABLE
        self._model = Model(
            graph, table, gap_table, exact, symptoms_of(table), NO_LOOPS, _search_depths(table)
        )
        self._tilts = new_tilts(int(settings.seed))

    @functools.cached_property
    def _model_for_gaps(self) -> Model:
        model = self._model
        return model._replace(short_loops=short_loops(model.gap_table, model.symptoms, model.graph.check_of))

    @functools.cached_property
    def whole_faults(self) -> Sparse:
        table = self._model.table
        shape = len(self.edges.fault_probability), len(table.faults)
        return parity_matrix(*places_in_table(self.edges, table), shape) if len(table.shared.items) else None

    def needed_detectors(self, request: Request) -> Array:
        return np.ones(self.edges.num_detectors, np.bool_)

    @property
    def has_idle_basis(self) -> bool:
        return bool(self._model.graph.is_idle.any())

    def gap_traits(self, request: Request) -> GapTraits | None:
        return GapTraits(tuning.GAP_SLOPE, False, tuning.GAP_EVENTS) if self._is_searching else None

    def _new_work(self, room: int) -> SearchWorkspace:
        overlay = new_overlay(self.edges, self._readout.weights, self.units)
        return new_workspace(self._model, overlay, min(MAX_CHECKS, max(1, room // 64)))

    def _run(
        self,
        scratch: Scratch,
        lists: EventLists,
        count: int,
        request: Request,
        evidence_of: EvidenceOf | None,
    ) -> tuple[int, int]:
        shot, check = self._decode(scratch, lists, np.arange(count), None, request, evidence_of, False)
        if check == TOO_LARGE:
            raise ValueError(
                f"A shot needs a cluster of more than {MAX_CHECKS:,} detectors of one basis, which is the "
                "limit. Either no faults explain it, or its noise is past the code's threshold."
            )
        return shot, NONE if shot == NONE else int(np.argmax(self._model.graph.check_of == check))

    def settle(
        self,
        lists: EventLists,
        shots: Array,
        parts: Parts | None,
        request: Request,
        evidence_of: EvidenceOf | None,
        use: Callable[[Results], None],
    ) -> None:
        """Decodes what the graph engine hands on: some listed shots, and parts of others.

        A shot that it cannot explain gets the gap NONE.
        """
        scratch = self._take_scratch()
        while True:
            try:
                self._decode(scratch, lists, shots, parts, request, evidence_of, True)
                break
            except OutOfRoom:
                scratch = self._with_more_room(scratch)
        use(scratch.results)
        self._idle.append(scratch)

    def _decode(
        self,
        scratch: Scratch,
        lists: EventLists,
        shots: Array,
        parts: Parts | None,
        request: Request,
        evidence_of: EvidenceOf | None,
        is_lenient: bool,
    ) -> tuple[int, int]:
        cutoff, candidates = self.settings.gap_cutoff, self.settings.most_candidates
        evidence = evidence_of(self) if evidence_of else self.heralds.evidence
        plan = SearchPlan(
            members=tuning.MEMBERS_PER_CANDIDATE * candidates,
            seed=np.uint64(self.settings.seed),
            tilts=self._tilts,
            cutoff=int(
                min(tuning.TRUSTED_LEAD * self._typical if cutoff is None else cutoff * self.units, ALWAYS)
            ),
            typical_weight=self._typical,
            # More members than the default help only if fewer leads count as safe.
            safe_lead=int(
                min(MAX_GAP, tuning.SAFE_LEAD * max(1, candidates / DEFAULT_CANDIDATES)) * UNITS_PER_NAT
            ),
            max_gap=math.ceil(min(MAX_GAP * self.units, 1 << 40)) if request.with_gaps else 0,
            wants_edges=bool(request.with_edges or self._readout.needs_edges),
            has_own_joints=evidence.has_priors and self.whole_faults is not None,
            is_lenient=is_lenient,
        )
        model = self._model_for_gaps if request.with_gaps else self._model
        if request.is_thorough:
            model = model._replace(graph=model.graph._replace(is_idle=np.zeros_like(model.graph.is_idle)))
        return decode_shots(
            model, scratch.work, plan, lists, evidence, shots, parts or NO_PARTS, scratch.results
        )


def _search_depths(table: FaultTable) -> Array:
    """For a correction of each size, returns how many faults the search for fewer can afford to try.

    The rarer such shots are, the longer each can take. So the search costs little at any noise, and where the
    noise is low it reaches half the distance.
    """
    mean = scipy.special.expit(-table.faults["weight"] / table.units_per_nat).sum()
    count = np.arange(2 * MOST_FAULTS + 1)
    share = scipy.special.gammainc(np.maximum(count, 1), mean)
    share = np.maximum(share, tuning.SEARCH_STEPS / tuning.MOST_SEARCH_STEPS)
    # The last fault is looked up, and each of the others multiplies the steps by the faults at a detector.
    branches = max(2, len(table.touching.items) / len(table.touching.start))
    depths = 1 + np.log(tuning.SEARCH_STEPS / share) / np.log(branches)
    return np.minimum(depths, np.minimum(count - 1, MOST_FAULTS)).astype(np.int64)
