"""Finds the engine that can take what a caller knows of single shots, and lays that out for it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import Lists
from sinter_coset.decoding.core.evidence import checks
from sinter_coset.decoding.core.evidence.lists import Evidence, entry_lists, no_entries
from sinter_coset.graph.edges import pair_keys
from sinter_coset.model.faults import Faults, rows_of
from sinter_coset.model.measurements import faults_with_misreadings
from sinter_coset.model.probes import PROBE

_IMPOSSIBLE = 1000  # A fault that cannot occur is given this many times the heaviest weight.


class CallerEvidence(NamedTuple):
    """The keywords of `decode_batch`."""

    edge_reweights: Any
    erasures: Any
    measurement_error_probabilities: Any


class _Target:
    def __init__(self, engine: Any) -> None:
        """Its columns are the faults, and then each edge by itself."""
        self.engine, (self.num_faults, num_edges) = engine, engine.edges.fault_edges.shape
        start, edges = rows_of(engine.edges.fault_edges)
        alone = np.arange(num_edges, dtype=edges.dtype)
        self.columns = Lists(np.append(start, start[-1] + 1 + alone), np.append(edges, alone))

    @functools.cached_property
    def keys(self) -> Array:
        return pair_keys(self.engine.edges.ends)


class PerShot:
    """`source` is the decoder's circuit or its matrix's faults, if it has either. `build` makes an engine."""

    def __init__(self, engine: Any, source: stim.Circuit | Faults | None, build: Callable[..., Any]) -> None:
        self._engine, self._source, self._build = engine, source, build

    def check(
        self, shots: Array, packed: bool, given: CallerEvidence
    ) -> tuple[Any, Callable[[slice], Evidence] | None]:
        """Returns the engine, and a function that lays out the evidence for a slice of the shots."""
        edge_reweights, erasures, misreadings = given
        if edge_reweights is None and erasures is None and misreadings is None:
            return self._engine, None
        if erasures is not None and not isinstance(self._source, Faults):
            raise ValueError(
                "erasures is for check matrices. With a stim model, use heralds or edge_reweights."
            )
        if misreadings is not None and not isinstance(self._source, stim.Circuit):
            raise ValueError("Soft readout needs the circuit. Build the decoder with from_stim_circuit.")
        target = self._usual if misreadings is None else self._soft[0]
        factors: checks.Source = no_entries
        weights = factors
        if misreadings is not None:
            chances = checks.checked_misreadings(misreadings, len(shots), len(self._soft[1]))
            factors = functools.partial(self._soft_factors, shots, packed, chances)
        if erasures is not None:
            factors = checks.checked_erasures(erasures, len(shots), target.num_faults)
        if edge_reweights is not None:
            target.engine.edges.check_is_graph()
            weights = checks.checked_reweights(edge_reweights, len(shots), target.engine.edges, target.keys)
        return target.engine, lambda some: target.engine.heralds.evidence._replace(
            factors=factors(some), edges_of_column=target.columns, weights=weights(some), is_given=True
        )

    def _soft_factors(self, shots: Array, packed: bool, chances: Array, some: slice) -> Lists:
        target, fault_of = self._soft
        heralds, columns = target.engine.heralds, fault_of[fault_of >= 0]
        chances = chances[some][:, fault_of >= 0].astype(np.float64)
        factors = (1 - 2 * chances) / (1 - 2 * PROBE)
        if len(soft := heralds.soft):
            bits = shots[some, soft >> 3] >> (soft & 7) & 1 if packed else shots[some, soft]
            edges, more = heralds.read_softly(bits, columns, chances)
            columns, factors = np.append(columns, target.num_faults + edges), np.hstack([factors, more])
        starts = len(columns) * np.arange(len(factors) + 1)
        return entry_lists(starts, np.tile(columns, len(factors)), factors.ravel())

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
            self._build(
                faults._replace(probability=probability, weight=np.clip(faults.weight, -heavy, heavy))
            )
        )

    @functools.cached_property
    def _soft(self) -> tuple[_Target, Array]:
        faults, fault_of = faults_with_misreadings(self._source)
        return _Target(self._build(faults, fault_of)), fault_of
