"""Latency, in cycles, from the `custom_counts` of the hardware decoders."""

import math

import numpy as np
import numpy.typing as npt
import scipy.stats
import sinter

from sinter_coset._files.count_keys import BACKLOG_PREFIX, HISTOGRAM_PREFIX, bucket_width
from sinter_coset.estimation.intervals import Estimate

Counts = npt.NDArray[np.int64]


def has_cycles(stat: sinter.TaskStats) -> bool:
    return stat.custom_counts["cycles"] > 0 and any(
        key.startswith(HISTOGRAM_PREFIX) for key in stat.custom_counts
    )


def is_stream(stat: sinter.TaskStats) -> bool:
    """Its cycles are then the latency after the last round."""
    return stat.custom_counts["rounds"] > 0 and stat.custom_counts["work_cycles"] > 0


def most_backlog(stat: sinter.TaskStats) -> int:
    """The most rounds that waited in any shot, rounded up to its bucket."""
    keys = (key for key in stat.custom_counts if key.startswith(BACKLOG_PREFIX))
    return max((int(key.removeprefix(BACKLOG_PREFIX)) for key in keys), default=0)


def cycle_histogram(stat: sinter.TaskStats) -> tuple[Counts, Counts, Counts]:
    """Returns each bucket's fewest cycles, its most, and its shots, in ascending order."""
    if not has_cycles(stat):
        raise ValueError(
            f"{stat.decoder} reports no cycles. Collect with coset_ensemble_hw or coset_ensemble_paper."
        )
    buckets = {
        int(key.removeprefix(HISTOGRAM_PREFIX)): count
        for key, count in stat.custom_counts.items()
        if key.startswith(HISTOGRAM_PREFIX)
    }
    tops, shots = np.array(sorted(buckets.items())).T
    return tops - bucket_width(tops) + 1, tops, shots


def mean_cycles(stat: sinter.TaskStats) -> Estimate:
    """The mean is exact for the shots taken. Its interval comes from the histogram's variance."""
    bottoms, tops, shots = cycle_histogram(stat)
    mean = stat.custom_counts["cycles"] / shots.sum()
    margin = 1.96 * math.sqrt(np.average(((bottoms + tops) / 2 - mean) ** 2, weights=shots) / shots.sum())
    return Estimate(float(mean), float(max(1, mean - margin)), float(mean + margin))


def cycles_quantile(stat: sinter.TaskStats, quantile: float) -> Estimate:
    """Interpolates within a bucket. The interval covers both the sampling and the bucket's width."""
    if not 0 < quantile < 1:
        raise ValueError(f"A quantile lies between 0 and 1, as 0.99 does for p99. Got {quantile}.")
    bottoms, tops, shots = cycle_histogram(stat)
    running = np.cumsum(shots)
    low_rank, high_rank = scipy.stats.binom.interval(0.95, running[-1], quantile)
    ranks = np.minimum([low_rank, quantile * running[-1], high_rank + 1], running[-1])
    low, at, high = np.searchsorted(running, ranks)
    within = (ranks[1] - running[at] + shots[at]) / shots[at]
    value = bottoms[at] - 1 + math.ceil(within * (tops[at] - bottoms[at] + 1))
    return Estimate(float(value), float(bottoms[low]), float(tops[high]))
