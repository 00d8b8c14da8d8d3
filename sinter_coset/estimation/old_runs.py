"""Reads the runs of estimates of versions 1 and 2, which were annealed, and gives the values they gave."""

import enum
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from sinter_coset.estimation.intervals import Estimate, proportion
from sinter_coset.estimation.summary import (
    ALL_KEPT,
    CONVERGED,
    DISAGREES,
    NO_FAILURES,
    OUT_OF_TIME,
    UNKNOWN,
    Failure,
    RateEstimate,
    likeliest,
)

_LEAST_RUNS = 20
# If one run holds more than this share of the sum, there is a tail that the runs have barely seen.
_LARGEST_SHARE = 0.25
_PLANTED_MARGINS = 3, 5  # These are the least factors, down and up, for planted runs.
_FLOOR_ROOM = 3  # A warning gives the bound on a floor if that is this many times the top of the interval.


class Note(enum.StrEnum):
    """What a run knows of its own limits. Files store these codes, so their values must not change."""

    OVERLOADED = "overloaded"
    UNEVEN = "uneven"
    MANY_WEAK_SPOTS = "many_weak_spots"
    DISCARDS = "discards"
    PLANTED = "planted"  # Only version 0.3.0 made such runs.
    NOT_GRAPHLIKE = "not_graphlike"  # Only version 0.2.0 noted this.


# Version 1 stored each note as a sentence, which began with these words.
_NOTES_OF_VERSION_1 = {
    "In hot noise": Note.OVERLOADED,
    "Post-selection keeps": Note.UNEVEN,
    "There are more kinds": Note.MANY_WEAK_SPOTS,
    "Hot noise overloads": Note.PLANTED,
    "Some faults are not graphlike": Note.NOT_GRAPHLIKE,
}
_WARNINGS = {
    Note.OVERLOADED: "In hot noise the decoder fails by the sheer number of faults, which hides the failures "
    "that matter in the true noise. Annealing cannot be trusted here.",
    Note.UNEVEN: "Post-selection keeps too few hot shots, which may hide failures whose events cancel.",
    Note.MANY_WEAK_SPOTS: "There are more kinds of weak spot than were searched, so some may be missed.",
    Note.PLANTED: "These failures were planted on light logical loops by version 0.3.0, which can be "
    "far off. The interval is widened.",
    Note.NOT_GRAPHLIKE: "Some faults are not graphlike, so a weak spot of several of those may be missed.",
}


class OldRun(NamedTuple):
    value: float | None  # None if the run gave only `high`.
    seconds: float
    high: float = 1.0  # Direct sampling gives this bound.
    floor: float = 0.0  # The small sets of faults that fail imply at least this rate.
    lightest: Failure | None = None
    notes: tuple[Note, ...] = ()
    is_final: bool = False  # No further run could add anything.
    # This many shots of the true noise were drawn to count those kept. It is 0 with no post-selection.
    shots: int = 0
    kept: int = 0
    # A run that could not anneal drew this many kept shots of the true noise, and this many of them failed.
    sampled: int = 0
    failed: int = 0


def old_run(fields: dict[str, Any]) -> OldRun:
    fields = {"shots": 0, "kept": 0, "sampled": 0, "failed": 0} | fields  # The oldest rows lack these.
    run = OldRun(**{name: fields[name] for name in OldRun._fields})
    if not (0 <= run.kept <= run.shots and 0 <= run.failed <= run.sampled):
        raise ValueError("it counts more shots than it drew")
    lightest = run.lightest and Failure(float(run.lightest[0]), tuple(run.lightest[1]))
    return run._replace(lightest=lightest, notes=tuple(map(_note_of, run.notes)))


def _note_of(text: str) -> Note:
    old = (note for start, note in _NOTES_OF_VERSION_1.items() if str(text).startswith(start))
    return next(old, None) or Note(text)


class _Finding(NamedTuple):
    rate: Estimate
    error: float
    status: str
    warnings: list[str]


def summarise(results: Sequence[OldRun], target: float) -> RateEstimate:
    notes = [*dict.fromkeys(note for result in results for note in result.notes)]
    values = np.array([result.value for result in results if result.value is not None])
    bound, shots = min(result.high for result in results), sum(result.shots for result in results)
    if any(result.sampled for result in results):
        found = _from_sampling(results, target, bound)
        bound = found.rate.high
    elif values.any():
        found = _from_annealing(values, target, notes, max(result.floor for result in results), bound)
    else:
        found = _without_failures(any(result.is_final for result in results), bound)
    if shots:
        kept = proportion(sum(result.kept for result in results), shots)
    else:
        kept = UNKNOWN if Note.DISCARDS in notes else ALL_KEPT
    return RateEstimate(
        **found.rate._asdict(),
        relative_error=found.error,
        status=found.status,
        warnings=(*(_WARNINGS[note] for note in notes if note in _WARNINGS), *found.warnings),
        runs=len(values),
        seconds=sum(result.seconds for result in results),
        lightest_failures=likeliest(result.lightest for result in results if result.lightest),
        kept=kept,
        floor_bound=bound,
    )


def _without_failures(is_final: bool, bound: float) -> _Finding:
    rate = Estimate(0.0 if bound == 0 else None, 0.0, bound)
    if is_final:
        return _Finding(rate, math.inf, NO_FAILURES, ["No failure was found, even in hot noise."])
    return _Finding(rate, math.inf, OUT_OF_TIME, ["Time ran out before one run ended."])


def _from_sampling(results: Sequence[OldRun], target: float, bound: float) -> _Finding:
    failed, sampled = sum(run.failed for run in results), sum(run.sampled for run in results)
    rate, error = proportion(failed, sampled), failed**-0.5 if failed else math.inf
    if not failed:
        rate = rate._replace(high=min(rate.high, bound))
    warning = f"The result is from direct sampling instead: {failed:,} failures in {sampled:,} kept shots."
    return _Finding(rate, error, CONVERGED if error <= target else DISAGREES, [warning])


def _from_annealing(values: Any, target: float, notes: list[Note], floor: float, bound: float) -> _Finding:
    value, count, warnings = float(values.mean()), len(values), []
    error = float(np.std(values / value, ddof=1)) / math.sqrt(count) if count > 1 else math.inf
    status, (down, up) = CONVERGED, _log_margins(error, count)
    if count < _LEAST_RUNS * (1 + error**2 * count) or error > target:
        least = 0 if count >= _LEAST_RUNS else math.log(2)
        status, (down, up) = OUT_OF_TIME, (min(math.log(30), max(least, 2 * each)) for each in (down, up))
        warnings.append(
            f"Stopped after {count} runs, short of the relative error asked for. The interval is widened."
        )
    if count >= _LEAST_RUNS and values.max() > _LARGEST_SHARE * values.sum():
        status, down, up = DISAGREES, max(math.log(10), down), max(math.log(10), up)
        warnings.append("One run outweighs many others, so the rest may miss a kind of failure.")
    if Note.PLANTED in notes:
        down, up = max(math.log(_PLANTED_MARGINS[0]), down), max(math.log(_PLANTED_MARGINS[1]), up)
    if Note.OVERLOADED in notes:
        status, down, up = DISAGREES, math.log(1000), math.log(1000)
    if Note.UNEVEN in notes:
        status, up = DISAGREES, math.log(1000)
    low, high = value * math.exp(-down), min(1, value * math.exp(up))
    if high < floor:
        status, high = DISAGREES, min(1, 20 * floor)
        warnings.append("Small sets of faults that fail imply a higher rate than the runs found.")
    if _FLOOR_ROOM * high < bound < 1:
        warnings.append(f"Direct sampling rules out a floor of the decoder's own only above {bound:.1e}.")
    return _Finding(Estimate(value, low, high), error, status, warnings)


def _log_margins(error: float, count: int) -> tuple[float, float]:
    """Student's interval, longer on top: runs that miss the tail understate both the mean and its error."""
    if count <= 3:
        return math.log(10), math.log(10)
    margin = float(scipy.special.stdtrit(count - 1, 0.975)) * error
    return margin, margin * (1 + 3 * (error + 0.25 / math.sqrt(count)))
