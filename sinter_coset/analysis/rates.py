"""Error rates with their uncertainty."""

import sinter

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
