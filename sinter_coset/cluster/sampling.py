"""Makes any sinter decoder or sampler take shots for a task, with sinter's public API alone."""

import collections
import dataclasses
import tempfile
from pathlib import Path

import numpy as np
import sinter
import stim

from sinter_coset.plugin.scoring import Packed, is_masked, kept_mistakes


@dataclasses.dataclass(frozen=True)
class Job:
    """A task as it travels to the workers, which need not share the driver's files."""

    task: sinter.Task
    circuit_text: str | None  # In place of the task's `circuit_path`.
    decoder: sinter.Decoder | sinter.Sampler
    count_detection_events: bool
    count_observable_error_combos: bool

    def whole_task(self) -> sinter.Task:
        task = self.task
        circuit = task.circuit if self.circuit_text is None else stim.Circuit(self.circuit_text)
        return sinter.Task(
            circuit=circuit,
            decoder=task.decoder,
            detector_error_model=_model_of(circuit)
            if task.detector_error_model is None
            else task.detector_error_model,
            postselection_mask=task.postselection_mask,
            postselected_observables_mask=task.postselected_observables_mask,
            json_metadata=task.json_metadata,
        )

    def compile(self) -> sinter.CompiledSampler:
        if isinstance(self.decoder, sinter.Sampler):
            return self.decoder.compiled_sampler_for_task(self.whole_task())
        return DecodingSampler(self)


def _model_of(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The model is part of the strong id, so this falls back exactly as sinter does."""
    for options in ({"decompose_errors": True}, {}):
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except ValueError:
            continue
    return circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)


class DecodingSampler(sinter.CompiledSampler):
    def __init__(self, job: Job) -> None:
        self._job, self._task = job, job.whole_task()
        self._num_detectors, self._num_observables = (
            self._task.circuit.num_detectors,
            self._task.circuit.num_observables,
        )
        try:
            self._decoder = job.decoder.compile_decoder_for_dem(dem=self._task.detector_error_model)
        except NotImplementedError:
            self._decoder = _FileDecoder(job.decoder, self._task.detector_error_model)

    def reseed(self, seed: int) -> None:
        self._sampler = self._task.circuit.compile_detector_sampler(seed=seed)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        events, actual = self._sampler.sample(suggested_shots, bit_packed=True, separate_observables=True)
        counts: collections.Counter[str] = collections.Counter()
        if self._job.count_detection_events:
            counts["detectors_checked"] = self._num_detectors * suggested_shots
            counts["detection_events"] = int(np.count_nonzero(np.unpackbits(events)))
        if self._task.postselection_mask is not None:
            kept = ~is_masked(events, self._task.postselection_mask)
            events, actual = events[kept], actual[kept]
        predictions = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        shapes = actual.shape, (len(actual), actual.shape[1] + 1)
        if (
            not isinstance(predictions, np.ndarray)
            or predictions.dtype != np.uint8
            or predictions.shape not in shapes
        ):
            raise ValueError(
                f"The decoder must return uint8 of shape {shapes[0]}, or {shapes[1]} with a discard byte."
            )
        mistakes = kept_mistakes(self._task, predictions, actual)
        wrong = mistakes[mistakes.any(axis=1)]
        if self._job.count_observable_error_combos:
            for row in np.unpackbits(wrong, axis=1, count=self._num_observables, bitorder="little"):
                counts["obs_mistake_mask=" + "".join("E" if bit else "_" for bit in row)] += 1
        return sinter.AnonTaskStats(
            shots=suggested_shots,
            errors=len(wrong),
            discards=suggested_shots - len(mistakes),
            custom_counts=counts,
        )


class _FileDecoder(sinter.CompiledDecoder):
    """Drives a decoder that has only `decode_via_files`."""

    def __init__(self, decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> None:
        self._decoder, self._model = decoder, model

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        shots, observables = len(bit_packed_detection_event_data), self._model.num_observables
        with tempfile.TemporaryDirectory() as name:
            model, events, predictions, scratch = (Path(name) / part for part in ("dem", "in", "out", "tmp"))
            scratch.mkdir()
            self._model.to_file(model)
            bit_packed_detection_event_data.tofile(events)
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._model.num_detectors,
                num_obs=observables,
                dem_path=model,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=predictions,
                tmp_dir=scratch,
            )
            return np.fromfile(predictions, np.uint8).reshape(shots, -(-observables // 8))
