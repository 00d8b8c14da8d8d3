"""The door. What a caller knows of single shots becomes those shots' own weights, for the one pipeline.

Evidence that only repeats the model gives no weights, so it changes no answer.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import Lists
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.core.evidence import checks
from sinter_coset.decoding.core.evidence.lists import Evidence, entry_lists, no_entries
from sinter_coset.decoding.pymatching_api.sources import MatrixSource
from sinter_coset.decoding.readings import Reading, Readings
from sinter_coset.graph.edges import weight_of
from sinter_coset.model.probes import PROBE


class CallerEvidence(NamedTuple):
    """These are keywords of `decode_batch`."""

    edge_reweights: Any = None
    erasures: Any = None
    measurement_error_probabilities: Any = None
    error_probabilities: Any = None

    @property
    def is_empty(self) -> bool:
        return self[0] is self[1] is self[2] is self[3] is None


class ShotWeights:
    """Checks a batch's evidence, and lays it out for whichever engine of the pipeline asks."""

    def __init__(self, readings: Readings, shots: Array, packed: bool, given: CallerEvidence) -> None:
        reweights, erasures, misreadings, priors = given
        source, count = readings.source, len(shots)
        if erasures is not None and not isinstance(source, MatrixSource):
            raise ValueError(
                "erasures is for check matrices. With a stim model, use heralds or error_probabilities."
            )
        if misreadings is not None and source.circuit is None:
            raise ValueError("Soft readout needs the circuit. Build the decoder with from_stim_circuit.")
        if priors is not None and not given._replace(error_probabilities=None).is_empty:
            raise ValueError(
                "error_probabilities replaces every weight, so give no other evidence beside it. "
                "An erased fault has the probability 0.5."
            )
        self._shots, self._packed, self._priors, self._misreadings = shots, packed, None, None
        self._erasures: checks.Source = no_entries
        self._reweights: checks.Source = no_entries
        self.is_changed: Array = np.zeros(count, bool)
        self.reading: Reading = readings.usual
        if priors is not None:
            if self.reading.engine.heralds.is_herald.any():
                raise ValueError(
                    'Heralds would change error_probabilities again. Build the decoder with heralds="ignore".'
                )
            usual = self.reading.faults.probability
            self._priors = checks.checked_chances("error_probabilities", priors, (count, len(usual)), "fault")
            self.is_changed = _differ(self._priors, usual)
            self.reading = readings.for_priors if self.is_changed.any() else self.reading
        if misreadings is not None:
            usual, name = readings.misreading_chances, "measurement_error_probabilities"
            chances = checks.checked_chances(name, misreadings, (count, len(usual)), "measurement")
            self.is_changed = _differ(chances, usual)
            if self.is_changed.any():
                (self.reading, self._fault_of), self._misreadings = readings.soft, chances
        if erasures is not None:
            self._erasures = checks.checked_erasures(erasures, count, len(self.reading.faults.probability))
            self.is_changed = np.diff(self._erasures(slice(0, count)).start) > 0
        if isinstance(source, MatrixSource) and self._priors is None:
            self.reading = readings.with_every_fault
        if reweights is not None:
            rows = checks.checked_rows(reweights, count)
            if len(rows.items):
                readings.check_is_true_graph()
                engine = self.reading.engine
                self._reweights = checks.checked_reweights(rows, engine.edges, engine.weights)
                self.is_changed |= np.diff(self._reweights(slice(0, count)).start) > 0

    def __call__(self, some: slice, engine: Engine) -> Evidence:
        factors, weights = self._erasures(some), no_entries(some)
        if self._misreadings is not None:
            factors = self._soft_factors(engine, self._misreadings, some)
        if self._priors is not None:
            weights = _prior_weights(engine, self._priors[some], self.is_changed[some])
        elif engine.edges is self.reading.engine.edges:  # A shot with reweighted edges is never handed on.
            weights = self._reweights(some)
        return engine.heralds.evidence._replace(
            factors=factors,
            edges_of_column=engine.columns,
            weights=weights,
            is_given=True,
            has_priors=self._priors is not None,
        )

    def _soft_factors(self, engine: Engine, chances: Array, some: slice) -> Lists:
        """Lists the factor on the bias of each misreading in each shot, and on the edges of soft heralds."""
        fault_of, shots = self._fault_of, self._shots[some]
        columns, chances = fault_of[fault_of >= 0], chances[some][:, fault_of >= 0].astype(np.float64)
        factors = (1 - 2 * chances) / (1 - 2 * PROBE)
        if len(soft := engine.heralds.soft):
            bits = shots[:, soft >> 3] >> (soft & 7) & 1 if self._packed else shots[:, soft]
            edges, more = engine.heralds.read_softly(bits, columns, chances)
            columns = np.append(columns, len(engine.edges.fault_probability) + edges)
            factors = np.hstack([factors, more])
        return _in_rows(columns, factors, np.ones(len(shots), bool))


def _differ(chances: Array, usual: Array) -> Array:
    """Marks the rows that differ from the usual chances by more than single precision would round them."""
    differ = functools.partial(np.any, axis=1)
    return np.asarray(differ(chances > usual * (1 + 1e-6)) | differ(chances < usual * (1 - 1e-6)))


def _prior_weights(engine: Engine, priors: Array, is_changed: Array) -> Lists:
    """Lists each edge's weight in each shot, and then each whole fault's if the engine can use those."""
    priors, incidence = priors[is_changed].astype(np.float64), engine.edges.fault_edges
    # An edge is there when an odd number of its faults occur, so the biases 1 - 2p multiply.
    log_bias = np.log1p(-2 * np.clip(np.minimum(priors, 1 - priors), 1e-300, 0.5 - 1e-16))
    weights = weight_of(np.maximum(1e-300, -np.expm1(log_bias @ incidence) / 2))
    weights[(priors > 0.5).astype(np.uint8) @ incidence % 2 == 1] *= -1
    if engine.whole_faults is not None:
        weights = np.hstack(
            [weights, weight_of(np.maximum(1e-300, -np.expm1(log_bias @ engine.whole_faults) / 2))]
        )
    return _in_rows(np.arange(weights.shape[1]), weights, is_changed)


def _in_rows(indices: Array, values: Array, has_row: Array) -> Lists:
    """Gives each marked shot the same indices, with its own row of values."""
    starts = len(indices) * np.append(0, np.cumsum(has_row))
    return entry_lists(starts, np.tile(indices, len(values)), values.ravel())
