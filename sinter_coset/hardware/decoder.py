"""The hardware decoder for one error model, run on its cycle-exact twin."""

from typing import Any, Self

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import settings_from
from sinter_coset._support.pickling import OwnsItsArrays
from sinter_coset.hardware.image.limits import check_hardware_size
from sinter_coset.hardware.image.whole_shot import Image, build_image
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.twin.core import Machine, list_beats, run_shots
from sinter_coset.hardware.twin.reweighter import new_reweighter
from sinter_coset.hardware.twin.state import IMPOSSIBLE_SYNDROME, RESULT, new_core, replayed, switches_of
from sinter_coset.model.circuits import model_of_circuit
from sinter_coset.model.shots import as_words, checked_shots

_CHUNK_CELLS = 1 << 23


class CosetHardware(OwnsItsArrays):
    """Gives the prediction, flags and cycle count that the RTL would, for each shot.

    Build one with a `from_...` method. Each takes the settings of `CosetHardwareDecoder` as keywords.

    Examples:
        >>> import stim, sinter_coset
        >>> model = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
        >>> sinter_coset.CosetHardware.from_detector_error_model(model).decode_batch([[1, 0]]).tolist()
        [[1]]
    """

    def __init__(self, image: Image, settings: HardwareSettings) -> None:
        if not isinstance(image, Image):
            raise TypeError("Use CosetHardware.from_detector_error_model or from_stim_circuit.")
        self._image, self._settings = image, settings

    @classmethod
    def from_detector_error_model(cls, model: stim.DetectorErrorModel, **settings: Any) -> Self:
        """Builds the design for a graphlike model. The settings are those of `CosetHardwareDecoder`."""
        checked = settings_from(HardwareSettings, settings)
        return cls(build_image(model, checked), checked)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit, **settings: Any) -> Self:
        """Builds the design for a noisy circuit."""
        check_hardware_size(circuit)
        return cls.from_detector_error_model(model_of_circuit(circuit), **settings)

    @property
    def num_detectors(self) -> int:
        """The number of entries in a shot."""
        return len(self._image.detectors)

    @property
    def num_observables(self) -> int:
        """The number of entries in a prediction."""
        return self._image.sizes.observables

    def simulate(self, shots: Any, *, bit_packed_shots: bool = False) -> Array:
        """Runs shots, laid out as for `CosetEnsemble.decode_batch`, through the twin.

        Returns:
            A structured array with a row for each shot. `prediction` has bit i set if observable i
            flipped. `flags` and `cycles` are as in the RTL's result. `busy`, `stalled`, `forest` and
            `elimination` add up to `cycles`. `bank_conflicts` counts stalls, and `explored` the clusters
            that reached the ensemble. `roots`, `contacts` and `frontier` are the table entries used.
            `doubtful` is the flag of a design with `doubt`. `points` is for sign-off.
        """
        shots = checked_shots(shots, self.num_detectors, packed=bit_packed_shots)
        step = max(1, _CHUNK_CELLS // max(1, self.num_detectors))
        chunks = [
            run_beats(
                self._image,
                self._settings,
                *beats_of(self._image, shots[start : start + step], bit_packed_shots),
            )
            for start in range(0, len(shots), step)
        ]
        return np.concatenate([np.zeros(0, RESULT), *chunks])

    def decode_batch(
        self,
        shots: Any,
        *,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        return_cycles: bool = False,
    ) -> Any:
        """As `CosetEnsemble.decode_batch`. A shot that overflows gets the answer that the hardware gave."""
        results = self.simulate(shots, bit_packed_shots=bit_packed_shots)
        predictions = checked_predictions(results, self.num_observables)
        if not bit_packed_predictions:
            predictions = np.unpackbits(predictions, axis=1, count=self.num_observables, bitorder="little")
        return (predictions, results["cycles"].copy()) if return_cycles else predictions

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """sinter's interface."""
        return self.decode_batch(
            bit_packed_detection_event_data, bit_packed_shots=True, bit_packed_predictions=True
        )


def roomy_twin(twin: CosetHardware) -> CosetHardware:
    """The same decoder with tables that no shot fills, however far past the RTL's limits that is."""
    return CosetHardware(with_room(twin._image), twin._settings)


def with_room(image: Image) -> Image:
    cells = max(2, image.slots.size)
    return image._replace(
        sizes=image.sizes._replace(roots=len(image.slots) + 2, contacts=cells, frontier=4 * cells)
    )


def beats_of(image: Image, shots: Array, packed: bool) -> tuple[Array, Array]:
    """The detectors that a sender would stream, and where each shot starts among them."""
    count = len(image.detectors)
    words = as_words(shots, count, packed=packed) ^ as_words(image.inverted[None], count, packed=False)
    beats, starts = np.empty(len(shots) * count, np.int64), np.zeros(len(shots) + 1, np.int64)
    list_beats(words, beats, starts)
    return beats[: starts[-1]], starts


def new_machine(image: Image, settings: HardwareSettings) -> Machine:
    reweighter = new_reweighter(image.pairs, 1, len(image.vertices) if settings.correlated else 0)
    graph = replayed(image) if settings.correlated else image
    return Machine(new_core(image, settings), switches_of(settings), reweighter, graph)


def run_beats(image: Image, settings: HardwareSettings, beats: Array, starts: Array) -> Array:
    results = np.zeros(len(starts) - 1, RESULT)
    beats, starts = np.ascontiguousarray(beats, np.int64), np.ascontiguousarray(starts, np.int64)
    run_shots(image, new_machine(image, settings), beats, starts, results)
    return results


def packed_predictions(results: Array, num_observables: int) -> Array:
    return results["prediction"].copy()[:, None].view(np.uint8)[:, : -(-num_observables // 8)].copy()


def checked_predictions(results: Array, num_observables: int) -> Array:
    impossible = np.flatnonzero(results["flags"] & IMPOSSIBLE_SYNDROME)
    if len(impossible):
        raise ValueError(
            f"No set of faults explains shot {impossible[0]}: a part of the graph with no boundary has an "
            "odd number of detection events. Check that the shots come from this model."
        )
    return packed_predictions(results, num_observables)
