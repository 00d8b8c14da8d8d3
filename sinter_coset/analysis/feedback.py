"""The paper's infidelity factor, which charges a decoder for its errors and its latency together."""

import math

import sinter

from sinter_coset.analysis.latency import is_stream, mean_cycles
from sinter_coset.analysis.rates import error_rate
from sinter_coset.estimation.intervals import Estimate


def infidelity_factor(
    error_rate: float, *, distance: int, cycles: float, clock_hz: float, round_seconds: float
) -> float:
    """C(R) = 1 - (1 - 2E)^(max(1, R) / d), for E errors in d rounds and a latency of R rounds."""
    if not (0 <= error_rate <= 1 and distance >= 1 and cycles >= 0 and clock_hz > 0 and round_seconds > 0):
        raise ValueError(
            "The error rate must be from 0 to 1, and the distance, clock and round time positive."
        )
    if error_rate >= 0.5:
        return 1.0
    rounds = cycles / clock_hz / round_seconds
    return -math.expm1(math.log1p(-2 * error_rate) * max(1, rounds) / distance)


def infidelity(stat: sinter.TaskStats, *, distance: int, clock_hz: float, round_seconds: float) -> Estimate:
    """The factor for a hardware decoder's statistics from d rounds, at its mean latency.

    A stream's statistics say how many rounds they are from, and that is used in place of d.
    """
    if is_stream(stat):
        # The final measurement of the data is a round of detectors, but not of the code.
        distance = max(1, round(stat.custom_counts["rounds"] / stat.shots) - 1)

    def factor(rate: float, cycles: float) -> float:
        return infidelity_factor(
            rate, distance=distance, cycles=cycles, clock_hz=clock_hz, round_seconds=round_seconds
        )

    rate, cycles = error_rate(stat), mean_cycles(stat)
    value = None if rate.value is None or cycles.value is None else factor(rate.value, cycles.value)
    return Estimate(value, factor(rate.low, cycles.low), factor(rate.high, cycles.high))
