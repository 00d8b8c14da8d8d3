"""Any decoder as a `sinter.Sampler` that draws its shots with the sparse sampler."""

import dataclasses
import numbers
import time
from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset._checks import check_number
from sinter_coset.plugin.any_decoder import AnyDecoder, decoder_called, model_as_in_sinter
from sinter_coset.plugin.scoring import Packed, is_masked, kept_mistakes

_CALL_SECONDS = 0.05
_STIM_SHOTS = 1024


@dataclasses.dataclass(frozen=True)
class SparseSampler(sinter.Decoder, sinter.Sampler):
    """Samples a task's circuit at a cost that follows the faults that occur, and decodes with `decoder`.

    The shots have exactly stim's distribution. Where that cannot be had from independent faults, or
    the noise is dense, stim's own sampler draws them. It can be pickled, and predicts as `decoder` does.

    Attributes:
        decoder: A `sinter.Decoder`, or the name of one of sinter's or of ours.
    """

    decoder: sinter.Decoder | str

    def __post_init__(self) -> None:
        decoder_called(self.decoder)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return decoder_called(self.decoder).compile_decoder_for_dem(dem=dem)

    def decode_via_files(self, **arguments: Any) -> None:
        decoder_called(self.decoder).decode_via_files(**arguments)

    def compiled_sampler_for_task(
        self, task: sinter.Task, *, seed: int | None = None
    ) -> sinter.CompiledSampler:
        """With a seed, `sample(n)` takes exactly n shots, the same each time. With none it keeps calls short.

        The seed is not a setting, because every worker would then draw the same shots.
        """
        if seed is not None:
            check_number("seed", seed, numbers.Integral, 0, 2**64 - 1)
        return _CompiledSampler(decoder_called(self.decoder), task, seed)


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, decoder: sinter.Decoder, task: sinter.Task, seed: int | None) -> None:
        circuit = stim.Circuit.from_file(task.circuit_path) if task.circuit is None else task.circuit
        model = task.detector_error_model
        self._decoder = AnyDecoder(decoder, model_as_in_sinter(circuit) if model is None else model)
        self._task, self._is_seeded, self._width = task, seed is not None, -(-circuit.num_observables // 8)
        self._sparse = self._sparse_sampler(circuit, seed)
        self._stim = None if self._sparse else circuit.compile_detector_sampler(seed=seed)
        self._taken, self._step = 0, 1

    def handles_throttling(self) -> bool:
        return not self._is_seeded

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots, errors, discards = time.monotonic(), 0, 0, 0
        # No call more than doubles the shots, so a budget of errors is not passed by much.
        wanted = max(1, suggested_shots if self._is_seeded else min(suggested_shots, self._taken))
        while shots < wanted:
            before = time.monotonic()
            taken, predictions, actual = self._take(
                wanted - shots if self._is_seeded else min(wanted - shots, self._step)
            )
            mistakes, rejected = kept_mistakes(self._task, predictions, actual)
            shots, errors, discards = (
                shots + taken,
                errors + len(mistakes),
                discards + taken - len(actual) + rejected,
            )
            now = time.monotonic()
            self._step = max(1, min(int(taken * _CALL_SECONDS / (now - before + 1e-9)), 2 * self._step))
            if now - start > _CALL_SECONDS and not self._is_seeded:
                break
        self._taken += shots
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, discards=discards, seconds=time.monotonic() - start
        )

    def _sparse_sampler(self, circuit: stim.Circuit, seed: int | None) -> Any:
        from sinter_coset.sampling.noise import exact_faults, noise_of
        from sinter_coset.sampling.sampler import FaultSampler, draws_per_shot

        try:
            faults = exact_faults(circuit)
        except ValueError:
            return None
        selected, mask = np.zeros(circuit.num_detectors, bool), self._task.postselection_mask
        if mask is not None:
            selected = np.unpackbits(mask, count=len(selected), bitorder="little").astype(bool)
        noise = noise_of(faults, self._decoder.needed | selected, self._decoder.presumed)
        # stim tosses many coins at once, so it is the quicker where most detectors are random.
        if draws_per_shot(noise) > max(16, circuit.num_detectors):
            return None
        return FaultSampler(noise, selected, self._decoder.presumed, seed)

    def _take(self, shots: int) -> tuple[int, Packed, Packed]:
        """Returns the shots taken, and the predicted and actual observables of those that detectors keep."""
        if self._stim is None:
            taken, kept = self._sparse.sample(shots)
            lists, actual = self._sparse.batch
            return (
                taken,
                self._decoder.decode_lists(lists, kept),
                actual[:kept].view(np.uint8)[:, : self._width],
            )
        # stim simulates hundreds of shots at once, however few are asked for.
        shots = min(shots, _STIM_SHOTS)
        events, actual = self._stim.sample(shots, bit_packed=True, separate_observables=True)
        if self._task.postselection_mask is not None:
            passes = ~is_masked(events, self._task.postselection_mask)
            events, actual = events[passes], actual[passes]
        return shots, self._decoder.decode_packed(events), actual
