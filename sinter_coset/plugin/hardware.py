"""The hardware's twins as `sinter.Sampler`s, since only samplers can report cycles."""

import dataclasses
from typing import TYPE_CHECKING

import sinter
import stim

from sinter_coset._numba.clock import working_seconds
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings
from sinter_coset.plugin.decoder import CompiledDecoder
from sinter_coset.plugin.scoring import scored

if TYPE_CHECKING:
    from sinter_coset.hardware.decoder import CosetHardware
    from sinter_coset.hardware.stream.decoder import CosetStream

_MOST_BYTES = 1 << 27  # Of detection events in one batch.


class _TwinDecoder(sinter.Decoder, sinter.Sampler):
    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return CompiledDecoder(self._build(dem))

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        return _CompiledSampler(self._build(task.detector_error_model), task)

    def _build(self, model: stim.DetectorErrorModel) -> "CosetHardware | CosetStream":
        raise NotImplementedError


@dataclasses.dataclass(frozen=True, kw_only=True)
class CosetHardwareDecoder(HardwareSettings, _TwinDecoder):
    """Picklable hardware settings for sinter's `custom_decoders`.

    Attributes:
        graph: "weighted" for the model's own graph, or "paper" for axis edges of unit weight.
        correlated: Reweight the graph from the other basis, for fewer errors. 4 engines are then enough.
        candidates: K, the number of forest engines, from 1 to 32.
        seed: Of the engines' generators, from 0 to 65535.
        max_roots: The most detection events that need decoding in a shot. This and the next two
            default to sizes worked out from the model.
        max_contacts: The most edges in the compressed graph.
        max_frontier: The most frontier entries written in a shot.
        bank_hashing: False puts every vertex in one bank.
        single_coset_skip: False sends every cluster to the engines.
        id_mapping: False makes a merge rewrite a cluster's vertices. The twin only.
        compression: False makes the engines walk every vertex of a cluster. The twin only.
        generator: "splitmix" replaces the engines' 16-bit "xorshift". The twin only.
    """

    def _build(self, model: stim.DetectorErrorModel) -> "CosetHardware":
        from sinter_coset.hardware.decoder import CosetHardware

        settings = {field.name: getattr(self, field.name) for field in dataclasses.fields(HardwareSettings)}
        return CosetHardware.from_detector_error_model(model, **settings)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CosetStreamDecoder(StreamSettings, _TwinDecoder):
    """Picklable settings of the stream decoder, which takes periodic models, for sinter's `custom_decoders`.

    Attributes:
        round_cycles: Clock cycles from one round to the next. 100 is 1 us at 100 MHz.
        hold_rounds: A cluster retires once its newest event is so old. The default is the code's distance.
        max_backlog: At least so many rounds can wait before one is dropped.
        candidates, seed, max_roots, max_contacts, max_frontier: As for `CosetHardwareDecoder`.
    """

    def _build(self, model: stim.DetectorErrorModel) -> "CosetStream":
        from sinter_coset.hardware.stream.decoder import CosetStream

        settings = {field.name: getattr(self, field.name) for field in dataclasses.fields(StreamSettings)}
        return CosetStream.from_detector_error_model(model, **settings)


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, hardware: "CosetHardware | CosetStream", task: sinter.Task) -> None:
        self._hardware, self._task = hardware, task
        self._sampler = task.circuit.compile_detector_sampler()

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, task = working_seconds(), self._task
        shots = min(suggested_shots, 8 * _MOST_BYTES // max(1, self._hardware.num_detectors))
        events, actual = self._sampler.sample(max(1, shots), bit_packed=True, separate_observables=True)
        # Post-selected shots are decoded too, so that cycles divided by shots is the mean.
        predictions, counts = self._hardware._scored(events)
        stats, _ = scored(task, events, actual, predictions.__getitem__)
        return dataclasses.replace(stats, seconds=max(0, working_seconds() - start), custom_counts=counts)
