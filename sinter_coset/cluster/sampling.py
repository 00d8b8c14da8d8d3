"""Makes any sinter decoder or sampler take shots for a task, with sinter's public API alone."""

import collections
import dataclasses

import sinter
import stim

from sinter_coset.model.circuits import model_as_in_sinter
from sinter_coset.plugin.any_decoder import AnyDecoder
from sinter_coset.plugin.scoring import event_counts, mistake_masks, scored
from sinter_coset.plugin.sparse import SparseSampler, SparseTaskSampler


@dataclasses.dataclass(frozen=True)
class Job:
    """A task as it travels to the workers, which need not share the driver's files."""

    task: sinter.Task
    circuit_text: str | None  # This stands in for the task's `circuit_path`.
    decoder: sinter.Decoder | sinter.Sampler
    count_detection_events: bool
    count_observable_error_combos: bool

    def whole_task(self) -> sinter.Task:
        task = self.task
        circuit = task.circuit if self.circuit_text is None else stim.Circuit(self.circuit_text)
        return sinter.Task(
            circuit=circuit,
            decoder=task.decoder,
            detector_error_model=model_as_in_sinter(circuit)
            if task.detector_error_model is None
            else task.detector_error_model,
            postselection_mask=task.postselection_mask,
            postselected_observables_mask=task.postselected_observables_mask,
            json_metadata=task.json_metadata,
        )

    def compile(self) -> sinter.CompiledSampler:
        if isinstance(self.decoder, SparseSampler):
            counts = self.count_detection_events, self.count_observable_error_combos
            return SparseTaskSampler(self.decoder, self.whole_task(), None, *counts)
        if isinstance(self.decoder, sinter.Sampler):
            return self.decoder.compiled_sampler_for_task(self.whole_task())
        return DecodingSampler(self)


class DecodingSampler(sinter.CompiledSampler):
    def __init__(self, job: Job) -> None:
        self._job, self._task = job, job.whole_task()
        self._num_detectors = self._task.circuit.num_detectors
        self._num_observables = self._task.circuit.num_observables
        self._decoder = AnyDecoder(job.decoder, self._task.detector_error_model)

    def reseed(self, seed: int) -> None:
        self._sampler = self._task.circuit.compile_detector_sampler(seed=seed)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        events, actual = self._sampler.sample(suggested_shots, bit_packed=True, separate_observables=True)
        stats, wrong = scored(
            self._task, events, actual, lambda kept: self._decoder.decode_packed(events[kept])
        )
        counts: collections.Counter[str] = collections.Counter()
        if self._job.count_detection_events:
            counts.update(event_counts(events, self._num_detectors))
        if self._job.count_observable_error_combos:
            counts.update(mistake_masks(wrong, self._num_observables))
        return dataclasses.replace(stats, custom_counts=counts)
