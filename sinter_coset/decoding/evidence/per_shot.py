"""Finds the engine that can take what a caller knows of single shots, and lays that out for it."""

import functools
from typing import Any

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.correlated.engine import Engine
from sinter_coset.decoding.evidence import checks
from sinter_coset.decoding.evidence.lists import Given, no_entries
from sinter_coset.model.faults import Faults, rows_of
from sinter_coset.model.measurements import faults_with_misreadings

_IMPOSSIBLE = 1000  # Times the heaviest weight.


class _Target:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.keys = engine, checks.edge_keys(engine.edges)
        self.edges_of_fault = rows_of(engine.edges.fault_edges)


class PerShot:
    """`source` is the decoder's circuit or its matrix's faults, if it has either."""

    def __init__(self, engine: Engine, source: stim.Circuit | Faults | None) -> None:
        self._engine, self._source = engine, source

    def check(
        self, count: int, edge_reweights: Any, erasures: Any, misreadings: Any
    ) -> tuple[Engine, Given | None]:
        if edge_reweights is None and erasures is None and misreadings is None:
            return self._engine, None
        if erasures is not None and not isinstance(self._source, Faults):
            raise ValueError(
                "erasures is for check matrices. With a stim model, use heralds or edge_reweights."
            )
        if misreadings is not None and not isinstance(self._source, stim.Circuit):
            raise ValueError("Soft readout needs the circuit. Build the decoder with from_stim_circuit.")
        target = self._usual
        factors: checks.Source = no_entries
        weights = factors
        if misreadings is not None:
            target, fault_of = self._soft
            factors = checks.checked_misreadings(misreadings, count, fault_of)
        if erasures is not None:
            factors = checks.checked_erasures(erasures, count, len(target.edges_of_fault.start) - 1)
        if edge_reweights is not None:
            weights = checks.checked_reweights(edge_reweights, count, target.engine.edges, target.keys)
        return target.engine, Given(target.edges_of_fault, factors, weights)

    @functools.cached_property
    def _usual(self) -> _Target:
        """A fault that cannot occur has no edge until a shot erases it, so that needs another engine."""
        faults = self._source
        if not isinstance(faults, Faults) or faults.weight is None or np.isfinite(faults.weight).all():
            return _Target(self._engine)
        heavy = min(
            1e300, _IMPOSSIBLE * np.max(np.abs(faults.weight), initial=1, where=np.isfinite(faults.weight))
        )
        probability = np.maximum(faults.probability, np.finfo(float).tiny)
        return _Target(
            self._engine.like(
                faults._replace(probability=probability, weight=np.clip(faults.weight, -heavy, heavy))
            )
        )

    @functools.cached_property
    def _soft(self) -> tuple[_Target, Array]:
        faults, fault_of = faults_with_misreadings(self._source)
        return _Target(self._engine.like(faults)), fault_of
