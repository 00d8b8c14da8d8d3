"""Error rates far below what direct sampling can reach."""

import dataclasses
import math
import numbers
import secrets
from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset._checks import check_number
from sinter_coset._numba.clock import working_seconds
from sinter_coset.estimation.intervals import Estimate, ratio_of
from sinter_coset.estimation.summary import (
    CONVERGED,
    OUT_OF_TIME,
    RateEstimate,
    RunResult,
    log_margins,
    summarise,
)
from sinter_coset.model.circuits import checked_circuit


@dataclasses.dataclass(frozen=True, kw_only=True)
class RatioEstimate:
    """One decoder's error rate over another's, with its 95% interval.

    Attributes:
        status: "converged" if the ratio reached its relative error, or else the worse of the rates' own.
        rate, reference_rate: The two rates. They are known less well than their ratio.
    """

    value: float | None
    low: float
    high: float
    relative_error: float
    status: str
    rate: RateEstimate
    reference_rate: RateEstimate


def estimate_error_rate(
    circuit: stim.Circuit,
    decoder: sinter.Decoder | str = "coset_ensemble",
    *,
    relative_error: float = 0.1,
    max_seconds: float = 600,
    seed: int | None = None,
    postselection_mask: Any = None,
    postselected_observables_mask: Any = None,
) -> RateEstimate:
    """Estimates the chance that a kept shot of the circuit is decoded wrongly, by population annealing.

    Args:
        circuit: Any noisy circuit whose detectors are deterministic. Its noise is drawn exactly.
        decoder: Any `sinter.Decoder`, which may discard shots, or the name of one of sinter's or of ours.
        relative_error: The standard error to reach, over the rate.
        max_seconds: When to give up, and widen the interval. Building is never cut short, and compiling
            is not counted.
        seed: Makes the result repeat, unless time runs out.
        postselection_mask, postselected_observables_mask: Bit-packed, as in `sinter.Task`.
    """
    from sinter_coset.estimation.runs import Runner

    deadline, entropy = checked_budget(relative_error, max_seconds, seed)
    task = _task_of(circuit, postselection_mask, postselected_observables_mask)
    estimator = Runner(task, decoder, [entropy], relative_error)
    results: list[RunResult] = []
    while True:
        results.append(estimator.run(len(results), deadline))
        estimate = summarise(results, relative_error)
        if estimate.status == CONVERGED or results[-1].value is None:
            return _finished(estimate, circuit, decoder)


def estimate_error_ratio(
    circuit: stim.Circuit,
    decoder: sinter.Decoder | str = "coset_ensemble",
    reference: sinter.Decoder | str = "pymatching",
    *,
    relative_error: float = 0.02,
    max_seconds: float = 600,
    seed: int | None = None,
    postselection_mask: Any = None,
    postselected_observables_mask: Any = None,
) -> RatioEstimate:
    """Estimates the decoder's rate over the reference's. The arguments are as for `estimate_error_rate`.

    The ratio is P(the decoder fails | the reference fails) over P(the reference fails | the decoder fails).
    Each comes from the other's failing shots, so it is far tighter than the rates if the decoders are alike.
    """
    from sinter_coset.estimation.runs import Runner

    deadline, entropy = checked_budget(relative_error, max_seconds, seed)
    pair, task = (decoder, reference), _task_of(circuit, postselection_mask, postselected_observables_mask)
    estimators = [
        Runner(task, pair[side], [entropy, side], 3 * relative_error, pair[1 - side]) for side in (0, 1)
    ]
    results: tuple[list[RunResult], list[RunResult]] = [], []
    while True:
        for estimator, runs in zip(estimators, results, strict=True):
            runs.append(estimator.run(len(runs), deadline))
        ratio = summarise_ratio(*results, relative_error)
        if ratio.status == CONVERGED or any(runs[-1].value is None for runs in results):
            rates = (
                _finished(ratio.rate, circuit, decoder),
                _finished(ratio.reference_rate, circuit, reference),
            )
            return dataclasses.replace(ratio, rate=rates[0], reference_rate=rates[1])


def checked_budget(relative_error: float, max_seconds: float, seed: int | None) -> tuple[float, int]:
    """Returns the deadline, and the seed or a random one."""
    check_number("relative_error", relative_error, numbers.Real, 0.001, 0.5)
    check_number("max_seconds", max_seconds, numbers.Real, 0, math.inf)
    if seed is not None:
        check_number("seed", seed, numbers.Integral, 0, 2**64 - 1)
    return working_seconds() + max_seconds, secrets.randbits(64) if seed is None else int(seed)


def _task_of(circuit: stim.Circuit, detectors_mask: Any, observables_mask: Any) -> sinter.Task:
    return sinter.Task(
        circuit=checked_circuit(circuit),
        postselection_mask=detectors_mask,
        postselected_observables_mask=observables_mask,
    )


def summarise_ratio(ours: list[RunResult], theirs: list[RunResult], target: float) -> RatioEstimate:
    rate, reference = summarise(ours, math.inf), summarise(theirs, math.inf)
    status = next((each.status for each in (rate, reference) if each.status != CONVERGED), CONVERGED)
    ratio, error = ratio_of(rate, reference), math.hypot(rate.relative_error, reference.relative_error)
    if status == CONVERGED:
        (given_ours, first), (given_theirs, second) = _share(ours), _share(theirs)
        kept = ratio_of(reference.kept, rate.kept)
        paired_error = math.hypot(first, second, math.log(kept.high / kept.low) / 4)
        # Decoders that seldom fail together are better compared by their rates.
        if paired_error < error:
            value, error = given_theirs / given_ours * (kept.value or 1), paired_error
            factor = math.exp(log_margins(error, min(rate.runs, reference.runs))[1])
            ratio = Estimate(value, value / factor, value * factor)
            rate, reference = (
                _pooled(rate, reference, value, error),
                _pooled(reference, rate, 1 / value, error),
            )
        if error > target and ratio.value:
            status = OUT_OF_TIME
            ratio = Estimate(ratio.value, ratio.low**2 / ratio.value, ratio.high**2 / ratio.value)
    return RatioEstimate(
        **ratio._asdict(), relative_error=error, status=status, rate=rate, reference_rate=reference
    )


def _pooled(rate: RateEstimate, other: RateEstimate, ratio: float, ratio_error: float) -> RateEstimate:
    """The other's runs measure this rate too, by way of the ratio, so the three figures agree.

    The weights are equal. Weights by precision would favour the runs that have missed their tail.
    """
    own, implied = rate.value or 0, ratio * (other.value or 0)
    value = (own + implied) / 2
    error = math.hypot(own * rate.relative_error, implied * math.hypot(other.relative_error, ratio_error))
    error = max(error, abs(own - implied)) / (2 * value)
    down, up = log_margins(error, rate.runs + other.runs)
    return dataclasses.replace(
        rate,
        value=value,
        low=value * math.exp(-down),
        high=min(1, value * math.exp(up)),
        relative_error=error,
    )


def _share(results: list[RunResult]) -> tuple[float, float]:
    """The chance that the rival fails too, and its relative error."""
    values, shared = np.array([(run.value, run.shared) for run in results if run.value is not None]).T
    if np.count_nonzero(shared) < len(shared) / 2:
        return 0, math.inf
    share = shared.sum() / values.sum()
    return float(share), float(
        np.std((shared - share * values) / shared.mean(), ddof=1) / math.sqrt(len(values))
    )


def _finished(estimate: RateEstimate, circuit: stim.Circuit, decoder: Any) -> RateEstimate:
    from sinter_coset.estimation.runs import located

    name = decoder if isinstance(decoder, str) else type(decoder).__name__
    return dataclasses.replace(
        estimate, lightest_failures=located(circuit, estimate.lightest_failures), decoder=name
    )
