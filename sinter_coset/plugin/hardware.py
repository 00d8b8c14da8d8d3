"""The hardware's twins as `sinter.Sampler`s, since only samplers can report cycles."""

import dataclasses
from collections.abc import Callable
from typing import Any

import sinter
import stim

from sinter_coset._numba.clock import working_seconds
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings
from sinter_coset.plugin.scoring import scored

_MOST_BYTES = 1 << 27  # One batch holds at most this many bytes of detection events.


@dataclasses.dataclass
class CompiledTwin(sinter.CompiledDecoder):
    twin: Any  # A CosetHardware or a CosetStream. The rest are functions, which differ between those two.
    make_roomy: Callable[[Any], Any]
    counts_of: Callable[[Any], Any]
    predictions_of: Callable[[Any, int], Any]

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Any) -> Any:
        results = self.twin.simulate(bit_packed_detection_event_data, bit_packed_shots=True)
        return self.predictions_of(results, self.twin.num_observables)

    def with_room(self) -> "CompiledTwin":
        return dataclasses.replace(self, twin=self.make_roomy(self.twin))


class _TwinDecoder(sinter.Decoder, sinter.Sampler):
    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """Returns a sampler that also reports the design's cycles in `custom_counts`."""
        return _CompiledSampler(self.compile_decoder_for_dem(dem=task.detector_error_model), task)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CosetHardwareDecoder(HardwareSettings, _TwinDecoder):
    """Picklable hardware settings for sinter's `custom_decoders`.

    Attributes:
        graph: "weighted" for the model's own graph, or "paper" for axis edges of unit weight.
        correlated: Reweight the graph from the other basis, for fewer errors.
        candidates: K, the number of forest engines, from 1 to 32. The default is 24, or 4 if correlated.
        seed: Of the engines' generators, from 0 to 65535.
        max_roots: The most detection events that need decoding in a shot. This and the next two
            default to sizes worked out from the model.
        max_contacts: The most edges in the compressed graph.
        max_frontier: The most frontier entries written in a shot.
        heralds: As for `CosetEnsembleDecoder`. Only a correlated design uses them.
        doubt: Mark an answer as doubtful if another coset lies within about this many nats, from 0 to 20.
        bank_hashing: False puts every vertex in one bank.
        single_coset_skip: False sends every cluster to the engines.
        id_mapping: False makes a merge rewrite a cluster's vertices. The twin only.
        compression: False makes the engines walk every vertex of a cluster. The twin only.
        generator: "splitmix" replaces the engines' 16-bit "xorshift". The twin only.
    """

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Builds the design's cycle-exact model for one error model."""
        from sinter_coset.hardware.counts import custom_counts
        from sinter_coset.hardware.decoder import CosetHardware, checked_predictions, roomy_twin

        settings = {field.name: getattr(self, field.name) for field in dataclasses.fields(HardwareSettings)}
        twin = CosetHardware.from_detector_error_model(dem, **settings)
        return CompiledTwin(twin, roomy_twin, custom_counts, checked_predictions)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CosetStreamDecoder(StreamSettings, _TwinDecoder):
    """Picklable settings of the stream decoder, which takes periodic models, for sinter's `custom_decoders`.

    Attributes:
        round_cycles: Clock cycles from one round to the next. The default, 82, is 1 us at 82 MHz.
        hold_rounds: A cluster retires once its newest event is so old. The default is the code's distance.
        max_backlog: At least so many rounds can wait before one is dropped.
        doubt: As for `CosetHardwareDecoder`. It marks a frame, and every later one of its experiment.
        candidates, seed, max_roots, max_contacts, max_frontier, heralds: As for `CosetHardwareDecoder`.
    """

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Builds the stream decoder's cycle-exact model for one periodic error model."""
        from sinter_coset.hardware.counts import stream_counts
        from sinter_coset.hardware.decoder import packed_predictions
        from sinter_coset.hardware.stream.decoder import CosetStream, roomy_stream

        settings = {field.name: getattr(self, field.name) for field in dataclasses.fields(StreamSettings)}
        twin = CosetStream.from_detector_error_model(dem, **settings)
        return CompiledTwin(twin, roomy_stream, stream_counts, packed_predictions)


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, compiled: CompiledTwin, task: sinter.Task) -> None:
        self._compiled, self._task = compiled, task
        self._sampler = task.circuit.compile_detector_sampler()

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        from sinter_coset.hardware.counts import doubt_counts

        start, compiled, twin = working_seconds(), self._compiled, self._compiled.twin
        shots = min(suggested_shots, 8 * _MOST_BYTES // max(1, twin.num_detectors))
        events, actual = self._sampler.sample(max(1, shots), bit_packed=True, separate_observables=True)
        # Post-selected shots are run too, so that cycles over shots is the mean. They may be impossible.
        results = twin.simulate(events, bit_packed_shots=True)

        def score(rows: Any) -> sinter.AnonTaskStats:
            def predict(kept: Any) -> Any:
                return compiled.predictions_of(results[rows][kept], twin.num_observables)

            return scored(self._task, events[rows], actual[rows], predict)[0]

        stats, doubted = score(slice(None)), score(results["doubtful"])
        counts = compiled.counts_of(results) + doubt_counts(doubted.shots - doubted.discards, doubted.errors)
        return dataclasses.replace(stats, seconds=max(0, working_seconds() - start), custom_counts=counts)
