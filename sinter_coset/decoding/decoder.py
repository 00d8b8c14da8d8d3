"""The decoder for one error model, as Python callers see it."""

import os
from pathlib import Path
from typing import Any, Self

import numpy as np
import scipy.sparse
import stim

from sinter_coset._checks import check_choice
from sinter_coset._files.stim_files import load_circuit, load_model
from sinter_coset._numba.jit import Array
from sinter_coset.decoding import porting
from sinter_coset.decoding.correlated.engine import Engine
from sinter_coset.decoding.evidence.per_shot import PerShot
from sinter_coset.decoding.forests.plans import Request
from sinter_coset.model.check_matrix import faults_of_check_matrix
from sinter_coset.model.shots import checked_shots
from sinter_coset.model.stim_model import checked_circuit, checked_model, faults_of_model, model_of_circuit

_BYTES = np.dtype(np.bool_), np.dtype(np.uint8)
_REQUESTS = Request(correlated=False), Request(correlated=True)
_Path = str | os.PathLike[str]


class CosetEnsemble(porting.Refusals):
    """A coset ensemble decoder for one graphlike error model.

    Build one from a stim model, a circuit or a check matrix, as you would a `pymatching.Matching`. Every
    way takes the settings of `CosetEnsembleDecoder` as keywords. A built decoder can be pickled and
    shared between threads, and releases the GIL while it decodes.
    """

    def __init__(
        self,
        graph: Any = None,
        weights: Any = None,
        error_probabilities: Any = None,
        repetitions: int | None = None,
        timelike_weights: Any = None,
        measurement_error_probabilities: Any = None,
        *,
        faults_matrix: Any = None,
        merge_strategy: str = "smallest-weight",
        use_virtual_boundary_node: bool = False,
        **settings: Any,
    ) -> None:
        """Builds from a stim.DetectorErrorModel, a stim.Circuit, or matrices of 0 and 1.

        Args:
            graph: As a matrix, dense or sparse, it is checks by faults, with at most two ones in a column.
            weights: log((1 - p) / p) for each fault, on any scale, or one number for all. The default is 1.
            error_probabilities: p for each fault, or one number for all. Used if there are no `weights`.
            repetitions: Rounds of noisy measurement. Check c of round r is detector r * checks + c.
            timelike_weights: The weight of a measurement error, for each check or for all.
            measurement_error_probabilities: The same as p. Used if there are no weights of either kind.
            faults_matrix: Observables by faults. With the default, a prediction lists the faults themselves.
            merge_strategy: The weight that `return_weight` gives to equal columns: "smallest-weight" or
                "independent". Decoding always counts them as independent.
            use_virtual_boundary_node: Makes no difference.
        """
        given = {
            "graph": graph,
            "weights": weights,
            "error_probabilities": error_probabilities,
            "repetitions": repetitions,
            "timelike_weights": timelike_weights,
            "measurement_error_probabilities": measurement_error_probabilities,
            "faults_matrix": faults_matrix,
        }
        graph = porting.with_old_names(given, settings).pop("graph")
        self._settings, self._correlates = porting.settings_of(settings)
        check_choice("merge_strategy", merge_strategy, ("smallest-weight", "independent"))
        if isinstance(graph, stim.Circuit | stim.DetectorErrorModel):
            if extra := [name for name, value in given.items() if value is not None]:
                raise TypeError(
                    f"{extra[0]} is for check matrices. Leave it out: stim's models have their own."
                )
            faults = faults_of_model(model_of_circuit(graph) if isinstance(graph, stim.Circuit) else graph)
            source = graph.copy() if isinstance(graph, stim.Circuit) else None
        elif isinstance(graph, list | tuple) or hasattr(graph, "__array__") or scipy.sparse.issparse(graph):
            source = faults = faults_of_check_matrix(graph, **given)
        else:
            raise TypeError(f"There is no graph to read in a {type(graph).__name__}. {porting.BUILD_WHOLE}")
        self._engine = Engine(faults, self._settings, merge_strategy == "independent")
        self._per_shot = PerShot(self._engine, source)
        self._num_detectors, self._num_observables = faults.detectors.shape[1], faults.observables.shape[1]
        self._shape = (self._num_detectors,)

    @classmethod
    def from_detector_error_model(cls, model: stim.DetectorErrorModel, **settings: Any) -> Self:
        """Builds from an error model made with `decompose_errors=True`."""
        return cls(checked_model(model), **settings)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit, **settings: Any) -> Self:
        """Builds from a noisy circuit, by way of the error model that sinter would derive."""
        return cls(checked_circuit(circuit), **settings)

    @classmethod
    def from_detector_error_model_file(cls, dem_path: _Path, **settings: Any) -> Self:
        return cls(load_model(Path(dem_path)), **settings)

    @classmethod
    def from_stim_circuit_file(cls, stim_circuit_path: _Path, **settings: Any) -> Self:
        return cls(load_circuit(Path(stim_circuit_path)), **settings)

    @classmethod
    def from_check_matrix(
        cls,
        check_matrix: Any = None,
        weights: Any = None,
        error_probabilities: Any = None,
        repetitions: int | None = None,
        timelike_weights: Any = None,
        measurement_error_probabilities: Any = None,
        *,
        faults_matrix: Any = None,
        **settings: Any,
    ) -> Self:
        """Builds from matrices with a column for each fault. The arguments are the constructor's."""
        in_time = repetitions, timelike_weights, measurement_error_probabilities
        return cls(
            check_matrix, weights, error_probabilities, *in_time, faults_matrix=faults_matrix, **settings
        )

    @property
    def num_detectors(self) -> int:
        return self._num_detectors

    @property
    def num_observables(self) -> int:
        return self._num_observables

    num_fault_ids = num_observables

    def decode(
        self,
        syndrome: Any,
        *,
        return_weight: bool = False,
        return_gap: bool = False,
        enable_correlations: bool | None = None,
        edge_reweights: Any = None,
        erasures: Any = None,
        measurement_error_probabilities: Any = None,
        **unknown: Any,
    ) -> Any:
        """Predicts the observables of one shot. The keywords are as for `decode_batch`, for one shot.

        Args:
            syndrome: 0 or 1 for each detector. With `repetitions` it may be 2D, checks by rounds.

        Returns:
            A uint8 array of shape (num_observables,), followed by the weight and the gap if asked for.
        """
        if unknown:
            porting.refuse_keywords(self.decode, unknown)
        # Loops over single shots are common, and the batch's steps would take most of their time.
        is_usual = edge_reweights is None and erasures is None and measurement_error_probabilities is None
        if is_usual and not (return_weight or return_gap):
            if (
                type(syndrome) is not np.ndarray
                or syndrome.shape != self._shape
                or syndrome.dtype not in _BYTES
            ):
                shot = porting.flat_syndrome(syndrome, self._num_detectors)[None]
                syndrome = checked_shots(shot, self._num_detectors, packed=False)[0].astype(np.bool_)
            request = _REQUESTS[self._uses_correlations(enable_correlations)]
            prediction = self._engine.decode_one(np.frombuffer(syndrome.tobytes(), np.uint8), request)
            if prediction is not None:
                return prediction
        result = self.decode_batch(
            porting.flat_syndrome(syndrome, self._num_detectors)[None],
            return_weights=return_weight,
            return_gaps=return_gap,
            enable_correlations=enable_correlations,
            **_as_batch(edge_reweights, erasures, measurement_error_probabilities),
        )
        return (
            (result[0][0], *(float(each[0]) for each in result[1:]))
            if isinstance(result, tuple)
            else result[0]
        )

    def decode_batch(
        self,
        shots: Any,
        *,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        return_weights: bool = False,
        return_gaps: bool = False,
        enable_correlations: bool | None = None,
        edge_reweights: Any = None,
        erasures: Any = None,
        measurement_error_probabilities: Any = None,
        **unknown: Any,
    ) -> Any:
        """Predicts the observables of many shots.

        Args:
            shots: A row for each shot, with 0 or 1 for each detector.
            bit_packed_shots: The rows are uint8, eight detectors to a byte, lowest bit first.
            bit_packed_predictions: Pack the predictions in the same way.
            return_weights: Also return the summed weight of each correction's edges, as float64.
            return_gaps: Also return each shot's gap, in nats, as float64. It estimates the log odds
                of the chosen coset against the next, and is capped at 32.
            enable_correlations: Use the correlated ensemble, which the decoder must be built for. The
                default is True if it was built with `correlated=True`.
            edge_reweights: For each shot, None or rows of two detectors and the weight that their edge has
                in that shot. -1 is the boundary.
            erasures: For a check matrix, shots by faults: 1 where a fault's probability is 1/2.
            measurement_error_probabilities: For a circuit, shots by measurements: the chance that each was
                misread. It replaces the measurement's own noise, as in `M(p)`.

        Returns:
            A uint8 array with a row for each shot, followed by the weights and the gaps if asked for.

        Raises:
            ValueError: The array has the wrong shape or dtype, no faults of the model explain a shot, or
                one of the last three arguments has a wrong shape, a NaN or an edge that does not exist.
        """
        if unknown:
            porting.refuse_keywords(self.decode_batch, unknown)
        shots = checked_shots(shots, self._num_detectors, packed=bit_packed_shots)
        request = Request(self._uses_correlations(enable_correlations), return_gaps, return_weights)
        engine, given = self._per_shot.check(
            len(shots), edge_reweights, erasures, measurement_error_probabilities
        )
        predictions, gaps, _, weights = engine.decode(shots, bit_packed_shots, request, given)
        if not bit_packed_predictions and self._num_observables != 1:
            predictions = np.unpackbits(predictions, axis=1, count=self._num_observables, bitorder="little")
        extras = ([weights] if return_weights else []) + ([gaps] if return_gaps else [])
        return (predictions, *extras) if extras else predictions

    def decode_to_edges_array(
        self,
        syndrome: Any,
        *,
        enable_correlations: bool | None = None,
        edge_reweights: Any = None,
        erasures: Any = None,
        measurement_error_probabilities: Any = None,
        **unknown: Any,
    ) -> Array:
        """Returns a correction in the predicted coset, as int64 rows of two detectors; -1 is the boundary."""
        if unknown:
            porting.refuse_keywords(self.decode_to_edges_array, unknown)
        shot = porting.flat_syndrome(syndrome, self._num_detectors)
        shots = checked_shots(shot[None], self._num_detectors, packed=False)
        correlated = self._uses_correlations(enable_correlations)
        engine, given = self._per_shot.check(
            1, *_as_batch(edge_reweights, erasures, measurement_error_probabilities).values()
        )
        correction = engine.decode(shots, False, Request(correlated, with_edges=True), given).corrections
        ends = engine.edges.ends[correction.indices].astype(np.int64)
        ends[ends == self._num_detectors] = -1
        return ends[ends[:, 0] >= 0]

    def decode_to_matched_dets_array(self, syndrome: Any, **keywords: Any) -> Array:
        """Returns the detection events that the correction joins, as int64 pairs; -1 is the boundary."""
        edges = self.decode_to_edges_array(syndrome, **keywords)
        return porting.path_ends(edges, porting.flat_syndrome(syndrome, self._num_detectors))

    def decode_to_matched_dets_dict(self, syndrome: Any, **keywords: Any) -> dict[int, int | None]:
        """Maps each detection event to its partner, or to None for the boundary."""
        pairs = self.decode_to_matched_dets_array(syndrome, **keywords).tolist()
        return {a: None if b < 0 else b for pair in pairs for a, b in (pair, pair[::-1]) if a >= 0}

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """sinter's interface. With `discard_below_gap`, each prediction ends in sinter's discard byte."""
        shots = checked_shots(bit_packed_detection_event_data, self._num_detectors, packed=True)
        return self._engine.with_discards(self._engine.decode(shots, True, self._engine.for_sinter))

    def __repr__(self) -> str:
        return f"<CosetEnsemble with {self.num_detectors} detectors and {self.num_observables} observables>"

    def _uses_correlations(self, asked: bool | None) -> bool:
        if asked and not self._settings.correlated:
            raise ValueError("To decode with correlations, build the decoder with enable_correlations=True.")
        return bool(self._correlates if asked is None else asked)


def _as_batch(*of_one_shot: Any) -> dict[str, Any]:
    names = "edge_reweights", "erasures", "measurement_error_probabilities"
    return {name: None if value is None else [value] for name, value in zip(names, of_one_shot, strict=True)}
