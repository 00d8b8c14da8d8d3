"""The sliding window, as Python callers see it."""

from typing import Any, Self

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset._support.pickling import OwnsItsArrays
from sinter_coset._support.threads import in_threads
from sinter_coset.decoding.settings import settings_of
from sinter_coset.decoding.window.slider import Slider
from sinter_coset.model.rounds import Excerpt, excerpt_of_circuit, excerpt_of_model
from sinter_coset.model.shots import MAX_LISTED_SHOTS, checked_shots, dense

_DOZENS = 2  # Shorten each REPEAT block to about 24 iterations: one period, and a margin at each end.
_CHUNK_CELLS = 1 << 27  # Detectors of a batch that are copied at a time.


class CosetWindow(OwnsItsArrays):
    """Decodes rounds as they arrive, in constant memory, on any model that `CosetEnsemble` takes.

    Build one with a `from_...` method. Each takes `CosetEnsemble`'s settings, and two more in rounds:
    `window`, how many are decoded together, and `stride`, how many of those are then committed.

    Examples:
        >>> import stim, sinter_coset
        >>> circuit = stim.Circuit.generated(
        ...     "repetition_code:memory", distance=5, rounds=20, after_clifford_depolarization=0.001
        ... )
        >>> decoder = sinter_coset.CosetWindow.from_stim_circuit(circuit)
        >>> for _ in range(100):
        ...     frame = decoder.push([0, 0, 0, 0])
        >>> decoder.push([0, 0, 0, 1], last=True).tolist()
        [1]
    """

    def __init__(
        self, excerpt: Excerpt, window: int | None = None, stride: int | None = None, **settings: Any
    ) -> None:
        if not isinstance(excerpt, Excerpt):
            raise TypeError("Use CosetWindow.from_detector_error_model or from_stim_circuit.")
        checked = settings_of(settings)
        if checked.discard_below_gap is not None:
            raise ValueError("A window gives no gap. Leave discard_below_gap unset, or use CosetEnsemble.")
        if checked.impossible_shots == "guess":
            raise ValueError("A window cannot guess at impossible shots. Use CosetEnsemble.")
        self._slider = Slider(excerpt, checked, window, stride)
        self._num_detectors, self._num_observables = excerpt.num_detectors, excerpt.model.num_observables
        self.reset()

    @classmethod
    def from_detector_error_model(cls, model: stim.DetectorErrorModel, **settings: Any) -> Self:
        """Builds from a model of any length. Its repeat blocks are never unrolled whole."""
        return cls(excerpt_of_model(model, _DOZENS), **settings)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit, **settings: Any) -> Self:
        """Builds from a noisy circuit of any length."""
        return cls(excerpt_of_circuit(circuit, _DOZENS), **settings)

    @property
    def num_detectors(self) -> int:
        """The number of detectors in an experiment of the model's length."""
        return self._num_detectors

    @property
    def num_observables(self) -> int:
        """The number of entries in a frame."""
        return self._num_observables

    @property
    def engine(self) -> str:
        """Where each window starts: "graph" or "hypergraph"."""
        return "graph" if self._slider.is_graph else "hypergraph"

    @property
    def window(self) -> int:
        """The number of rounds that are decoded together."""
        return self._slider.window

    @property
    def stride(self) -> int:
        """The number of rounds that each window commits."""
        return self._slider.stride

    @property
    def detectors_per_round(self) -> tuple[int, ...]:
        """The sizes of the first round, a middle one and the last, or of all if the middle ones differ."""
        timeline = self._slider.timeline
        if timeline.is_regular:
            return timeline.sizes[0], timeline.sizes[1], timeline.sizes[-1]
        return tuple(timeline.sizes[each] for each in timeline.rounds_like(0, timeline.num_rounds, None))

    @property
    def committed_rounds(self) -> int:
        """The number of rounds that the frame covers."""
        return self._first

    def reset(self) -> None:
        """Starts a new experiment."""
        self._frame, self._waiting = np.zeros((1, self._num_observables), np.uint8), np.zeros(0, np.bool_)
        self._first, self._known, self._is_over = 0, 0, False

    def push(self, detectors: Any, *, last: bool = False) -> Array:
        """Takes one round's detector bits, or several rounds' as rows or end to end.

        Returns:
            The Pauli frame of the rounds committed so far, as uint8 of shape (num_observables,). After the
            round that is marked `last`, that is the prediction.
        """
        if self._is_over:
            raise ValueError("The experiment has had its last round. Call reset() to start another.")
        bits, widths = _bits_of(detectors)
        known = self._known + self._count_rounds(len(bits), widths, bool(last))
        waiting, frame, first = np.concatenate([self._waiting, bits]), self._frame, self._first
        if last or first + self.window <= known:
            packed, frame = np.packbits(waiting, bitorder="little")[None], frame.copy()
            first, used = self._slider.slide(packed, frame, first, known, bool(last))
            waiting = (
                np.unpackbits(packed, count=len(waiting), bitorder="little").view(np.bool_)[used:].copy()
            )
        self._waiting = waiting
        self._frame = frame
        self._first = first
        self._known = known
        self._is_over = bool(last)
        return frame[0].copy()

    def peek(self) -> Array:
        """Returns the best frame for all the rounds so far, and commits nothing.

        Later rounds may still change it. An observable whose qubits have been read out seldom changes.
        """
        frame = self._frame.copy()
        if self._first < self._known:
            self._slider.peek(
                np.packbits(self._waiting, bitorder="little")[None], frame, self._first, self._known
            )
        return frame[0]

    def decode_batch(
        self,
        shots: Any,
        *,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        num_threads: int = 1,
    ) -> Array:
        """Predicts whole experiments of the model's length, as `push` would. It leaves the stream alone."""
        shots = checked_shots(shots, self._num_detectors, packed=bit_packed_shots)
        frames = np.zeros((len(shots), self._num_observables), np.uint8)
        step = int(np.clip(_CHUNK_CELLS // self._num_detectors, 1, MAX_LISTED_SHOTS))

        def decode(some: slice) -> None:
            for start in range(some.start, some.stop, step):
                rows = shots[start : min(start + step, some.stop)]
                packed = rows if bit_packed_shots else np.packbits(rows, axis=1, bitorder="little")
                rounds = self._slider.timeline.num_rounds
                self._slider.slide(np.array(packed, order="C"), frames[start:], 0, rounds, True, start)

        in_threads(decode, len(shots), num_threads)
        return np.packbits(frames, axis=1, bitorder="little") if bit_packed_predictions else frames

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """sinter's interface."""
        return self.decode_batch(
            bit_packed_detection_event_data, bit_packed_shots=True, bit_packed_predictions=True
        )

    def __repr__(self) -> str:
        return f"<CosetWindow of {self.window} rounds, stride {self.stride}, on the {self.engine} engine>"

    def _count_rounds(self, count: int, widths: list[int], is_last: bool) -> int:
        """Checks that so many bits, in rows of these widths if there are any, are the next rounds."""
        timeline, number, sizes = self._slider.timeline, self._known, []
        left = count - timeline.sizes[-1] * is_last
        while left > 0 and (timeline.is_elastic or number < timeline.num_rounds - 1):
            size = timeline.sizes[timeline.round_like(number)]
            repeats = max(1, left // size) if timeline.is_elastic and number else 1
            left, number = left - size * repeats, number + repeats
            sizes += [size] * repeats * bool(widths)
        if left > 0:
            raise ValueError(f"The model has {timeline.num_rounds} rounds. Push the last with last=True.")
        if left or not count or widths not in ([], sizes + timeline.sizes[-1:] * is_last):
            size = timeline.sizes[-1 if is_last else timeline.round_like(self._known)]
            raise ValueError(
                f"{'The last round' if is_last else f'Round {self._known}'} has {size} detectors, and these "
                f"{count} are not that round, or a block of whole rounds with it."
            )
        if is_last and number + 1 < timeline.least_rounds:
            raise ValueError(
                f"An experiment needs {timeline.least_rounds} rounds, and this would have {number + 1}."
            )
        return number + is_last - self._known


def _bits_of(detectors: Any) -> tuple[Array, list[int]]:
    """Also returns the width of each row, if there are rows."""
    if type(detectors) is np.ndarray and detectors.ndim == 1 and detectors.dtype == np.bool_:
        return detectors, []
    if isinstance(detectors, list | tuple) and detectors and all(np.ndim(each) == 1 for each in detectors):
        bits, widths = np.concatenate(detectors), list(map(len, detectors))
    elif (bits := dense(detectors)).ndim in (1, 2):
        widths = [bits.shape[1]] * len(bits) if bits.ndim == 2 else []
    else:
        raise ValueError(f"Expected a round's bits, or a row for each of several, not shape {bits.shape}.")
    return checked_shots(bits.reshape(1, -1), bits.size, packed=False)[0].astype(np.bool_), widths
