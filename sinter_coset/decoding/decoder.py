"""The decoder for one error model, as Python callers see it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, overload

import numpy as np
import scipy.sparse
import stim

from sinter_coset._files.stim_files import load_circuit, load_model
from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import check_choice
from sinter_coset._support.pickling import OwnsItsArrays
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine, EvidenceIn
from sinter_coset.decoding.per_shot import CallerEvidence, ShotWeights
from sinter_coset.decoding.pymatching_api import arguments
from sinter_coset.decoding.pymatching_api.porting import MatchingGraph
from sinter_coset.decoding.pymatching_api.sources import MatrixSource, Source, StimSource
from sinter_coset.decoding.readings import Reading, Readings
from sinter_coset.decoding.settings import settings_of
from sinter_coset.model.circuits import checked_circuit, checked_model
from sinter_coset.model.edge_list import EdgeList

_BYTES = np.dtype(np.bool_), np.dtype(np.uint8)
_Yes: TypeAlias = Literal[True]
_No: TypeAlias = Literal[False]
_Path = str | os.PathLike[str]


class CosetEnsemble(MatchingGraph, OwnsItsArrays):
    """A coset ensemble decoder for one error model, graphlike or not.

    Build one from a stim model, a circuit or a check matrix, as you would a `pymatching.Matching`. Every
    way takes the settings of `CosetEnsembleDecoder` as keywords. A built decoder can be pickled and
    shared between threads, and releases the GIL while it decodes.

    Examples:
        A repetition code of three bits, whose first bit is the observable:

        >>> import stim, sinter_coset
        >>> model = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
        >>> decoder = sinter_coset.CosetEnsemble(model)
        >>> decoder.decode_batch([[1, 0], [1, 1]]).tolist()
        [[1], [0]]
        >>> decoder.decode_errors([1, 1]).tolist()
        [0, 1, 0]
        >>> prediction, gap = decoder.decode([1, 0], return_gap=True)
        >>> round(gap, 1)  # The other explanation has one more fault, and so odds of 1 to 9.
        2.2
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
        """Builds from a stim model or circuit, matrices of 0 and 1, a graph, or nothing.

        Args:
            graph: As a matrix, dense or sparse, it is checks by faults.
            weights: log((1 - p) / p) for each fault, on any scale, or one number for all. The default is 1.
            error_probabilities: p for each fault, or one number for all. Used if there are no `weights`.
            repetitions: Rounds of noisy measurement. Check c of round r is detector r * checks + c.
            timelike_weights: The weight of a measurement error, for each check or for all.
            measurement_error_probabilities: The same as p. Used if there are no weights of either kind.
            faults_matrix: Observables by faults. With the default, a prediction lists the faults themselves.
            merge_strategy: For equal columns, as in pymatching. With "smallest-weight" and "independent"
                decoding adds them up, and only the weight that is returned differs.
            use_virtual_boundary_node: Changes only how `edges` and `boundary` show the boundary.
        """
        given = {
            "weights": weights,
            "error_probabilities": error_probabilities,
            "repetitions": repetitions,
            "timelike_weights": timelike_weights,
            "measurement_error_probabilities": measurement_error_probabilities,
            "faults_matrix": faults_matrix,
        }
        self._settings = settings_of(settings)
        if isinstance(graph, list | tuple) or hasattr(graph, "__array__") or scipy.sparse.issparse(graph):
            self._load(MatrixSource(graph, given, merge_strategy, use_virtual_boundary_node))
            return
        if extra := [name for name, value in given.items() if value is not None]:
            raise TypeError(
                f"{extra[0]} is for check matrices. Leave it out: models and graphs have their own."
            )
        if isinstance(graph, stim.Circuit | stim.DetectorErrorModel):
            check_choice("merge_strategy", merge_strategy, ("smallest-weight", "independent"))
            self._load(StimSource(graph, merge_strategy, self._settings))
        elif graph is None:
            self._load(Source(EdgeList()))
        elif hasattr(graph, "weighted_edge_list"):
            self.load_from_rustworkx(graph)
        elif hasattr(graph, "adjacency"):
            self.load_from_networkx(graph)
        else:
            raise TypeError(
                f"There is no graph to read in a {type(graph).__name__}. Pass a stim model or circuit, "
                "a check matrix, or a networkx or rustworkx graph."
            )

    def _load(self, source: Source) -> None:
        """A graph may be edited many times, so its engine is built only when it is needed."""
        self._built = None if type(source) is Source else Readings(source, self._settings)
        self._source = source

    @property
    def _readings(self) -> Readings:
        if self._built is None:
            self._built = Readings(self._source, self._settings)
        return self._built

    @property
    def _engine(self) -> Engine:
        return self._readings.usual.engine

    @classmethod
    def from_detector_error_model(cls, model: stim.DetectorErrorModel, **settings: Any) -> Self:
        """Builds from any error model, decomposed or not."""
        return cls(checked_model(model), **settings)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit, **settings: Any) -> Self:
        """Builds from a noisy circuit, by way of the error model that sinter would derive."""
        return cls(checked_circuit(circuit), **settings)

    @classmethod
    def from_detector_error_model_file(cls, dem_path: _Path, **settings: Any) -> Self:
        """Builds from the path of a stim error model."""
        return cls(load_model(Path(dem_path)), **settings)

    @classmethod
    def from_stim_circuit_file(cls, stim_circuit_path: _Path, **settings: Any) -> Self:
        """Builds from the path of a noisy stim circuit."""
        return cls(load_circuit(Path(stim_circuit_path)), **settings)

    @classmethod
    def from_check_matrix(
        cls,
        check_matrix: Any,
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
        if check_matrix is None:
            raise ValueError("Pass a check_matrix, with a row for each check and a column for each fault.")
        in_time = repetitions, timelike_weights, measurement_error_probabilities
        return cls(
            check_matrix, weights, error_probabilities, *in_time, faults_matrix=faults_matrix, **settings
        )

    def load_from_check_matrix(self, check_matrix: Any, *matrices: Any, **keywords: Any) -> None:
        """Replaces the model, and keeps the settings."""
        self._load(CosetEnsemble.from_check_matrix(check_matrix, *matrices, **keywords)._source)

    @property
    def num_detectors(self) -> int:
        """The number of entries in a shot."""
        return self._source.shape[0] - len(self._source.inner_boundary)

    @property
    def num_observables(self) -> int:
        """The number of entries in a prediction."""
        return self._source.shape[1]

    num_fault_ids = num_observables

    @property
    def engine(self) -> str:
        """Where every shot starts: "graph" or "hypergraph". `sinter-coset audit` says what is handed on."""
        return self._engine.name

    @property
    def num_impossible_shots(self) -> int:
        """With `impossible_shots="guess"`, how many shots so far no faults have explained."""
        return sum(reading.engine.num_impossible_shots for reading in self._readings.built)

    @property
    def model(self) -> stim.DetectorErrorModel:
        """The flattened error model, whose errors `decode_errors` and `error_probabilities` index."""
        return self._source.model

    @overload
    def decode(
        self, syndrome: Any, *, return_weight: _No = False, return_gap: _No = False, **rest: Any
    ) -> Array: ...
    @overload
    def decode(
        self, syndrome: Any, *, return_weight: _Yes, return_gap: _No = False, **rest: Any
    ) -> tuple[Array, float]: ...
    @overload
    def decode(
        self, syndrome: Any, *, return_weight: _No = False, return_gap: _Yes, **rest: Any
    ) -> tuple[Array, float]: ...
    @overload
    def decode(
        self, syndrome: Any, *, return_weight: _Yes, return_gap: _Yes, **rest: Any
    ) -> tuple[Array, float, float]: ...
    @overload
    def decode(self, syndrome: Any, **rest: Any) -> Array | tuple[Any, ...]: ...
    def decode(  # type: ignore[misc]
        self,
        syndrome: Any,
        *,
        return_weight: bool = False,
        return_gap: bool = False,
        enable_correlations: bool | None = None,
        edge_reweights: Any = None,
        erasures: Any = None,
        measurement_error_probabilities: Any = None,
        error_probabilities: Any = None,
    ) -> Array | tuple[Any, ...]:
        """Predicts the observables of one shot. The keywords are as for `decode_batch`, for one shot.

        Args:
            syndrome: 0 or 1 for each detector. With `repetitions` it may be 2D, checks by rounds.

        Returns:
            A uint8 array of shape (num_observables,), followed by the weight and the gap if asked for.
        """
        correlated = self._uses_correlations(enable_correlations)
        given = CallerEvidence(edge_reweights, erasures, measurement_error_probabilities, error_probabilities)
        # Loops over single shots are common, and the batch's steps would take most of their time.
        if given.is_empty and not (return_gap or return_weight or (engine := self._engine).repair):
            prediction = engine.decode_one(self._as_bytes(syndrome), correlated)
            if prediction is not None:
                return prediction
        shot, given = self._as_batch(syndrome, given)
        packed, *extras = self._decoded(shot, False, Request(correlated, return_gap, return_weight), given)
        prediction = np.unpackbits(packed[0], count=self.num_observables, bitorder="little")
        return (prediction, *(float(each[0]) for each in extras)) if extras else prediction

    @overload
    def decode_batch(
        self, shots: Any, *, return_weights: _No = False, return_gaps: _No = False, **rest: Any
    ) -> Array: ...
    @overload
    def decode_batch(
        self, shots: Any, *, return_weights: _Yes, return_gaps: _No = False, **rest: Any
    ) -> tuple[Array, Array]: ...
    @overload
    def decode_batch(
        self, shots: Any, *, return_weights: _No = False, return_gaps: _Yes, **rest: Any
    ) -> tuple[Array, Array]: ...
    @overload
    def decode_batch(
        self, shots: Any, *, return_weights: _Yes, return_gaps: _Yes, **rest: Any
    ) -> tuple[Array, Array, Array]: ...
    @overload
    def decode_batch(self, shots: Any, **rest: Any) -> Array | tuple[Any, ...]: ...
    def decode_batch(  # type: ignore[misc]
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
        error_probabilities: Any = None,
        num_threads: int = 1,
    ) -> Array | tuple[Array, ...]:
        """Predicts the observables of many shots.

        Args:
            shots: A row for each shot, with 0 or 1 for each detector.
            bit_packed_shots: The rows are uint8, eight detectors to a byte, lowest bit first.
            bit_packed_predictions: Pack the predictions in the same way.
            return_weights: Also return the summed weight of each correction's edges, as float64.
            return_gaps: Also return each shot's gap, in nats, as float64. It is the log odds that the
                prediction is right, and at most 32. The first call spends a few seconds on calibrating it.
            enable_correlations: Use the correlated ensemble, which the decoder must be built for. The
                default is True if it was built with `correlated=True`.
            edge_reweights: For each shot, None or rows of two detectors and the weight that their edge has
                in that shot. -1 is the boundary.
            erasures: For a check matrix, shots by faults: 1 where a fault's probability is 1/2.
            measurement_error_probabilities: For a circuit, shots by measurements: the chance that each was
                misread. It replaces the measurement's own noise, as in `M(p)`.
            error_probabilities: Shots by faults: the probability of each error of `model`, or of each column
                of the matrix, in that shot. They replace the model's own.
            num_threads: How many share the batch. It changes no answer.

        Returns:
            A uint8 array with a row for each shot, followed by the weights and the gaps if asked for.

        Raises:
            ValueError: The array has the wrong shape or dtype, no faults of the model explain a shot, or
                the evidence for a shot has a wrong shape, a NaN or an edge that does not exist.
        """
        request = Request(self._uses_correlations(enable_correlations), return_gaps, return_weights)
        given = CallerEvidence(edge_reweights, erasures, measurement_error_probabilities, error_probabilities)
        predictions, *extras = self._decoded(shots, bit_packed_shots, request, given, num_threads)
        if not bit_packed_predictions and self.num_observables != 1:
            predictions = np.unpackbits(predictions, axis=1, count=self.num_observables, bitorder="little")
        return (predictions, *extras) if extras else predictions

    def decode_errors(
        self,
        syndrome: Any,
        *,
        enable_correlations: bool | None = None,
        erasures: Any = None,
        error_probabilities: Any = None,
    ) -> Array:
        """Returns a correction of one shot, as `decode_errors_batch` does."""
        return self.decode_errors_batch(
            arguments.flat_syndrome(syndrome, self.num_detectors)[None],
            enable_correlations=enable_correlations,
            erasures=None if erasures is None else [erasures],
            error_probabilities=None if error_probabilities is None else [error_probabilities],
        )[0]

    def decode_errors_batch(
        self,
        shots: Any,
        *,
        bit_packed_shots: bool = False,
        enable_correlations: bool | None = None,
        erasures: Any = None,
        error_probabilities: Any = None,
        num_threads: int = 1,
    ) -> Array:
        """Returns corrections that explain the shots, each in its predicted coset.

        They are uint8, with a row for each shot and a 0 or 1 for each error of `model`, which is each
        column of a matrix. The arguments are as for `decode_batch`.
        """
        correlated = self._uses_correlations(enable_correlations)

        def answer(reading: Reading, rows: Array, evidence: EvidenceIn | None) -> list[Array]:
            return [reading.errors(rows, bit_packed_shots, correlated, evidence, num_threads)]

        given = CallerEvidence(erasures=erasures, error_probabilities=error_probabilities)
        return self._through_the_door(shots, bit_packed_shots, given, answer)[0]

    def decode_to_edges_array(
        self,
        syndrome: Any,
        *,
        enable_correlations: bool | None = None,
        edge_reweights: Any = None,
        erasures: Any = None,
        measurement_error_probabilities: Any = None,
        error_probabilities: Any = None,
    ) -> Array:
        """Returns a correction in the predicted coset, as int64 rows of two detectors; -1 is the boundary."""
        self._readings.check_has_edges()
        request = Request(self._uses_correlations(enable_correlations), with_edges=True)

        def answer(reading: Reading, rows: Array, evidence: EvidenceIn | None) -> list[Array]:
            return [reading.ends_of(reading.engine.decode(rows, False, request, evidence).corrections)]

        given = CallerEvidence(edge_reweights, erasures, measurement_error_probabilities, error_probabilities)
        shot, given = self._as_batch(syndrome, given)
        return self._through_the_door(shot, False, given, answer)[0]

    def decode_to_matched_dets_array(self, syndrome: Any, **keywords: Any) -> Array:
        """Returns the detection events that the correction joins, as int64 pairs; -1 is the boundary."""
        shot = np.frombuffer(self._as_bytes(syndrome), np.uint8)
        return arguments.path_ends(self.decode_to_edges_array(syndrome, **keywords), shot)

    def decode_to_matched_dets_dict(self, syndrome: Any, **keywords: Any) -> dict[int, int | None]:
        """Maps each detection event to its partner, or to None for the boundary."""
        pairs = self.decode_to_matched_dets_array(syndrome, **keywords).tolist()
        return {a: None if b < 0 else b for pair in pairs for a, b in (pair, pair[::-1]) if a >= 0}

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """sinter's interface. With `discard_below_gap`, each prediction ends in sinter's discard byte."""
        shots = arguments.node_shots(bit_packed_detection_event_data, self._source, True)
        return self._engine.decode_for_sinter(shots)

    def __repr__(self) -> str:
        sizes = f"{self.num_detectors} detectors and {self.num_observables} observables"
        return f"<CosetEnsemble with {sizes}, on the {self.engine} engine>"

    def _check_has_edges(self, to_edit: bool) -> None:
        if self._built and type(self._source) is not Source:
            (self._built.check_is_true_graph if to_edit else self._built.check_has_edges)()

    def _uses_correlations(self, asked: bool | None) -> bool:
        if asked and not (self._settings.correlated or self._engine.has_whole_faults):
            raise ValueError("To decode with correlations, build the decoder with enable_correlations=True.")
        return bool(self._settings.correlated if asked is None else asked)

    def _decoded(
        self, shots: Any, packed: bool, request: Request, given: CallerEvidence, num_threads: int = 1
    ) -> list[Array]:
        """Returns packed predictions, and then the weights and the gaps if they are asked for."""

        def answer(reading: Reading, rows: Array, evidence: EvidenceIn | None) -> list[Array]:
            predictions, gaps, _, weights = reading.engine.decode(
                rows, packed, request, evidence, num_threads
            )
            return [each for each in (predictions, weights, gaps) if each is not None]

        return self._through_the_door(shots, packed, given, answer)

    def _through_the_door(
        self,
        shots: Any,
        packed: bool,
        given: CallerEvidence,
        answer: Callable[[Reading, Array, EvidenceIn | None], list[Array]],
    ) -> list[Array]:
        """Every method comes this way. A shot whose evidence changes nothing is decoded as if it had none."""
        shots, usual = arguments.node_shots(shots, self._source, packed), self._readings.usual
        weights = None if given.is_empty else ShotWeights(self._readings, shots, packed, given)
        if weights is None or not weights.is_changed.any():
            return answer(usual, shots, None)
        found = answer(weights.reading, shots, weights)
        if weights.reading is not usual and not weights.is_changed.all():
            for each, unchanged in zip(found, answer(usual, shots[~weights.is_changed], None), strict=True):
                each[~weights.is_changed] = unchanged
        return found

    def _as_batch(self, syndrome: Any, given: CallerEvidence) -> tuple[Array, CallerEvidence]:
        shots = arguments.flat_syndrome(syndrome, self.num_detectors)[None]
        return shots, CallerEvidence(*(None if each is None else [each] for each in given))

    def _as_bytes(self, syndrome: Any) -> bytes:
        """Returns one shot as a byte for each detector. The kernels find any byte that is above 1."""
        source = self._source
        is_ready = (
            type(syndrome) is np.ndarray and syndrome.shape == source.shape[:1] and syndrome.dtype in _BYTES
        )
        if source.inner_boundary or not is_ready:
            shot = arguments.flat_syndrome(syndrome, self.num_detectors)
            syndrome = arguments.node_shots(shot[None], source, False).astype(np.bool_)
        return syndrome.tobytes()  # type: ignore[no-any-return]
