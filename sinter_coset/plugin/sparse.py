"""Any decoder as a `sinter.Sampler` that draws its shots with the sparse sampler."""

import collections
import dataclasses
import numbers
import sys
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset._files.stim_files import load_circuit
from sinter_coset._numba.clock import working_seconds
from sinter_coset._support.checks import check_number
from sinter_coset.model.circuits import model_as_in_sinter
from sinter_coset.plugin.any_decoder import AnyDecoder
from sinter_coset.plugin.decoder import CosetEnsembleDecoder
from sinter_coset.plugin.names import decoder_called
from sinter_coset.plugin.scoring import (
    band_counts,
    event_counts,
    is_masked,
    mistake_masks,
    observable_errors,
    selected_detectors,
    verdicts,
)

_CALL_SECONDS = 0.05
_STIM_SHOTS = 1024


@dataclasses.dataclass(frozen=True)
class SparseSampler(sinter.Decoder, sinter.Sampler):
    """Samples a task's circuit at a cost that follows the faults that occur, and decodes with `decoder`.

    The shots have exactly stim's distribution. Where the noise is dense, stim's own sampler draws them.
    It can be pickled, and predicts as `decoder` does.

    Attributes:
        decoder: A `sinter.Decoder`, or the name of one of sinter's or of ours.
        max_batch_size: The most shots in one call to the decoder. A task's own limit holds too. Without
            either, another package's decoder gets sinter's, and ours as many as suits it.
        count_gaps: Count the kept shots and the errors in each half nat of the gap, in `custom_counts`. The
            decoder must be one of our software decoders.

    Examples:
        >>> import sinter, stim, sinter_coset
        >>> circuit = stim.Circuit.generated(
        ...     "repetition_code:memory", distance=5, rounds=20, after_clifford_depolarization=0.001
        ... )
        >>> sampler = sinter_coset.SparseSampler("coset_ensemble")
        >>> sampler.compiled_sampler_for_task(sinter.Task(circuit=circuit), seed=1).sample(1000).shots
        1000
    """

    decoder: sinter.Decoder | str
    max_batch_size: int | None = dataclasses.field(default=None, kw_only=True)
    count_gaps: bool = dataclasses.field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(decoder_called(self.decoder), CosetEnsembleDecoder) and self.count_gaps:
            raise ValueError(f"count_gaps needs one of our software decoders, and not {self.decoder!r}.")
        if self.max_batch_size is not None:
            check_number("max_batch_size", self.max_batch_size, numbers.Integral, 1, 2**63)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Builds the decoder that this wraps."""
        return decoder_called(self.decoder).compile_decoder_for_dem(dem=dem)

    def decode_via_files(self, **arguments: Any) -> None:
        """Passes sinter's files to the decoder that this wraps."""
        decoder_called(self.decoder).decode_via_files(**arguments)

    def compiled_sampler_for_task(
        self, task: sinter.Task, *, seed: int | None = None
    ) -> sinter.CompiledSampler:
        """With a seed, `sample(n)` takes exactly n shots, the same each time. With none it keeps calls short.

        The seed is not a setting, because every worker would then draw the same shots.
        """
        if seed is not None:
            check_number("seed", seed, numbers.Integral, 0, 2**64 - 1)
        return SparseTaskSampler(self, task, seed)


class SparseTaskSampler(sinter.CompiledSampler):
    def __init__(
        self,
        settings: SparseSampler,
        task: sinter.Task,
        seed: int | None,
        counts_events: bool = False,
        counts_masks: bool = False,
    ) -> None:
        decoder, limit, count_gaps = (
            decoder_called(settings.decoder),
            settings.max_batch_size,
            settings.count_gaps,
        )
        circuit = load_circuit(Path(task.circuit_path)) if task.circuit is None else task.circuit
        model = task.detector_error_model
        self._decoder = AnyDecoder(
            decoder, model_as_in_sinter(circuit) if model is None else model, count_gaps
        )
        self._counts_gaps, self._counts_events, self._counts_masks = count_gaps, counts_events, counts_masks
        self._num_observables = circuit.num_observables
        self._task, self._is_seeded, self._width = task, seed is not None, -(-circuit.num_observables // 8)
        # The sparse sampler leaves out the events that nothing needs, so it cannot count them.
        self._sparse: Any = None if counts_events else self._sparse_sampler(circuit, seed)
        self._stim = None if self._sparse else circuit.compile_detector_sampler(seed=seed)
        self._limit = min(filter(None, (limit, task.collection_options.max_batch_size, sys.maxsize)))
        # sinter tells a sampler its own limit only by throttling it, which would take most of our time.
        self._throttles = not self._is_seeded and (limit is not None or self._decoder.takes_lists)
        self._taken, self._step = 0, 1

    def handles_throttling(self) -> bool:
        return self._throttles

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, total = working_seconds(), sinter.AnonTaskStats()
        # No call more than doubles the shots, so a budget of errors is not passed by much.
        wanted = max(1, suggested_shots if self._is_seeded else min(suggested_shots, self._taken))
        while total.shots < wanted:
            before = working_seconds()
            taken = self._take(
                min(wanted - total.shots, self._limit, wanted if self._is_seeded else self._step)
            )
            total, now = total + taken, working_seconds()
            self._step = max(1, min(int(taken.shots * _CALL_SECONDS / (now - before + 1e-9)), 2 * self._step))
            if now - start > _CALL_SECONDS and not self._is_seeded:
                break
        self._taken += total.shots
        return dataclasses.replace(total, seconds=max(0, working_seconds() - start))

    def _sparse_sampler(self, circuit: stim.Circuit, seed: int | None) -> Any:
        from sinter_coset.sampling.channels import circuit_noise
        from sinter_coset.sampling.noise import noise_of
        from sinter_coset.sampling.sampler import FaultSampler, draws_per_shot

        try:
            source = circuit_noise(circuit)
        except ValueError:
            return None
        selected = selected_detectors(self._task, circuit.num_detectors)
        noise = noise_of(source, self._decoder.needed | selected, self._decoder.presumed)
        # stim tosses many coins at once, so it is the quicker where most detectors are random.
        if draws_per_shot(noise) > max(16, circuit.num_detectors):
            return None
        return FaultSampler(noise, selected, self._decoder.presumed, seed)

    def _take(self, shots: int) -> sinter.AnonTaskStats:
        counts: collections.Counter[str] = collections.Counter()
        if self._stim is not None:
            # stim simulates hundreds of shots at once, however few are asked for.
            taken = min(shots, _STIM_SHOTS)
            events, actual = self._stim.sample(taken, bit_packed=True, separate_observables=True)
            if self._counts_events:
                counts.update(event_counts(events, len(self._decoder.needed)))
            is_kept = ~is_masked(events, self._task.postselection_mask)
            predicted, actual = self._decoder.decode_packed(events[is_kept]), actual[is_kept]
        else:
            (taken, kept), (lists, actual) = self._sparse.sample(shots), self._sparse.batch
            predicted = self._decoder.decode_lists(lists, kept)
            actual = actual[:kept].view(np.uint8)[:, : self._width]
        errors, discards = found = verdicts(predicted, actual, self._task.postselected_observables_mask)
        wrong = predicted[errors, : self._width] ^ actual[errors]
        counts.update(observable_errors(wrong, len(actual) - len(discards), self._num_observables))
        if self._counts_masks:
            counts.update(mistake_masks(wrong, self._num_observables))
        if self._counts_gaps:
            counts.update(band_counts(self._decoder.gaps, found))
        return sinter.AnonTaskStats(
            taken, len(errors), taken - len(actual) + len(discards), custom_counts=counts
        )
