"""The stream decoder for one periodic model, run on its cycle-exact twin."""

import copy
import dataclasses
from typing import Any, Self

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import settings_from
from sinter_coset._support.pickling import OwnsItsArrays
from sinter_coset.hardware.decoder import packed_predictions, with_room
from sinter_coset.hardware.image.packets import (
    LAST_ROUND,
    ROUND_MASK,
    WHEN_IDLE,
    experiment_packets,
    round_packets,
)
from sinter_coset.hardware.image.stream import StreamImage, build_stream_image
from sinter_coset.hardware.settings import MAX_ROUND_CYCLES, StreamSettings
from sinter_coset.hardware.twin.stream import run_stream
from sinter_coset.hardware.twin.stream_state import OUTPUT, new_stream
from sinter_coset.model.rounds import Excerpt, excerpt_of_circuit, excerpt_of_model
from sinter_coset.model.shots import checked_shots

_CHUNK_CELLS = 1 << 22
_ALWAYS_READY = np.zeros(1, np.int64)


class StreamTwin:
    """The decoder as it stands after some beats."""

    def __init__(self, image: StreamImage, settings: StreamSettings) -> None:
        self._image, self.state = image, new_stream(image, settings)

    def feed(
        self, beats: Array, *, then_idle: int = WHEN_IDLE, stalls: Array = _ALWAYS_READY, frames: bool = True
    ) -> Array:
        """Returns the outputs that are sent meanwhile. The receiver makes each wait its turn of `stalls`."""
        outputs = np.zeros(np.count_nonzero(beats["last"]) + self._image.shape.backlog + 1, OUTPUT)
        count = run_stream(
            self._image, self.state, np.ascontiguousarray(beats), then_idle, stalls, frames, outputs
        )
        outputs["prediction"] ^= self._image.ring.presumed_mask
        return outputs[:count].copy()


class CosetStream(OwnsItsArrays):
    """Gives the frames, answers, flags and latencies that `coset_stream_decoder` would.

    Build one with a `from_...` method. Each takes the settings of `CosetStreamDecoder` as keywords.
    """

    def __init__(self, excerpt: Excerpt, settings: StreamSettings) -> None:
        if not isinstance(excerpt, Excerpt):
            raise TypeError("Use CosetStream.from_detector_error_model or from_stim_circuit.")
        self._num_detectors = excerpt.num_detectors
        # The first round and the last each need a bit to send.
        if excerpt.num_detectors < 2:
            spare = stim.DetectorErrorModel("detector D1")
            excerpt = Excerpt(spare + excerpt.model, 2, ())
        self._image, self._settings = build_stream_image(excerpt, settings), settings
        self._has_middle = self._image.rounds.count(excerpt.num_detectors) > 2
        self._live, self._experiment, self._round = StreamTwin(self._image, settings), 0, 0

    @classmethod
    def from_detector_error_model(cls, model: stim.DetectorErrorModel, **settings: Any) -> Self:
        """Builds the design for a periodic model. The settings are those of `CosetStreamDecoder`."""
        checked = settings_from(StreamSettings, settings)
        return cls(excerpt_of_model(model), checked)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit, **settings: Any) -> Self:
        """Builds the design for a noisy circuit whose rounds repeat."""
        checked = settings_from(StreamSettings, settings)
        return cls(excerpt_of_circuit(circuit), checked)

    @property
    def num_detectors(self) -> int:
        """Of the model as it was given. An experiment may have any other number of rounds."""
        return self._num_detectors

    @property
    def num_observables(self) -> int:
        """The number of entries in a frame."""
        return self._image.ring.sizes.observables

    @property
    def detectors_per_round(self) -> tuple[int, int, int]:
        """In the first round, in each middle one, and in the last."""
        first, middle, last = self._image.rounds
        return first, middle, last

    def push(self, detectors: Any, *, last: bool = False) -> Array:
        """Sends one round's detector bits, and lets a round's time pass, or after the last round all of it.

        Returns:
            What came out meanwhile, with the fields of `simulate`. `is_last` marks the answer. Any other
            row is a Pauli frame, whose `prediction` covers the first `rounds` rounds.
        """
        rounds, bits = self._image.rounds, np.asarray(detectors)
        if last and self._round == 0:
            raise ValueError("An experiment needs a first round before its last. Push that without `last`.")
        if self._round and not last and not self._has_middle:
            raise ValueError(
                "The model has no middle round. Push the second with `last`, or use a longer model."
            )
        kind = "last" if last else "middle" if self._round else "first"
        if bits.shape != (getattr(rounds, kind),):
            raise ValueError(
                f"A {kind} round has {getattr(rounds, kind)} detectors, and this has shape {bits.shape}."
            )
        bits = checked_shots(bits[None], len(bits), packed=False)[0]
        if len(inverted := self._image.ring.inverted):
            bits = bits != (inverted[rounds.first :] if last else inverted[: rounds.first])
        beats = round_packets(bits, self._experiment, self._round & ROUND_MASK | LAST_ROUND * bool(last), 0)
        self._experiment, self._round = (
            ((self._experiment + 1) % 2**32, 0) if last else (self._experiment, self._round + 1)
        )
        return self._live.feed(
            beats, then_idle=WHEN_IDLE if last else max(0, self._settings.round_cycles - len(beats))
        )

    def simulate(self, shots: Any, *, bit_packed_shots: bool = False) -> Array:
        """Streams whole experiments of the model's length, each into an idle decoder.

        Returns:
            A structured array with a row for each. `prediction` has bit i set if observable i flipped.
            `flags`, `cycles`, `rounds` and `experiment` are as in the RTL's output, so `cycles` is the
            latency after the last round. `busy` counts the cycles of work over all rounds, and `backlog`
            is the most rounds that waited at once. `doubtful` is the flag of a design with `doubt`.
        """
        count = self._num_detectors
        shots = checked_shots(shots, count, packed=bit_packed_shots)
        twin = StreamTwin(self._image, self._settings)
        answers, step = [np.zeros(0, OUTPUT)], max(1, _CHUNK_CELLS // max(1, count))
        for start in range(0, len(shots), step):
            chunk = shots[start : start + step]
            bits = np.unpackbits(chunk, axis=1, count=count, bitorder="little") if bit_packed_shots else chunk
            bits = bits if count >= 2 else np.pad(bits, ((0, 0), (0, 2 - count)))
            bits = bits != self._image.ring.inverted if len(self._image.ring.inverted) else bits
            beats = experiment_packets(
                self._image.rounds, bits, self._settings.round_cycles, first_number=start
            )
            answers.append(twin.feed(beats.ravel(), frames=False))
        return np.concatenate(answers)

    def decode_batch(
        self, shots: Any, *, bit_packed_shots: bool = False, bit_packed_predictions: bool = False
    ) -> Array:
        """As `CosetEnsemble.decode_batch`. An experiment that overflows gets the hardware's answer."""
        predictions = packed_predictions(
            self.simulate(shots, bit_packed_shots=bit_packed_shots), self.num_observables
        )
        if bit_packed_predictions:
            return predictions
        return np.unpackbits(predictions, axis=1, count=self.num_observables, bitorder="little")

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """sinter's interface."""
        return self.decode_batch(
            bit_packed_detection_event_data, bit_packed_shots=True, bit_packed_predictions=True
        )


def roomy_stream(twin: CosetStream) -> CosetStream:
    """The same decoder with tables that nothing fills, and the time to keep up with any noise."""
    roomy = copy.copy(twin)
    roomy._image = twin._image._replace(ring=with_room(twin._image.ring))
    roomy._settings = dataclasses.replace(twin._settings, round_cycles=MAX_ROUND_CYCLES)
    return roomy
