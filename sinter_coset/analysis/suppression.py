"""How error rates fall with distance, from sinter's statistics and from estimates alike."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sinter

from sinter_coset.analysis.rates import error_rate
from sinter_coset.estimation.intervals import Estimate
from sinter_coset.estimation.summary import RateEstimate

Point: TypeAlias = sinter.TaskStats | RateEstimate


class Suppression(NamedTuple):
    """The fit ln(rate) = intercept + slope * d, with the covariance of those two."""

    intercept: float
    slope: float
    covariance: Any

    @property
    def factor(self) -> Estimate:
        """Lambda: how many times the rate falls when the distance rises by two."""
        margin = 1.96 * math.sqrt(self.covariance[1, 1])
        return Estimate(*(math.exp(-2 * (self.slope + shift)) for shift in (0, margin, -margin)))

    def distance_for(self, rate: float) -> Estimate | None:
        """Where the line comes to this rate, not rounded. None if rates do not clearly fall with distance."""
        if not 0 < rate < 1:
            raise ValueError(f"The target rate must be between 0 and 1, not {rate!r}.")
        if self.factor.low <= 1:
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
    """Fits one decoder's errors a shot at one noise strength. Points that are only bounds are left out."""
    return fit_rates([(d_func(point), rate_of(point)) for point in points])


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
    sigma = np.maximum(np.log(high / low) / (2 * 1.96), 1e-6)
    design, observed = np.column_stack([1 / sigma, d / sigma]), np.log(value) / sigma
    covariance = np.linalg.inv(design.T @ design)
    line = covariance @ design.T @ observed
    # A poor fit widens the intervals, and a lucky one does not narrow them.
    misfit = np.sum((design @ line - observed) ** 2) / max(1, len(d) - 2)
    return Suppression(float(line[0]), float(line[1]), covariance * max(1, misfit))
