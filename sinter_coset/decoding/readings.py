"""A source's faults with their pipeline.

Evidence may name a fault that the model lacks, such as a column that cannot occur or one measurement's
misreading. The source is then read again with those faults, and gets the same pipeline.
"""

import dataclasses
import functools

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.building import calibrated_engine
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine, EvidenceIn
from sinter_coset.decoding.core.errors import ErrorFinder
from sinter_coset.decoding.hand_over import Pipeline
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.pymatching_api.sources import Source
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import edges_as, edges_of_faults, weight_of
from sinter_coset.model.faults import Faults, Sparse, modulo_two
from sinter_coset.model.measurements import faults_with_misreadings, misreading_chances

_IMPOSSIBLE = 1000  # A fault that cannot occur is given this many times the heaviest weight.


class Reading:
    def __init__(
        self, faults: Faults, settings: Settings, merges_independently: bool, misreadings: Array | None = None
    ) -> None:
        self.engine, model = calibrated_engine(faults, settings, merges_independently, misreadings)
        self.faults, self.has_edges = faults, model.has_edges
        self._finders: dict[Engine, ErrorFinder] = {}

    def errors(
        self, shots: Array, packed: bool, correlated: bool, evidence: EvidenceIn | None, num_threads: int = 1
    ) -> Array:
        """Returns a light set of the faults for each shot, in the predicted coset."""
        engine, request = self.engine, Request(correlated, with_edges=True)
        usual = engine.decode(shots, packed, request, evidence, num_threads)
        # A prediction leaves most of a shot as matching has it, which whole faults could still lighten.
        if isinstance(engine, Pipeline) and engine.num_harmful:
            engine = engine.second
        elif not (
            engine.has_idle_basis
            if isinstance(engine, HypergraphEngine)
            else correlated and not engine.settings.is_union_find
        ):
            return self._errors_of(engine, usual.corrections)
        other = engine.decode(shots, packed, request._replace(is_thorough=True), evidence, num_threads)
        errors = np.zeros((len(shots), len(self.faults.probability)), np.uint8)
        agrees = np.all(usual.predictions == other.predictions, axis=1)
        errors[agrees] = self._errors_of(engine, other.corrections[agrees])
        errors[~agrees] = self._errors_of(self.engine, usual.corrections[~agrees])
        return errors

    def ends_of(self, correction: Sparse) -> Array:
        """Writes one correction as rows of two detectors, with -1 for the boundary."""
        ends = self.engine.edges.ends
        if self.engine.name != "graph":
            ends, edges_of = self._split
            correction = modulo_two(correction @ edges_of)
        ends = ends[correction.indices].astype(np.int64)
        ends[ends == self.engine.edges.num_detectors] = -1
        return ends[ends[:, 0] >= 0]

    @functools.cached_property
    def _split(self) -> tuple[Array, Sparse]:
        """The ends of the graph's edges, and a row of those for each hyperedge."""
        edges = edges_of_faults(self.faults)
        return edges.ends, edges_as(self.engine.edges, edges)

    def _errors_of(self, engine: Engine, corrections: Sparse) -> Array:
        if engine not in self._finders:
            self._finders[engine] = ErrorFinder(self.faults, engine.edges)
        return self._finders[engine].errors_of(corrections)


class Readings:
    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self._settings = source, settings
        self.built: list[Reading] = []
        self.usual = self._read(source.read())

    def check_has_edges(self) -> None:
        if not self.usual.has_edges:
            raise ValueError(
                "This model is not graphlike, so it has no edges to list, edit or reweight. decode_errors "
                "gives a correction, and error_probabilities gives a shot its own weights."
            )

    def check_is_true_graph(self) -> None:
        self.check_has_edges()
        if self._has_harmful_faults:
            raise ValueError(
                "This model is no true graph: its edges alone would decode it far worse, so they cannot be "
                "edited or reweighted. error_probabilities gives a shot its own weights. To keep the graph "
                'whatever it costs, build the decoder with engine="graph".'
            )

    @functools.cached_property
    def _has_harmful_faults(self) -> bool:
        engine = self.usual.engine
        if engine.name != "graph":
            engine = Reading(
                self.usual.faults, dataclasses.replace(self._settings, engine="auto"), False
            ).engine
        return isinstance(engine, Pipeline) and engine.num_harmful > 0

    @functools.cached_property
    def with_every_fault(self) -> Reading:
        """A fault that cannot occur, or must, has no edge in the usual reading."""
        faults = self.usual.faults
        weight = weight_of(faults.probability) if faults.weight is None else faults.weight
        if np.isfinite(weight).all():
            return self.usual
        heavy = min(1e300, _IMPOSSIBLE * np.max(np.abs(weight), initial=1, where=np.isfinite(weight)))
        probability = np.clip(faults.probability, np.finfo(float).tiny, 1 - np.finfo(float).eps)
        given = None if faults.weight is None else np.clip(weight, -heavy, heavy)
        return self._read(faults._replace(probability=probability, weight=given))

    @functools.cached_property
    def for_priors(self) -> Reading:
        """Probabilities need a scale in nats. If the model's weights are on another, 5% sets it."""
        faults = self.usual.faults
        if faults.is_in_nats or self.usual.engine.is_in_nats:
            return self.with_every_fault
        probability = np.full(len(faults.probability), 0.05)
        return self._read(
            faults._replace(probability=probability, weight=weight_of(probability), is_in_nats=True)
        )

    @functools.cached_property
    def soft(self) -> tuple[Reading, Array]:
        """The reading with a fault for each misreading, and each measurement's fault or NONE."""
        faults, fault_of = faults_with_misreadings(self.source.circuit)
        return self._read(faults, fault_of), fault_of

    @functools.cached_property
    def misreading_chances(self) -> Array:
        return misreading_chances(self.source.circuit)

    def _read(self, faults: Faults, misreadings: Array | None = None) -> Reading:
        self.built.append(Reading(faults, self._settings, self.source.merges_independently, misreadings))
        # The faults that another reading adds are placeholders, so only the usual one can be sampled.
        self.built[-1].engine.calibrated = self.built[0].engine.calibrated
        return self.built[-1]
