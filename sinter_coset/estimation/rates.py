"""Error rates far below what direct sampling can reach."""

import contextlib
import dataclasses
import math
import numbers
import secrets
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import sinter
import stim

from sinter_coset._support.checks import check_number
from sinter_coset.estimation.intervals import ratio_of
from sinter_coset.estimation.summary import CONVERGED, OUT_OF_TIME, Failure, RateEstimate, pooled
from sinter_coset.model.circuits import checked_circuit
from sinter_coset.model.limits import check_size
from sinter_coset.plugin.names import decoder_called

if TYPE_CHECKING:
    from sinter_coset.estimation.rare_events import Estimator


@dataclasses.dataclass(frozen=True, kw_only=True)
class RatioEstimate:
    """One decoder's error rate over another's, with its 95% interval.

    Attributes:
        status: "converged" if the ratio reached its relative error, or else the worse of the rates' own.
        rate, reference_rate: The two rates.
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
    """Estimates the chance that a kept shot of the circuit is decoded wrongly, with ScaLERQEC.

    Args:
        circuit: Any noisy circuit whose detectors are deterministic. Its noise is drawn exactly.
        decoder: Any `sinter.Decoder`, which may discard shots, or the name of one of sinter's or of ours.
        relative_error: The standard error to reach, over the rate.
        max_seconds: When to give up. Building is never cut short, and compiling
            is not counted.
        seed: Starts the random numbers. The clock steers the method, so results vary within their errors.
        postselection_mask, postselected_observables_mask: Bit-packed, as in `sinter.Task`.
    """
    task = sinter.Task(
        circuit=checked_circuit(circuit),
        postselection_mask=postselection_mask,
        postselected_observables_mask=postselected_observables_mask,
    )
    seed = checked_seed(relative_error, max_seconds, seed)
    with contextlib.closing(new_estimator(task, decoder)) as estimator:
        found = pooled([*runs_of(estimator, relative_error, max_seconds, (seed,))], relative_error)
    name = decoder if isinstance(decoder, str) else type(decoder).__name__
    return dataclasses.replace(
        found, lightest_failures=located(circuit, found.lightest_failures), decoder=name
    )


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

    The two rates are estimated apart, each in half of the time, and divided.
    """
    seed = checked_seed(relative_error, max_seconds, seed)
    rate, other = (
        estimate_error_rate(
            circuit,
            each,
            relative_error=max(0.001, relative_error / math.sqrt(2)),
            max_seconds=max_seconds / 2,
            seed=seed ^ side,
            postselection_mask=postselection_mask,
            postselected_observables_mask=postselected_observables_mask,
        )
        for side, each in enumerate((decoder, reference))
    )
    error = math.hypot(rate.relative_error, other.relative_error)
    doubts = (each.status for each in (rate, other) if each.status not in (CONVERGED, OUT_OF_TIME))
    status = next(doubts, CONVERGED if error <= relative_error else OUT_OF_TIME)
    return RatioEstimate(
        **ratio_of(rate, other)._asdict(),
        relative_error=error,
        status=status,
        rate=rate,
        reference_rate=other,
    )


def checked_seed(relative_error: float, max_seconds: float, seed: int | None) -> int:
    """Checks all three, and returns the seed or a random one."""
    check_number("relative_error", relative_error, numbers.Real, 0.001, 0.5)
    check_number("max_seconds", max_seconds, numbers.Real, 0, math.inf)
    if seed is not None:
        check_number("seed", seed, numbers.Integral, 0, 2**64 - 1)
    return secrets.randbits(64) if seed is None else int(seed)


def new_estimator(task: sinter.Task, decoder: Any, workers: int = 1) -> "Estimator":
    from sinter_coset.estimation.rare_events import Estimator

    check_size(task.circuit)
    return Estimator(task, decoder_called(decoder), workers)


def runs_of(
    estimator: "Estimator",
    target: float,
    max_seconds: float,
    entropy: tuple[int, ...],
    earlier: RateEstimate | None = None,
    first_seconds: float = math.inf,
) -> Iterator[RateEstimate]:
    """Yields new runs until they reach the target with the earlier ones, or nearly all the time is spent.

    A run may end early, as when compiling took its time. Each may last three times as long as all before it.
    """
    runs, seeds = [earlier] if earlier else [], np.random.default_rng(entropy)
    while True:
        spent = sum(run.seconds for run in runs)
        if runs:
            so_far = pooled(runs, target)
            if so_far.relative_error <= target or not so_far.high or spent >= 0.7 * max_seconds:
                return
        seconds = min(max_seconds - spent, max(first_seconds, 3 * spent))
        runs.append(estimator.run(target, seconds, int(seeds.integers(2**31))))
        yield runs[-1]


def located(circuit: stim.Circuit, failures: tuple[Failure, ...]) -> tuple[Failure, ...]:
    """Adds to each fault one place in the circuit that causes it."""
    wanted = stim.DetectorErrorModel("\n".join(fault for failure in failures for fault in failure.faults))
    if not wanted:
        return failures
    places = {
        " ".join(str(term.dem_target) for term in explained.dem_error_terms): str(location)
        for explained in circuit.explain_detector_error_model_errors(
            dem_filter=wanted, reduce_to_one_representative_error=True
        )
        for location in explained.circuit_error_locations
    }
    return tuple(
        failure._replace(locations=tuple(places.get(fault.partition(" ")[2], "") for fault in failure.faults))
        for failure in failures
    )
