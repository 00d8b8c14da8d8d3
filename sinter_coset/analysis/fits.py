"""Fits to error rates: thresholds, and what more candidates buy."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import sinter

from sinter_coset.estimation.intervals import Estimate

_Getter = Callable[[sinter.TaskStats], float]


class CandidateFit(NamedTuple):
    """LER(K) = floor + amplitude * K^-alpha."""

    floor: Estimate
    amplitude: Estimate
    alpha: Estimate
    k_star: Estimate  # Where K has bought 70% of the gain from K=1 to the largest K measured.

    def rate(self, candidates: Any) -> Any:
        """Returns the error rate that the fit gives for this many candidates."""
        return _power_law(candidates, self.floor.value, self.amplitude.value, self.alpha.value)


def fit_threshold(stats: Iterable[sinter.TaskStats], *, p_func: _Getter, d_func: _Getter) -> Estimate:
    """Fits one decoder's errors a shot, near their crossing, to a quadratic in (p - threshold) d^(1/nu)."""
    stats = [stat for stat in stats if stat.errors]
    p, d = np.array([p_func(stat) for stat in stats]), np.array([d_func(stat) for stat in stats])
    if len(stats) < 6 or len(set(d)) < 2 or len(set(p)) < 3:
        raise ValueError(
            "A threshold needs six points with errors, over two distances and three noise strengths."
        )

    def model(_: Any, threshold: float, exponent: float, *coefficients: float) -> Any:
        return np.polyval(coefficients, (p / threshold - 1) * (d / d.mean()) ** exponent)

    bounds = ([p.min() / 2, 0.2, *[-np.inf] * 3], [2 * p.max(), 3, *[np.inf] * 3])
    values, covariance = _fit(model, p, stats, [p.mean(), 1, 0.1, 0.1, 0.1], bounds)
    if not p.min() < values[0] < p.max():
        raise ValueError(
            f"The curves do not cross between p={p.min()} and p={p.max()}. Collect a wider range."
        )
    return _estimate(values[0], covariance[0, 0])


def fit_candidates(stats: Iterable[sinter.TaskStats], *, k_func: _Getter) -> CandidateFit:
    """Fits the statistics of one circuit, decoded with several numbers of candidates."""
    stats = [stat for stat in stats if stat.errors]
    k = np.array([k_func(stat) for stat in stats], float)
    if len(set(k)) < 4:
        raise ValueError("The fit has three parameters, and needs errors at four or more values of K.")
    scale = max(stat.errors / (stat.shots - stat.discards) for stat in stats)
    values, covariance = _fit(_power_law, k, stats, [scale / 2, scale / 2, 1], ([0, 0, 0.01], [1, 1, 10]))
    floor, amplitude, alpha = (_estimate(*pair) for pair in zip(values, np.diag(covariance), strict=True))

    def k_star(exponent: float) -> float:
        return float((0.3 + 0.7 * k.max() ** -max(exponent, 0.01)) ** (-1 / max(exponent, 0.01)))

    return CandidateFit(
        floor, amplitude, alpha, Estimate(k_star(values[2]), k_star(alpha.high), k_star(alpha.low))
    )


def _power_law(k: Any, floor: Any, amplitude: Any, alpha: Any) -> Any:
    return floor + amplitude * np.asarray(k, float) ** -alpha


def _fit(
    model: Callable[..., Any], x: Any, stats: list[sinter.TaskStats], start: list[float], bounds: Any
) -> tuple[Any, Any]:
    kept = np.array([stat.shots - stat.discards for stat in stats])
    rate = np.array([stat.errors for stat in stats]) / kept
    sigma = np.sqrt(rate * (1 - rate + 1 / kept) / kept)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.optimize.OptimizeWarning)
        try:
            values, covariance = scipy.optimize.curve_fit(
                model,
                x,
                rate,
                start,
                sigma,
                absolute_sigma=True,
                bounds=bounds,
                x_scale=np.abs(start),
                max_nfev=5000,
            )
        except RuntimeError as error:
            raise ValueError("The fit does not converge. Collect more errors at each point.") from error
    # A poor fit widens the intervals, and a lucky one does not narrow them.
    misfit = np.sum(((model(x, *values) - rate) / sigma) ** 2) / (len(stats) - len(start))
    return values, covariance * max(1, misfit)


def _estimate(value: float, variance: float) -> Estimate:
    margin = 1.96 * float(np.sqrt(variance))
    return Estimate(float(value), max(0, float(value) - margin), float(value) + margin)
