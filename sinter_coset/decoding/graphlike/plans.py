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
    most_parts: int
    tie_width: float = 0  # Nats. It stays 0 where no shot may leave the graph.
    care: float = 0  # From 0 to 1, this is how far harm makes the plain name do as the correlated one does.

    @property
    def hands_on(self) -> bool:
        return bool(self.tie_width and (self.care or (self.has_joint_faults and self.settings.correlated)))

    def plan(self, request: Request) -> Plan:
        settings, care = self.settings, self._care(request)
        cutoff, candidates, is_set = (
            settings.gap_cutoff,
            settings.most_candidates,
            settings.candidates is not None,
        )
        near_tie = int(tuning.NEAR_TIE * UNITS_PER_NAT) if cutoff is None else self._in_units(cutoff)
        defer_below = self._in_units(
            care * tuning.CORRELATED_CUTOFF * self.typical_weight if cutoff is None else cutoff
        )
        if defer_below > self.girth or request.is_thorough:
            defer_below = FAR
        return Plan(
            candidates=candidates,
            seed=np.uint64(settings.seed),
            is_union_find=settings.is_union_find,
            cutoff=near_tie,
            defer_below=max(near_tie, defer_below) if care and not settings.is_union_find else 0,
            overlay_members=candidates if is_set else math.ceil(tuning.OVERLAY_SHARE * candidates),
            is_correlated=self.uses_correlations(request),
            is_asked_to_correlate=bool(request.correlated and self.has_joint_faults),
            hands_on=bool(care and self.hands_on and not request.is_thorough),
            near_tie=self._in_units(care * self.tie_width),
            most_parts=self.most_parts,
            max_gap=self._in_units(MAX_GAP) if request.with_gaps else 0,
            wants_edges=bool(request.with_edges or self.needs_edges),
            keeps_all=bool(request.with_edges),
        )

    def uses_correlations(self, request: Request) -> bool:
        return bool(self._care(request) or (self.has_joint_faults and self.has_heralds))

    def _care(self, request: Request) -> float:
        return 1 if request.correlated and self.has_joint_faults else self.care

    def _in_units(self, weight: float) -> int:
        return math.ceil(min(weight * self.units, FAR // 2))
