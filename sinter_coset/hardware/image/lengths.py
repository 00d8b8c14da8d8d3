"""Weights as the hardware holds them: a length of up to 15 growth steps, and a weight in half steps."""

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
    steps = np.minimum(steps, MAX_LENGTH)
    return np.maximum(MIN_LENGTH, steps.round()), np.maximum(1, (2 * steps).round())


def plain_seed_growth(shortest: int, share_firing: float) -> int:
    """Half the shortest length. Rounded up, most neighbouring events meet as they arrive, a third sooner.

    That also treats two lengths alike, which costs errors once an event often has several neighbours.
    """
    return (shortest + (share_firing < _CROWDED)) // 2


def correlated_scale(edges: Edges) -> tuple[float, int]:
    """Returns the steps of a typical edge, and the seed growth, which is one less than any length."""
    steps = steps_per_edge(edges)
    # A scale that clipping holds back cannot be stretched.
    steps = _CORRELATED_STEPS if steps == STEPS_PER_EDGE else steps
    return steps, max(MIN_LENGTH, round(_CORRELATED_SHORTEST * steps / _CORRELATED_STEPS)) - 1


def mean_weight(weight: Array, true_weight: Array) -> float:
    """The mean of `weight` over the edges that occur, and at least 1 nat."""
    if not len(weight):
        return 1.0
    return max(
        1.0, float(np.minimum(weight, 700) @ scipy.special.softmax(scipy.special.log_expit(-true_weight)))
    )


def half_steps(steps: Array) -> Array:
    """A weight from which `length_of` in the RTL gets the nearest length."""
    return np.clip(np.floor(2 * steps), 1, 2 * MAX_LENGTH).astype(np.int16)
