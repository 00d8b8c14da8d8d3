"""Error rates far below what direct sampling can reach."""

import dataclasses
import math
import numbers
import secrets
import time
from typing import Any

import numpy as np
import scipy.special
import sinter
import stim

from sinter_coset._checks import check_number
from sinter_coset.estimation.intervals import Estimate, ratio_of
from sinter_coset.estimation.summary import CONVERGED, OUT_OF_TIME, RateEstimate, RunResult, summarise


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
) -> RateEstimate:
    """Estimates the chance that a shot of the circuit is decoded wrongly, by population annealing.

    Args:
        circuit: Its noise must be exactly a set of independent faults.
        decoder: Any `sinter.Decoder` that discards no shots, or the name of one of sinter's or of ours.
        relative_error: The standard error to reach, over the rate.
        max_seconds: When to give up, and widen the interval. Building the decoder is never cut short.
        seed: Makes the result repeat, unless time runs out.

    Raises:
        ValueError: The noise cannot be sampled exactly, or the decoder post-selects.
    """
    from sinter_coset.estimation.runs import Estimator

    deadline, entropy = checked_budget(relative_error, max_seconds, seed)
    estimator = Estimator(circuit, decoder, [entropy], relative_error)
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
) -> RatioEstimate:
    """Estimates the decoder's rate over the reference's. The arguments are as for `estimate_error_rate`.

    The ratio is P(the decoder fails | the reference fails) over P(the reference fails | the decoder fails).
    Each comes from the other's failing shots, so it is far tighter than the rates if the decoders are alike.
    """
    from sinter_coset.estimation.runs import Estimator

    deadline, entropy = checked_budget(relative_error, max_seconds, seed)
    pair = decoder, reference
    estimators = [
        Estimator(circuit, pair[side], [entropy, side], 3 * relative_error, pair[1 - side]) for side in (0, 1)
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
    return time.monotonic() + max_seconds, secrets.randbits(64) if seed is None else int(seed)


def summarise_ratio(ours: list[RunResult], theirs: list[RunResult], target: float) -> RatioEstimate:
    rate, reference = summarise(ours, math.inf), summarise(theirs, math.inf)
    status = next((each.status for each in (rate, reference) if each.status != CONVERGED), CONVERGED)
    ratio, error = ratio_of(rate, reference), math.hypot(rate.relative_error, reference.relative_error)
    if status == CONVERGED:
        (given_ours, first), (given_theirs, second) = _share(ours), _share(theirs)
        # Decoders that seldom fail together are better compared by their rates.
        if math.hypot(first, second) < error:
            value, error = given_theirs / given_ours, math.hypot(first, second)
            factor = math.exp(scipy.special.stdtrit(min(rate.runs, reference.runs) - 1, 0.975) * error)
            ratio = Estimate(value, value / factor, value * factor)
        if error > target and ratio.value:
            status, ratio = (
                OUT_OF_TIME,
                Estimate(ratio.value, ratio.low**2 / ratio.value, ratio.high**2 / ratio.value),
            )
    return RatioEstimate(
        **ratio._asdict(), relative_error=error, status=status, rate=rate, reference_rate=reference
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
