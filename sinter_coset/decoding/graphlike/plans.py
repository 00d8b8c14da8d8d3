"""Turns the settings and a call's request into the plan that the kernels follow."""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.pipeline import Plan
from sinter_coset.decoding.settings import MAX_GAP, Settings
from sinter_coset.graph.search import FAR, UNITS_PER_NAT


class Planner(NamedTuple):
    settings: Settings
    units: float  # This many of the table's units make one of the caller's.
    typical_weight: float
    girth: int
    has_joint_faults: bool  # With none, the plain ensemble is both quicker and more accurate.
    has_heralds: bool  # Their shots use correlations under either name.
    needs_edges: bool
    share: float = 1  # The correlated ensemble can afford this share of the candidates.
    defers_whole: bool = False

    def plan(self, request: Request) -> Plan:
        cutoff, candidates = self.settings.gap_cutoff, int(self.settings.candidates)
        defer_below = self._in_units(
            tuning.CORRELATED_CUTOFF * self.typical_weight if cutoff is None else cutoff
        )
        if defer_below > self.girth or self.defers_whole or request.is_thorough:
            defer_below = FAR
        return Plan(
            candidates=candidates,
            seed=np.uint64(self.settings.seed),
            is_union_find=self.settings.is_union_find,
            cutoff=int(tuning.NEAR_TIE * UNITS_PER_NAT) if cutoff is None else self._in_units(cutoff),
            defer_below=defer_below if request.correlated and self.has_joint_faults else 0,
            members=math.ceil(self.share * candidates),
            overlay_members=math.ceil(tuning.OVERLAY_SHARE * candidates)
            if self.settings.adapts
            else candidates,
            is_correlated=self.uses_correlations(request),
            max_gap=self._in_units(MAX_GAP) if request.with_gaps else 0,
            wants_edges=bool(request.with_edges or self.needs_edges),
            keeps_all=bool(request.with_edges),
        )

    def uses_correlations(self, request: Request) -> bool:
        return bool(self.has_joint_faults and (request.correlated or self.has_heralds))

    def _in_units(self, weight: float) -> int:
        return math.ceil(min(weight * self.units, FAR // 2))
