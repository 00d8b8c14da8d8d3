"""The engines behind one `CosetEnsemble`.

Most calls use the usual one, and the others are built when needed.
"""

import dataclasses
import functools

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.choice import engine_of, prepared
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.core.errors import ErrorFinder
from sinter_coset.decoding.pymatching_api.sources import Source
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import Edges, edges_of_faults, weight_of
from sinter_coset.model.faults import Faults, Sparse
from sinter_coset.model.measurements import faults_with_misreadings

_IMPOSSIBLE = 1000  # A fault that cannot occur is given this many times the heaviest weight.


class Variants:
    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self._settings = source, settings
        model = prepared(settings, source.read())
        self.usual = engine_of(model, settings, source.merges_independently)
        self._is_graph, self._has_edges = model.is_graph, model.has_edges
        self._faults: dict[Engine, Faults] = {}  # The usual engine's are read again if they are needed.
        self._finders: dict[Engine, ErrorFinder] = {}
        self._splits: dict[Engine, Edges] = {}

    def engines(self) -> list[Engine]:
        """Lists those that have been built."""
        others = self.graph.engines() if "graph" in vars(self) and self.graph is not self else []
        return [self.usual, *self._faults, *others]

    def check_has_edges(self) -> None:
        if not self._has_edges:
            raise ValueError(
                "This model is not graphlike, so it has no edges to list, edit or reweight. decode_errors "
                "gives a correction, and error_probabilities gives a shot its own weights."
            )

    @functools.cached_property
    def graph(self) -> "Variants":
        """The same model on the graph engine, which is the only one that can reweight an edge."""
        self.check_has_edges()
        return (
            self
            if self._is_graph
            else Variants(self.source, dataclasses.replace(self._settings, engine="graph"))
        )

    @functools.cached_property
    def with_every_fault(self) -> Engine:
        """A fault that cannot occur, or must, has no edge in the usual engine. A single shot may need one."""
        faults = self.source.read()
        possible = _all_possible(faults)
        return self.usual if possible is faults else self._built(possible)

    @functools.cached_property
    def for_priors(self) -> Engine:
        """Probabilities need an engine whose weights are in nats. If none were given, 5% sets its scale.

        The graph engine keeps the model's own correlations, so a correlated decoder leaves it if it may.
        """
        faults = self.source.read()
        is_free = self._settings.engine == "auto" and not self._settings.is_union_find
        if (
            self._is_graph
            and is_free
            and self._settings.correlated
            and np.any(np.diff(faults.piece_fault) == 0)
        ):
            return self._built(_all_possible(faults), is_graph=False)
        if faults.is_in_nats:
            return self.with_every_fault
        probability = np.full(len(faults.probability), 0.05)
        return self._built(
            faults._replace(probability=probability, weight=weight_of(probability), is_in_nats=True)
        )

    @functools.cached_property
    def soft(self) -> tuple[Engine, Array]:
        """The engine with a fault for each misreading, and each measurement's fault or NONE."""
        faults, fault_of = faults_with_misreadings(self.source.circuit)
        return self._built(faults, fault_of), fault_of

    def errors_of(self, engine: Engine, corrections: Sparse) -> Array:
        """Writes corrections that one of these engines found as its model's errors."""
        if engine not in self._finders:
            self._finders[engine] = ErrorFinder(self._faults.get(engine) or self.source.read(), engine.edges)
        return self._finders[engine].errors_of(corrections)

    def ends_of(self, engine: Engine, correction: Sparse) -> Array:
        """Writes one correction as rows of two detectors, with -1 for the boundary."""
        if engine.edges.wide is None:
            ends = engine.edges.ends[correction.indices].astype(np.int64)
        else:  # The correction is whole faults, each of which has its edges.
            if engine not in self._splits:
                self._splits[engine] = edges_of_faults(self._faults.get(engine) or self.source.read())
            edges = self._splits[engine]
            ends = edges.ends[self.errors_of(engine, correction)[0] @ edges.fault_edges % 2 == 1].astype(
                np.int64
            )
        ends[ends == engine.edges.num_detectors] = -1
        return ends[ends[:, 0] >= 0]

    def _built(self, faults: Faults, misreadings: Array | None = None, is_graph: bool = True) -> Engine:
        model = prepared(self._settings, faults, misreadings, is_graph=self._is_graph and is_graph)
        engine = engine_of(model, self._settings, self.source.merges_independently)
        self._faults[engine] = faults
        return engine


def _all_possible(faults: Faults) -> Faults:
    """Returns the faults with finite weights. If they have those already, it returns the same object."""
    weight = weight_of(faults.probability) if faults.weight is None else faults.weight
    if np.isfinite(weight).all():
        return faults
    heavy = min(1e300, _IMPOSSIBLE * np.max(np.abs(weight), initial=1, where=np.isfinite(weight)))
    probability = np.clip(faults.probability, np.finfo(float).tiny, 1 - np.finfo(float).eps)
    given = None if faults.weight is None else np.clip(weight, -heavy, heavy)
    return faults._replace(probability=probability, weight=given)
