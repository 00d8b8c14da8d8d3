"""The decoder for one error model, as Python callers see it."""

from typing import Any, Self

import numpy as np
import scipy.sparse
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.engine import Engine
from sinter_coset.decoding.settings import MAX_GAP, Settings
from sinter_coset.graph.check_matrix import faults_of_check_matrix
from sinter_coset.graph.edges import LABEL_BITS, edges_of_faults
from sinter_coset.graph.faults import Faults
from sinter_coset.graph.shots import checked_shots
from sinter_coset.graph.stim_model import faults_of_model, model_of_circuit
from sinter_coset.graph.table import UNITS_PER_NAT


class CosetEnsemble:
    """A coset ensemble decoder for one graphlike error model.

    Build one with a `from_...` method. Each takes the settings of `CosetEnsembleDecoder` as keywords.
    A built decoder can be pickled and shared between threads, and releases the GIL while it decodes.
    """

    def __init__(self, faults: Faults, settings: Settings) -> None:
        if not isinstance(faults, Faults):
            raise TypeError(
                "Use CosetEnsemble.from_detector_error_model, from_stim_circuit or from_check_matrix."
            )
        edges = edges_of_faults(faults, ignore_hyperedges=settings.hyperedges == "ignore")
        self._engine, self._discard_below_gap = Engine(edges, settings), settings.discard_below_gap
        self._num_detectors = edges.num_detectors
        self._ends, self._observables, self._presumed = edges.ends, edges.observables, edges.presumed
        self._presumed_label = np.bitwise_xor.reduce(edges.label[edges.presumed])

    @classmethod
    def from_detector_error_model(cls, model: stim.DetectorErrorModel, **settings: Any) -> Self:
        """Builds from an error model made with `decompose_errors=True`."""
        checked = Settings(**settings)
        return cls(faults_of_model(model), checked)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit, **settings: Any) -> Self:
        """Builds from a noisy circuit, by way of the error model that sinter would derive."""
        checked = Settings(**settings)
        return cls(faults_of_model(model_of_circuit(circuit)), checked)

    @classmethod
    def from_check_matrix(
        cls,
        check_matrix: Any,
        weights: Any = None,
        error_probabilities: Any = None,
        *,
        faults_matrix: Any = None,
        **settings: Any,
    ) -> Self:
        """Builds from dense or sparse matrices of 0 and 1, with a column for each fault.

        Args:
            check_matrix: Detectors by faults, with at most two ones in a column.
            weights: log((1 - p) / p) for each fault, or one number for all.
            error_probabilities: p for each fault, or one number for all. Give this or `weights`.
            faults_matrix: Observables by faults. The default is the identity, so that a prediction
                lists the faults themselves, which is far slower.
        """
        checked = Settings(**settings)
        return cls(faults_of_check_matrix(check_matrix, weights, error_probabilities, faults_matrix), checked)

    @property
    def num_detectors(self) -> int:
        return self._num_detectors

    @property
    def num_observables(self) -> int:
        return int(self._observables.shape[1])

    def decode(self, syndrome: Any, *, return_gap: bool = False) -> Any:
        """Predicts the observables of one shot.

        Args:
            syndrome: 0 or 1 for each detector, with a bool or integer dtype.
            return_gap: Also return the shot's gap, in nats.

        Returns:
            A uint8 array of shape (num_observables,), or that and the gap.
        """
        result = self.decode_batch(_as_batch(syndrome), return_gaps=return_gap)
        return (result[0][0], float(result[1][0])) if return_gap else result[0]

    def decode_batch(
        self,
        shots: Any,
        *,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        return_gaps: bool = False,
    ) -> Any:
        """Predicts the observables of many shots.

        Args:
            shots: A row for each shot: 0 or 1 for each detector, with a bool or integer dtype.
            bit_packed_shots: The rows are uint8, eight detectors to a byte, lowest bit first.
            bit_packed_predictions: Pack the predictions in the same way.
            return_gaps: Also return each shot's gap, in nats, as float64. It estimates the log odds
                of the chosen coset against the next, and is capped at 32.

        Returns:
            A uint8 array with a row for each shot, or that and the gaps.

        Raises:
            ValueError: The array has the wrong shape or dtype, or no faults of the model explain a shot.
        """
        packed, gaps = self._predict(shots, bit_packed_shots, return_gaps)
        if not bit_packed_predictions:
            packed = np.unpackbits(packed, axis=1, count=self.num_observables, bitorder="little")
        return (packed, gaps) if return_gaps else packed

    def decode_to_edges_array(self, syndrome: Any) -> Array:
        """Returns a correction in the predicted coset, as int64 rows of two detectors; -1 is the boundary."""
        shots = checked_shots(_as_batch(syndrome), self.num_detectors, packed=False)
        [(_, results)] = self._engine.run(shots, packed=False, with_gaps=False, with_edges=True)
        ends = self._ends[results.flipped[0] ^ self._presumed].astype(np.int64)
        ends[ends == self.num_detectors] = -1
        return ends[ends[:, 0] >= 0]

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """sinter's interface. With `discard_below_gap`, each prediction ends in sinter's discard byte."""
        threshold = self._discard_below_gap
        predictions, gaps = self._predict(bit_packed_detection_event_data, True, threshold is not None)
        return predictions if threshold is None else np.column_stack([predictions, gaps < threshold])

    def __repr__(self) -> str:
        return f"<CosetEnsemble with {self.num_detectors} detectors and {self.num_observables} observables>"

    def _predict(self, shots: Any, packed: bool, with_gaps: bool) -> tuple[Array, Array]:
        """Returns packed predictions, and gaps that mean nothing without `with_gaps`."""
        shots = checked_shots(shots, self.num_detectors, packed=packed)
        is_wide, num_bytes = self.num_observables > LABEL_BITS, -(-self.num_observables // 8)
        predictions, gaps = np.empty((len(shots), num_bytes), np.uint8), np.empty(len(shots))
        for rows, results in self._engine.run(shots, packed=packed, with_gaps=with_gaps, with_edges=is_wide):
            if is_wide:
                correction = scipy.sparse.csr_array(results.flipped ^ self._presumed, dtype=np.uint8)
                predictions[rows] = np.packbits((correction @ self._observables).toarray() & 1, 1, "little")
            else:
                labels = results.labels ^ self._presumed_label
                predictions[rows] = labels[:, None].view(np.uint8)[:, :num_bytes]
            if with_gaps:
                gaps[rows] = np.minimum(results.gaps / UNITS_PER_NAT, MAX_GAP)
        return predictions, gaps


def _as_batch(syndrome: Any) -> Array:
    syndrome = np.asarray(syndrome)
    if syndrome.ndim != 1:
        raise ValueError(
            f"Expected one shot as a 1D array, not shape {syndrome.shape}. Use decode_batch for many."
        )
    return syndrome[None]
