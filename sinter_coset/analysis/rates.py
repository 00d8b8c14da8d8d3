"""Error rates with their uncertainty."""

import collections

import sinter

from sinter_coset._files.count_keys import COUNTED_SHOTS, MISTAKE_PREFIX, OBSERVABLE_PREFIX
from sinter_coset.estimation.intervals import Estimate, proportion


def error_rate(stat: sinter.TaskStats) -> Estimate:
    """Errors for each kept shot, with a Clopper-Pearson interval. No errors give only a bound."""
    return proportion(stat.errors, stat.shots - stat.discards)


def error_ratio(stat: sinter.TaskStats, reference: sinter.TaskStats) -> Estimate | None:
    """The ratio of two rates sampled apart, or None if the reference has no errors."""
    kept = stat.shots - stat.discards
    if not reference.errors or not kept:
        return None
    # Given their sum, one Poisson count is binomial. That is cautious when errors are common.
    share = proportion(stat.errors, stat.errors + reference.errors)
    scale = (reference.shots - reference.discards) / kept
    value = scale * stat.errors / reference.errors if stat.errors else None
    return Estimate(value, scale * share.low / (1 - share.low), scale * share.high / (1 - share.high))


def observable_counts(stat: sinter.TaskStats) -> tuple[int, collections.Counter[int]]:
    """Returns the kept shots whose observables were counted apart, and the errors of each observable.

    The counts are our samplers' or sinter's own. Rows that were saved without them are allowed for.
    """
    errors, counted = collections.Counter[int](), 0
    if kept := stat.custom_counts[COUNTED_SHOTS]:
        for key, count in stat.custom_counts.items():
            if key.startswith(OBSERVABLE_PREFIX):
                errors[int(key.removeprefix(OBSERVABLE_PREFIX))] += count
        return kept, errors
    for key, count in stat.custom_counts.items():
        if key.startswith(MISTAKE_PREFIX) and len(mask := key.removeprefix(MISTAKE_PREFIX)) > 1:
            errors.update({index: count * (mark == "E") for index, mark in enumerate(mask)})
            counted += count
    return max(counted, (stat.shots - stat.discards) * counted // max(1, stat.errors, counted)), errors
