"""Weights as the hardware holds them: a length of up to 15 growth steps, and a weight in half steps."""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges

MIN_LENGTH, MAX_LENGTH = 2, 15
STEPS_PER_EDGE = 6  # The growth length of a typical edge. More steps are more accurate, and slower.
_COARSER_STEPS = (5, 4, 3.5, 3, 2.5, 2)
_TOLERANCE = 1.005
# If more than this share of detectors fire, rounding seed growth up costs over 3% more errors.
_CROWDED = 0.06
# With reweighting, a typical edge is just too long for two events to fill it as they arrive.
_CORRELATED_STEPS, _CORRELATED_SHORTEST = 7, 4
# An erased edge is one step long, and a finer scale brings that nearer to zero, at a cost in cycles.
_HERALDED_STEPS = 11
_BAND_STEPS = 1.2  # With this many more, whole lengths fill most of the band that keeps the distance.
_ROUNDING = 0.3  # The probe rounds its reach down more often than up, since one loop may close several gaps.


class Probe(NamedTuple):
    """How far everything grows once the answer is known, in search of a second coset."""

    passes: int = 0
    step: int = 0  # In each pass, every cluster and the boundary grow by this many steps.


def steadied(values: Array) -> Array:
    """Keeps 24 bits of each value, so that the last bits, which differ between machines, decide nothing."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(fraction.astype(np.float32).astype(np.float64), exponent)


def steps_per_edge(edges: Edges) -> float:
    """The finest scale that loses little by clipping the lengths, as it would under biased noise.

    The loss is the Chernoff bound for an edge of weight w that is taken to have weight u, which is
    sqrt(p (1 - p)) cosh((u - w) / 2).
    """
    weight = np.minimum(edges.weight[edges.usable], 700)
    probability, typical = scipy.special.expit(-weight), edges.typical_weight

    def loss(steps: float) -> float:
        step = typical / steps
        error = np.clip(weight, MIN_LENGTH * step, MAX_LENGTH * step) - weight
        rounding = np.cosh(step / 4)
        return float(np.sqrt(probability * (1 - probability)) @ np.cosh(error / 2) * rounding)

    losses = {steps: loss(steps) for steps in (STEPS_PER_EDGE, *_COARSER_STEPS)}
    return max(steps for steps, value in losses.items() if value <= _TOLERANCE * min(losses.values()))


def plain_lengths(steps: Array) -> tuple[Array, Array]:
    """Returns lengths and weights."""
    steps = np.minimum(steadied(steps), MAX_LENGTH)
    return np.maximum(MIN_LENGTH, steps.round()), np.maximum(1, (2 * steps).round())


def plain_seed_growth(shortest: int, share_firing: float) -> int:
    """Half the shortest length. Rounded up, most neighbouring events meet as they arrive, a third sooner.

    That also treats two lengths alike, which costs errors once an event often has several neighbours.
    """
    return (shortest + (share_firing < _CROWDED)) // 2


def correlated_scale(edges: Edges, has_heralds: bool, band_hold: float) -> tuple[float, int]:
    """Returns the steps of a typical edge, and the seed growth, which is one less than any length.

    An erased edge is one step long, so with heralds a seed cannot grow at all.
    """
    steps = steps_per_edge(edges)
    # A scale that clipping holds back cannot be stretched.
    if steps == STEPS_PER_EDGE:
        steps = _HERALDED_STEPS if has_heralds else _CORRELATED_STEPS + band_hold * _BAND_STEPS
    shortest = 1 if has_heralds else max(MIN_LENGTH, round(_CORRELATED_SHORTEST * steps / _CORRELATED_STEPS))
    return steps, shortest - 1


def mean_weight(weight: Array, true_weight: Array) -> float:
    """The mean of `weight` over the edges that occur, and at least 1 nat."""
    if not len(weight):
        return 1.0
    return max(
        1.0, float(np.minimum(weight, 700) @ scipy.special.softmax(scipy.special.log_expit(-true_weight)))
    )


def half_steps(steps: Array) -> Array:
    """A weight from which `length_of` in the RTL gets the nearest length."""
    return np.clip(np.floor(2 * steadied(steps)), 1, 2 * MAX_LENGTH).astype(np.int16)


def probe_for(doubt: float | None, per_nat: float, edges: Edges) -> Probe:
    """Two clusters that each grow by half of `doubt` close a gap of that many nats between them.

    A pass loses whatever growth goes past the end of an edge, so each covers at most half of a typical one.
    """
    if doubt is None:
        return Probe()
    reach = math.floor(doubt * per_nat / 2 + _ROUNDING)
    passes = max(1, math.ceil(reach / math.ceil(per_nat * edges.typical_weight / 2 - 1e-6)))
    return Probe(passes, round(reach / passes))
