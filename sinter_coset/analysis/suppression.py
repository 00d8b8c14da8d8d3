"""How error rates grow with the rounds and fall with distance, from statistics and from estimates alike."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import sinter

from sinter_coset.analysis.metadata import Point, rounds_of
from sinter_coset.analysis.rates import error_rate
from sinter_coset.estimation.intervals import Estimate
from sinter_coset.estimation.summary import RateEstimate


class Suppression(NamedTuple):
    """The fit ln(rate) = intercept + slope * d, with the covariance of those two."""

    intercept: float
    slope: float
    covariance: Any
    falls: bool = True  # Errors a shot clearly fall with distance, so the code is below its threshold.

    @property
    def factor(self) -> Estimate:
        """Lambda: how many times the rate falls when the distance rises by two."""
        margin = 1.96 * math.sqrt(self.covariance[1, 1])
        return Estimate(*(math.exp(-2 * (self.slope + shift)) for shift in (0, margin, -margin)))

    def distance_for(self, rate: float) -> Estimate | None:
        """Where the line comes to this rate, not rounded. None if rates do not clearly fall with distance."""
        if not 0 < rate < 1:
            raise ValueError(f"The target rate must be between 0 and 1, not {rate!r}.")
        if self.factor.low <= 1 or not self.falls:
            return None
        distance = (math.log(rate) - self.intercept) / self.slope
        along = np.array([1, distance])
        margin = 1.96 * math.sqrt(max(0, along @ self.covariance @ along)) / -self.slope
        return Estimate(distance, distance - margin, distance + margin)


def rate_of(point: Point) -> Estimate:
    return (
        Estimate(point.value, point.low, point.high) if isinstance(point, RateEstimate) else error_rate(point)
    )


def fit_suppression(points: Iterable[Point], *, d_func: Callable[[Any], float]) -> Suppression:
    """Fits one decoder's rates at one noise strength against distance, as `sinter-coset report` does.

    The rates are errors a round if every point's metadata gives its rounds, and otherwise errors a shot.
    Points that are only bounds are left out.
    """
    groups = sinter.group_by(points, key=d_func)
    lengths = [set(map(rounds_of, group)) for group in groups.values()]
    if any(None in each for each in lengths):
        rates = in_a_shot = [(d, rate_of(point)) for d, group in groups.items() for point in group]
    else:
        decays = [(d, decay) for d, group in groups.items() if (decay := fit_decay(group))]
        rates = [(d, per_round(rate_of(each), rounds_of(each) or 1)) for d in groups for each in groups[d]]
        rates = decays if len(decays) == len(groups) else rates
        # Unless every distance was run for one length, a shot is taken to last d rounds.
        is_fixed = bool(lengths and set.intersection(*lengths))
        in_a_shot = [(d, rate if is_fixed else _times(rate, d)) for d, rate in rates]
    last = sorted((each for each in in_a_shot if each[1].value), key=lambda each: each[0])[-2:]
    turns_up = len(last) == 2 and last[0][0] < last[1][0] and last[0][1].high < last[1][1].low
    return fit_rates(rates)._replace(falls=fit_rates(in_a_shot).factor.low > 1 and not turns_up)


def _times(rate: Estimate, factor: float) -> Estimate:
    return Estimate(rate.value and factor * rate.value, factor * rate.low, factor * rate.high)


def fit_decay(points: Iterable[Point]) -> Estimate | None:
    """Fits 1 - 2 * rate = A * (1 - 2 * e)^rounds, and returns e. A takes up the first and the last round.

    Returns None unless the rates, at two or more lengths, clearly grow with the rounds.
    """
    rates = ((rounds_of(point), rate_of(point)) for point in points)
    known = [(rounds, *rate) for rounds, rate in rates if rounds and rate.value and rate.high < 0.5]
    rounds, *ends = np.array(known, float).reshape(-1, 4).T
    if len(set(rounds)) < 2:
        return None
    value, low, high = -np.log1p(-2 * np.array(ends))
    (_, slope), covariance = _line(rounds, value, np.maximum(high - low, 1e-6 * value))
    margin = 1.96 * math.sqrt(covariance[1, 1])
    found = Estimate(*(-math.expm1(-slope - shift) / 2 for shift in (0, -margin, margin)))
    return found if found.low > 0 else None


def per_round(rate: Estimate, rounds: float) -> Estimate:
    """The chance of a flip in each round that adds up to this rate. From 1/2 it says nothing but a bound."""
    value, low, high = (
        -math.expm1(math.log1p(-2 * each) / rounds) / 2 if each < 0.5 else 0.5
        for each in (rate.value or 0, rate.low, rate.high)
    )
    return Estimate(value if rate.value and rate.high < 0.5 else None, low, high)


def fit_rates(rates: list[tuple[float, Estimate]]) -> Suppression:
    known = [(distance, *rate) for distance, rate in rates if rate.value and rate.low]
    d, value, low, high = np.array(known, float).reshape(-1, 4).T
    if len(set(d)) < 2:
        raise ValueError("A suppression factor needs errors at two or more distances, short of 50%.")
    line, covariance = _line(d, np.log(value), np.maximum(np.log(high / low), 4e-6))
    return Suppression(float(line[0]), float(line[1]), covariance)


def _line(x: Any, y: Any, widths: Any) -> tuple[Any, Any]:
    """Returns an intercept and a slope, and their covariance. The widths are those of 95% intervals."""
    sigma = widths / (2 * 1.96)
    design, observed = np.column_stack([1 / sigma, x / sigma]), y / sigma
    covariance = np.linalg.inv(design.T @ design)
    line = covariance @ design.T @ observed
    # A poor fit widens the intervals, and a lucky one does not narrow them.
    return line, covariance * max(1, np.sum((design @ line - observed) ** 2) / max(1, len(x) - 2))
