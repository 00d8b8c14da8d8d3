"""An error rate estimated from independent runs, with an interval that allows for what went wrong."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from sinter_coset.estimation.intervals import Estimate, proportion

LEAST_RUNS = 20
# If one run holds more than this share of the sum, there is a tail that the runs have barely seen.
_LARGEST_SHARE = 0.25
_MAX_FAILURES = 5
CONVERGED, OUT_OF_TIME, DISAGREES, NO_FAILURES = "converged", "out of time", "checks disagree", "no failures"
OVERLOADED = (
    "In hot noise the decoder fails by the sheer number of faults, which may hide its other failures."
)
PLANTED = (
    "Hot noise overloads the decoder, so these are its failures on light logical loops, planted in the true "
    "noise. Any others are left out. The interval is widened."
)
PLANTED_MARGINS = 3, 5  # The least factors, down and up. The method can miss failures, or count one twice.
UNEVEN = "Post-selection keeps too few hot shots, which may hide failures whose detection events cancel."
_ALL_KEPT = Estimate(1.0, 1.0, 1.0)


class Failure(NamedTuple):
    """Faults of the circuit that together make the decoder fail, with no others."""

    probability: float  # This is the product of the faults' probabilities.
    faults: tuple[str, ...]  # The faults are written as lines of an error model.
    locations: tuple[str, ...] = ()  # stim's account of where each is in the circuit.


class RunResult(NamedTuple):
    value: float | None  # None if the run gave only `high`.
    seconds: float
    high: float = 1.0  # Direct sampling gives this bound.
    floor: float = 0.0  # The faults that fail alone imply at least this rate.
    lightest: Failure | None = None
    notes: tuple[str, ...] = ()
    shared: float = 0.0  # A rival fails too on this part of `value`.
    is_final: bool = False  # No further run could add anything.
    # This many shots of the true noise were drawn to count those kept. It is 0 with no post-selection.
    shots: int = 0
    kept: int = 0


@dataclasses.dataclass(frozen=True, kw_only=True)
class RateEstimate:
    """A logical error rate for each kept shot, estimated by annealing. It is not a count of shots and errors.

    Attributes:
        value: The estimate, or None where there is only a bound.
        low, high: Its 95% interval. It is widened unless `status` is "converged".
        relative_error: The standard error over the value.
        status: "converged", "out of time", "checks disagree" or "no failures".
        warnings: What the status means here, and what the search for weak spots could not see.
        runs: How many independent runs it comes from.
        seconds: Their time, building included.
        lightest_failures: The likeliest sets of faults found to fail, the likeliest first.
        kept: The share of shots that post-selection keeps, as `(value, low, high)`.
        decoder, json_metadata: As in sinter's statistics.
    """

    value: float | None
    low: float
    high: float
    relative_error: float
    status: str
    warnings: tuple[str, ...]
    runs: int
    seconds: float
    lightest_failures: tuple[Failure, ...]
    decoder: str = ""
    json_metadata: Any = None
    kept: Estimate = _ALL_KEPT


def summarise(results: Sequence[RunResult], target: float) -> RateEstimate:
    values = np.array([result.value for result in results if result.value is not None])
    notes = [*dict.fromkeys(note for result in results for note in result.notes)]
    bound, error = min(result.high for result in results), math.inf
    shots = sum(result.shots for result in results)
    if not values.any():
        is_final = any(result.is_final for result in results)
        value = 0.0 if bound == 0 else None
        low = 0.0
        high = bound
        status = NO_FAILURES if is_final else OUT_OF_TIME
        notes.append(
            "No failure was found, even in hot noise." if is_final else "Time ran out before one run ended."
        )
    else:
        value, count = float(values.mean()), len(values)
        error = float(np.std(values / value, ddof=1)) / math.sqrt(count) if count > 1 else math.inf
        status, (down, up) = CONVERGED, log_margins(error, count)
        if count < runs_needed(error, count) or error > target:
            least = 0 if count >= LEAST_RUNS else math.log(2)
            status, (down, up) = OUT_OF_TIME, (min(math.log(30), max(least, 2 * each)) for each in (down, up))
            notes.append(
                f"Stopped after {count} runs, short of the relative error asked for. The interval is widened."
            )
        if count >= LEAST_RUNS and values.max() > _LARGEST_SHARE * values.sum():
            status, down, up = DISAGREES, max(math.log(10), down), max(math.log(10), up)
            notes.append("One run outweighs many others, so the rest may miss a kind of failure.")
        if PLANTED in notes:
            down, up = max(math.log(PLANTED_MARGINS[0]), down), max(math.log(PLANTED_MARGINS[1]), up)
        if OVERLOADED in notes:
            status, down, up = DISAGREES, math.log(1000), math.log(1000)
        if UNEVEN in notes:
            status, up = DISAGREES, math.log(1000)
        low, high = value * math.exp(-down), min(1, value * math.exp(up))
        floor = max(result.floor for result in results)
        if high < floor:
            status, high = DISAGREES, min(1, 20 * floor)
            notes.append("The faults that fail alone imply a higher rate than the runs found.")
    return RateEstimate(
        value=value,
        low=low,
        high=high,
        relative_error=error,
        status=status,
        warnings=tuple(notes),
        runs=len(values),
        seconds=sum(result.seconds for result in results),
        lightest_failures=_likeliest(result.lightest for result in results if result.lightest),
        kept=proportion(sum(result.kept for result in results), shots) if shots else _ALL_KEPT,
    )


def runs_needed(error: float, count: int) -> float:
    """Scattered runs have a long upper tail, which a few of them are likely to miss."""
    return LEAST_RUNS * (1 + error**2 * count) if count > 1 else LEAST_RUNS


def log_margins(error: float, count: int) -> tuple[float, float]:
    """Student's interval, longer on top: runs that miss the tail understate both the mean and its error."""
    if count <= 3:
        return math.log(10), math.log(10)
    margin = float(scipy.special.stdtrit(count - 1, 0.975)) * error
    return margin, margin * (1 + 3 * (error + 0.25 / math.sqrt(count)))


def _likeliest(failures: Iterable[Failure]) -> tuple[Failure, ...]:
    return tuple(sorted(set(failures), reverse=True)[:_MAX_FAILURES])
