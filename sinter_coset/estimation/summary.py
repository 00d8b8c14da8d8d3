"""An estimated error rate, and how independent runs of it are joined."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sinter_coset.estimation.intervals import Estimate

CONVERGED, OUT_OF_TIME, DISAGREES, NO_FAILURES = "converged", "out of time", "checks disagree", "no failures"
ALL_KEPT, UNKNOWN = Estimate(1.0, 1.0, 1.0), Estimate(None, 0.0, 1.0)
_MAX_FAILURES = 5
_USEFUL_WIDTH = 4  # A run whose interval is this many times wider than another's would only blur it.


class Failure(NamedTuple):
    """Faults of the circuit that together make the decoder fail, with no others."""

    probability: float  # This is the product of the faults' probabilities.
    faults: tuple[str, ...]  # The faults are written as lines of an error model.
    locations: tuple[str, ...] = ()  # stim's account of where each is in the circuit.


@dataclasses.dataclass(frozen=True, kw_only=True)
class RateEstimate:
    """A logical error rate for each kept shot. It is not a count of shots and errors.

    Attributes:
        value: The estimate, or None where there is only a bound.
        low, high: Its 95% interval.
        relative_error: The standard error over the value.
        status: "converged", "out of time", "checks disagree" or "no failures".
        warnings: What ScaLERQEC has to say about the result.
        runs: How many independent runs it comes from.
        seconds: Their time, building included.
        lightest_failures: The likeliest sets of faults found to fail, the likeliest first.
        kept: The share of shots that post-selection keeps, as `(value, low, high)`.
        floor_bound: The rate is under this by plain sampling or an exact sum alone. It is 1 if neither ran.
        decoder, json_metadata: As in sinter's statistics.
    """

    value: float | None = None
    low: float = 0.0
    high: float = 1.0
    relative_error: float = math.inf
    status: str = OUT_OF_TIME
    warnings: tuple[str, ...] = ()
    runs: int = 0
    seconds: float = 0.0
    lightest_failures: tuple[Failure, ...] = ()
    decoder: str = ""
    json_metadata: Any = None
    kept: Estimate = ALL_KEPT
    floor_bound: float = 1.0


def pooled(runs: Sequence[RateEstimate], target: float) -> RateEstimate:
    """Runs are weighted by their time. Weights by precision would favour those that happened to see less."""
    narrowest = min(runs, key=lambda run: run.high - run.low)
    widest = _USEFUL_WIDTH * (narrowest.high - narrowest.low)
    useful = [run for run in runs if run.high - run.low <= widest]
    found = narrowest
    if len(useful) > 1 and any(run.value for run in useful):
        values, lows, highs, seconds = np.array([(r.value or 0, r.low, r.high, r.seconds) for r in useful]).T
        errors = [run.value * run.relative_error if run.value else run.high / 3 for run in useful]
        share = (seconds + 1e-3) / (seconds + 1e-3).sum()
        down, up, error = (math.hypot(*share * each) for each in (values - lows, highs - values, errors))
        value = float(share @ values)
        found = dataclasses.replace(
            found, value=value, low=value - down, high=value + up, relative_error=error / value
        )
    status, warnings = found.status, found.warnings
    if max(run.low for run in runs) > min(run.high for run in runs) * 1.001:
        status, warnings = DISAGREES, (*warnings, "Two of its runs have intervals that do not meet.")
        found = dataclasses.replace(found, low=min(r.low for r in useful), high=max(r.high for r in useful))
    elif any(run.status == DISAGREES for run in useful):
        status = DISAGREES
    elif found.value:
        status = CONVERGED if found.relative_error <= target else OUT_OF_TIME
    return dataclasses.replace(
        found,
        status=status,
        warnings=warnings,
        runs=sum(run.runs for run in runs),
        seconds=sum(run.seconds for run in runs),
        lightest_failures=likeliest(failure for run in runs for failure in run.lightest_failures),
        floor_bound=min(run.floor_bound for run in runs),
    )


def likeliest(failures: Iterable[Failure]) -> tuple[Failure, ...]:
    return tuple(sorted({each.faults: each for each in failures}.values(), reverse=True)[:_MAX_FAILURES])
