"""Makes a gap the true log odds that its prediction is right.

An engine's lead counts too few of the rival's paths in strong noise, and a device is never quite its model.
One slope mends each. Neither changes a prediction, or the order of the shots.
"""

import math

import numpy as np
import scipy.optimize
import scipy.special

from sinter_coset._numba.clock import clock_stopped
from sinter_coset._numba.jit import Array
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine, ImpossibleShot
from sinter_coset.decoding.settings import MAX_GAP
from sinter_coset.model.faults import Faults, modulo_two, row_sizes
from sinter_coset.model.seeded_shots import drawn_faults, rates_of

# The graph's ensemble is likelier to have missed the rival when its lead is long. So past this many nats a
# gap grows more slowly: by the second number, and by the third for each unit that the slope is under 1.
_KNEE, _BEND, _BEND_BY_SLOPE = 4.5, 0.05, 1.2
_ENOUGH_ERRORS = 1000  # These give the slope to about 3%.
_HARMLESS = 0.02  # This share is added to the standard error, so that exact gaps stay exact.
_SIGMAS = 2.5  # A slope within this many standard errors of the usual one is left at that.
_STEPS = 20  # The budget, which is a few seconds, is spent in this many batches.


def bent(gaps: Array, slope: float, bend: float) -> Array:
    """`bend` is the share that is taken off past the knee when the slope is 1."""
    gaps, bend = slope * gaps, min(0.6, bend + _BEND_BY_SLOPE * max(0, 1 - slope)) if bend else 0
    return np.minimum(gaps - bend * np.maximum(0, gaps - _KNEE), MAX_GAP)


def fitted_slope(gaps: Array, is_wrong: Array, bend: float, prior: float, sigmas: float) -> float:
    """Returns the likeliest slope, pulled smoothly toward the prior. Within `sigmas` it is the prior."""

    def misfit(log_slope: float) -> float:
        odds = bent(gaps, math.exp(log_slope), bend)
        return float(np.logaddexp(0, np.where(is_wrong, odds, -odds)).sum())

    best = scipy.optimize.minimize_scalar(misfit, bounds=(-3, 1), method="bounded").x
    shift, evidence = best - math.log(prior), max(1e-9, 2 * (misfit(math.log(prior)) - misfit(best)))
    pull = min(1.0, sigmas**2 * (1 / evidence + (_HARMLESS / (abs(shift) + 1e-9)) ** 2))
    # Rounding keeps the last bits of a processor's logarithms out of the gaps.
    return round(prior * math.exp(shift * (1 - pull**2)), 2)


def device_slope(gaps: Array, is_wrong: Array) -> float:
    """Fits the slope that a model's tag gives, to gaps that were calibrated on that model."""
    return fitted_slope(gaps, is_wrong, 1e-9, 1, 1)


class Calibration:
    """It decodes seeded shots of the model when a gap is first asked for."""

    def __init__(self, engine: Engine, faults: Faults) -> None:
        self._engine, self._faults = engine, faults
        self._curves: dict[bool, tuple[float, float]] = {}

    def __call__(self, leads: Array, correlated: bool) -> Array:
        if correlated not in self._curves and len(leads):
            with clock_stopped():
                self._curves[correlated] = self._curve(Request(correlated, with_gaps=True, is_raw=True))
        gaps = bent(leads, *self._curves.get(correlated, (1, 0)))
        return bent(gaps, self._faults.gap_slope, 1e-9)

    def _curve(self, request: Request) -> tuple[float, float]:
        """Returns the slope and the bend."""
        engine, faults = self._engine, self._faults.whole()
        traits = engine.gap_traits(request)
        if not (traits and engine.is_in_nats) or faults.lists_faults or not faults.observables.nnz:
            return 1, 0
        if engine.heralds.is_conditional:  # Such probabilities cannot be sampled.
            return traits.slope, _BEND * traits.bends
        rates, is_usual = rates_of(faults.probability), (faults.probability > 0.5).astype(np.int64)
        size = rates @ row_sizes(faults.detectors) + 0.1 + len(engine.presumed) / 500
        count, gaps, is_wrong = int(np.clip(traits.events / _STEPS / size, 1, 10_000)), [], []
        for step in range(_STEPS):
            drawn = drawn_faults(rates, count, (step,))
            events, actual = (
                modulo_two(drawn @ each).toarray().astype(np.bool_) ^ (is_usual @ each % 2 > 0)
                for each in (faults.detectors, faults.observables)
            )
            try:
                found = engine.decode_strictly(events, False, request)
            except ImpossibleShot:  # The settings have left out some of the faults.
                return traits.slope, _BEND * traits.bends
            gaps.append(found.gaps)
            is_wrong.append(
                np.any(found.predictions != np.packbits(actual, axis=1, bitorder="little"), axis=1)
            )
            # It stops with enough errors, or when the whole budget would plainly bring too few.
            expected = scipy.special.expit(-np.concatenate(gaps)).sum() + sum(map(np.sum, is_wrong))
            if sum(map(np.sum, is_wrong)) >= _ENOUGH_ERRORS or expected < step / 2:
                break
        bend = _BEND * traits.bends
        return fitted_slope(np.concatenate(gaps), np.concatenate(is_wrong), bend, traits.slope, _SIGMAS), bend
