"""Hands a task to ScaLERQEC, which chooses among its methods for rare events and checks one by another."""

import contextlib
import functools
import itertools
import math
from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset._numba.clock import working_seconds
from sinter_coset.estimation import summary
from sinter_coset.estimation.intervals import Estimate
from sinter_coset.estimation.summary import Failure, RateEstimate
from sinter_coset.model.circuits import model_as_in_sinter
from sinter_coset.plugin.any_decoder import AnyDecoder
from sinter_coset.plugin.scoring import Packed, selected_detectors

try:
    import scalerqec
    from scalerqec.rare import Experiment
    from scalerqec.rare.failures import failing_shots
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "Estimates need ScaLERQEC. Install it with: pip install 'sinter-coset[estimate]'"
    ) from error

_FAILURES_TO_SHRINK, _SINGLE_FAULTS, _PAIRED_FAULTS = 50, 20_000, 150


class _Predictor:
    """ScaLERQEC knows no discard byte, so that becomes one more observable, which is post-selected."""

    decode_batch = None  # ScaLERQEC looks for this name, and then calls sinter's method.

    def __init__(self, circuit: stim.Circuit, decoder: sinter.Decoder) -> None:
        self.built, self._count = AnyDecoder(decoder, model_as_in_sinter(circuit)), circuit.num_observables
        quiet = self.built.decode_packed(np.packbits(self.built.presumed[None], axis=1, bitorder="little"))
        self.discards = quiet.shape[1] > -(-self._count // 8)
        # From these ScaLERQEC learns which detectors pymatching needs.
        self.matcher = getattr(self.built.compiled, "matcher", None)
        self.use_correlated_decoding = getattr(self.built.compiled, "use_correlated_decoding", False)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        found = self.built.decode_packed(bit_packed_detection_event_data)
        if not self.discards:
            return found
        bits = np.unpackbits(found, axis=1, count=self._count, bitorder="little")
        return np.packbits(np.column_stack([bits, found[:, -1]]) > 0, axis=1, bitorder="little")


class _Decoder(scalerqec.Decoder):
    def __init__(self, circuit: stim.Circuit, decoder: sinter.Decoder) -> None:
        predictor, self._given = _Predictor(circuit, decoder), (circuit, decoder)
        self.discarding = [f"L{circuit.num_observables}"] * predictor.discards
        self.circuit = circuit + stim.Circuit(
            f"OBSERVABLE_INCLUDE({circuit.num_observables})" * predictor.discards
        )
        is_ours = predictor.built.takes_lists
        # Our decoders remember their own answers, and other faults need not even be drawn.
        super().__init__(self.circuit, predictor, remember=False if is_ours else None)
        self.name = type(decoder).__name__
        if is_ours:
            predictor.built.compiled.built.compile_ahead(everything=True)  # Its clock cannot be stopped.
            self.sees, self.batch = predictor.built.needed, 20_000

    def __reduce__(self) -> Any:
        return _Decoder, self._given


class Estimator:
    def __init__(self, task: sinter.Task, decoder: sinter.Decoder, workers: int = 1) -> None:
        self._task, self._decoder, self._workers = task, decoder, workers
        self._has_failures = False

    @functools.cached_property
    def _experiment(self) -> Any:
        task, mask = self._task, self._task.postselected_observables_mask
        try:
            decoder = _Decoder(task.circuit, self._decoder)
            selected: list[Any] = np.flatnonzero(
                selected_detectors(task, task.circuit.num_detectors)
            ).tolist()
            if mask is not None:
                selected += [f"L{each}" for each in np.flatnonzero(np.unpackbits(mask, bitorder="little"))]
            selected += decoder.discarding
            return Experiment(decoder.circuit, decoder, postselect=selected, workers=self._workers)
        except ValueError as error:
            raise ValueError(
                f"This circuit's rate cannot be estimated. {str(error).splitlines()[0]}"
            ) from error

    def run(self, target: float, seconds: float, seed: int) -> RateEstimate:
        start, experiment = working_seconds(), self._experiment
        if not seconds:
            return RateEstimate(kept=summary.UNKNOWN if experiment.postselect else summary.ALL_KEPT)
        limit = None if math.isinf(seconds) else 0.9 * seconds
        answer = scalerqec.logical_error_rate(experiment, rel_err=target, seconds=limit, seed=seed)
        status = summary.OUT_OF_TIME if answer.ler else summary.NO_FAILURES
        results: list[Any] = [answer, *answer.checks]
        direct = [each.high for each in results if _is_direct(each)]
        failures: tuple[Failure, ...] = ()
        if answer.ler and not self._has_failures:
            failures = self._lightest_failures((working_seconds() - start) / 10, seed)
            self._has_failures = bool(failures)
        kept = answer.kept
        return RateEstimate(
            value=float(answer.ler) if answer.ler or not answer.high else None,
            low=float(answer.low),
            high=float(answer.high),
            relative_error=float(answer.rel_err),
            status=status if all(each.passed for each in answer.checks) else summary.DISAGREES,
            warnings=tuple(map(str, answer.warnings)),
            runs=1,
            seconds=working_seconds() - start,
            lightest_failures=failures,
            kept=summary.UNKNOWN if kept is None else Estimate(*map(float, (kept, kept.low, kept.high))),
            floor_bound=float(min(direct, default=1)),
        )

    def close(self) -> None:
        if "_experiment" in vars(self):
            self._experiment.close()

    def _lightest_failures(self, seconds: float, seed: int) -> tuple[Failure, ...]:
        """Tries the likeliest faults alone and in pairs, and shrinks failing shots while they still fail."""
        experiment = self._experiment
        every = np.argsort(-experiment.rates, kind="stable").astype(np.uint32)[:_SINGLE_FAULTS]
        shots = [*every[self._fails(every, np.ones(len(every))), None]]
        pairs = every[np.column_stack(np.triu_indices(min(len(every), _PAIRED_FAULTS), 1))]
        shots += [*pairs[self._fails(pairs.ravel(), np.full(len(pairs), 2))]] if len(pairs) else []
        with contextlib.suppress(ValueError):  # Too few may be found in the time.
            sample = failing_shots(experiment, size=_FAILURES_TO_SHRINK, seconds=max(1, seconds), seed=seed)
            # A sample that comes from splitting can also hold shots that do not fail.
            drawn = np.split(sample.events, np.cumsum(sample.counts))
            shots += itertools.compress(drawn, self._fails(sample.events, sample.counts))
        found, deadline = [], working_seconds() + max(0.5, seconds)
        for faults in sorted(shots, key=len)[:_FAILURES_TO_SHRINK]:
            for fault in faults[np.argsort(-experiment.rates[faults], kind="stable")]:
                rest = faults[faults != fault]
                faults = rest if self._fails(rest, [len(rest)])[0] else faults
            found.append(self._described(np.unique(faults)))
            if working_seconds() > deadline:
                break
        return summary.likeliest(found)

    def _fails(self, faults: Any, counts: Any) -> Any:
        return self._experiment.fails(faults, counts, np.zeros(len(counts), np.uint64))

    def _described(self, faults: Any) -> Failure:
        table, lines = self._experiment.table, []
        chances, count = -np.expm1(-2 * table.rate[faults]) / 2, table.detectors
        for fault, chance in zip(faults, chances, strict=True):
            bits = table.bits[table.start[fault] : table.start[fault + 1]]
            targets = (f"D{bit}" if bit < count else f"L{bit - count}" for bit in sorted(bits))
            lines.append(f"error({chance:.6g}) {' '.join(targets)}")
        return Failure(float(np.prod(chances)), tuple(lines))


def _is_direct(result: Any) -> bool:
    """Returns whether a result assumes nothing of the decoder, so that no floor can hide from it."""
    return result.method in ("exact", "monte_carlo") and abs(result.scale - 1) < 0.005
