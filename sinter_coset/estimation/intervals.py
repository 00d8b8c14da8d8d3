"""Values with their 95% intervals."""

import math
from typing import Any, NamedTuple

import scipy.special


class Estimate(NamedTuple):
    """A value with its 95% interval. The value is None where there is only a bound."""

    value: float | None
    low: float
    high: float


def proportion(hits: int, trials: int) -> Estimate:
    """The interval is Clopper and Pearson's. scipy's `binomtest` would round rates near 1e-12 away."""
    low = scipy.special.betaincinv(hits, trials - hits + 1, 0.025) if hits else 0
    high = scipy.special.betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1
    return Estimate(hits / trials if hits else None, float(low), float(high))


def ratio_of(rate: Any, reference: Any) -> Estimate:
    """Of two rates that were found apart."""
    if not (rate.value and reference.value):
        return Estimate(
            None, rate.low / (reference.high or 1), rate.high / reference.low if reference.low else math.inf
        )
    value = rate.value / reference.value
    if not (rate.low and reference.low):
        return Estimate(
            value, rate.low / reference.high, rate.high / reference.low if reference.low else math.inf
        )
    down = math.hypot(math.log(rate.value / rate.low), math.log(reference.high / reference.value))
    up = math.hypot(math.log(rate.high / rate.value), math.log(reference.value / reference.low))
    return Estimate(value, value * math.exp(-down), value * math.exp(up))
