"""Any decoder as a `sinter.Sampler` that draws its shots with the sparse sampler."""

import dataclasses
import numbers
import sys
from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset._checks import check_number
from sinter_coset._numba.clock import working_seconds
from sinter_coset.model.circuits import model_as_in_sinter
from sinter_coset.plugin.any_decoder import AnyDecoder
from sinter_coset.plugin.names import decoder_called
from sinter_coset.plugin.scoring import scored, selected_detectors, verdicts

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

    def __post_init__(self) -> None:
        decoder_called(self.decoder)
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
        return _CompiledSampler(decoder_called(self.decoder), task, seed, self.max_batch_size)


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(
        self, decoder: sinter.Decoder, task: sinter.Task, seed: int | None, limit: int | None
    ) -> None:
        circuit = stim.Circuit.from_file(task.circuit_path) if task.circuit is None else task.circuit
        model = task.detector_error_model
        self._decoder = AnyDecoder(decoder, model_as_in_sinter(circuit) if model is None else model)
        self._task, self._is_seeded, self._width = task, seed is not None, -(-circuit.num_observables // 8)
        self._sparse = self._sparse_sampler(circuit, seed)
        self._stim = None if self._sparse else circuit.compile_detector_sampler(seed=seed)
        self._limit = min(filter(None, (limit, task.collection_options.max_batch_size, sys.maxsize)))
        # sinter tells a sampler its own limit only by throttling it, which would take most of our time.
        self._throttles = not self._is_seeded and (limit is not None or self._decoder.takes_lists)
        self._taken, self._step = 0, 1

    def handles_throttling(self) -> bool:
        return self._throttles

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots, errors, discards = working_seconds(), 0, 0, 0
        # No call more than doubles the shots, so a budget of errors is not passed by much.
        wanted = max(1, suggested_shots if self._is_seeded else min(suggested_shots, self._taken))
        while shots < wanted:
            before = working_seconds()
            taken, wrong, dropped = self._take(
                min(wanted - shots, self._limit, wanted if self._is_seeded else self._step)
            )
            shots = shots + taken
            errors = errors + wrong
            discards = discards + dropped
            now = working_seconds()
            self._step = max(1, min(int(taken * _CALL_SECONDS / (now - before + 1e-9)), 2 * self._step))
            if now - start > _CALL_SECONDS and not self._is_seeded:
                break
        self._taken += shots
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, discards=discards, seconds=max(0, working_seconds() - start)
        )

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

    def _take(self, shots: int) -> tuple[int, int, int]:
        """Returns the shots taken, the errors and the discards."""
        if self._stim is not None:
            # stim simulates hundreds of shots at once, however few are asked for.
            events, actual = self._stim.sample(
                min(shots, _STIM_SHOTS), bit_packed=True, separate_observables=True
            )
            stats, _ = scored(
                self._task, events, actual, lambda kept: self._decoder.decode_packed(events[kept])
            )
            return stats.shots, stats.errors, stats.discards
        (taken, kept), (lists, actual) = self._sparse.sample(shots), self._sparse.batch
        errors, discards = verdicts(
            self._decoder.decode_lists(lists, kept),
            actual[:kept].view(np.uint8)[:, : self._width],
            self._task.postselected_observables_mask,
        )
        return taken, len(errors), taken - kept + len(discards)
