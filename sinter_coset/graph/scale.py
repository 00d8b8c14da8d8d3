"""Brings weights on any scale to one that the decoder can sum as nats and hold as integers.

Summing the odds of paths is right only if the weights are true log odds. If they are too small, the
number of paths outweighs their length. Scaling them up is always safe: it tends to the lightest path.
"""

from collections.abc import Callable

import numpy as np
import scipy.optimize
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges

# The load is the faults that the weights imply at an average detector. Surface codes are at threshold by 0.4.
# Weights are believed up to the first number. The further they pass it, the nearer they go to the second.
_MAX_LOAD, _SAFE_LOAD = 0.5, 0.1
# On a hypergraph the measure is the bits of noise for each detector, which can tell at most one.
_MAX_BITS, _SAFE_BITS = 1.25, 0.3
_COLD = 256  # At this many nats an edge, the number of paths only breaks ties.
_HEAVIEST = 1 << 16  # A path of a hundred edges of this many nats still fits the table's integers.
_WIDEST_VOID = 1024  # Successive weights differ by at most this ratio. A larger one would change no choice.
_ORDINARY = 5  # Nats. The weights nearest this keep their values when voids are closed.


def rescaled(edges: Edges) -> tuple[Edges, float]:
    """Returns a graph's edges on the decoder's scale, and the factor that took them there."""
    return _rescaled(edges, lambda weights: 2 * scipy.special.expit(-weights), _MAX_LOAD, _SAFE_LOAD)


def rescaled_hyperedges(edges: Edges) -> tuple[Edges, float]:
    """Does the same on a hypergraph, whose decoder sums no paths and so can take any probabilities."""
    if edges.is_in_nats:
        return edges, 1.0
    return _rescaled(edges._replace(lists_faults=False), _bits, _MAX_BITS, _SAFE_BITS)


def _bits(weights: Array) -> Array:
    return (weights * scipy.special.expit(-weights) - scipy.special.log_expit(weights)) / np.log(2)


def _rescaled(
    edges: Edges, noise_of: Callable[[Array], Array], most: float, safe: float
) -> tuple[Edges, float]:
    counted = edges.usable & (edges.smallest_weight > 0)
    if not counted.any():
        return edges, 1.0
    closed = _with_voids_closed(edges.smallest_weight[counted])
    light, heaviest = np.quantile(closed, 0.25), closed.max()
    touched = edges.ends[counted].ravel() if edges.wide is None else edges.wide[counted].indices
    num_detectors = np.count_nonzero(np.bincount(touched)[: edges.num_detectors])

    def noise(log_factor: float) -> float:
        return float(noise_of(np.exp(log_factor) * closed).sum()) / num_detectors

    coldest, stated = np.log(min(_COLD / light, _HEAVIEST / heaviest)), max(noise(0), 1e-9)
    # A weight of 1 on every fault is the default, and says nothing of the noise.
    wanted = safe if np.all(closed == 1) else max(safe, most * (most / stated) ** 3)
    if edges.lists_faults or coldest <= 0 or noise(coldest) > wanted:
        factor = float(np.exp(coldest))
    elif stated <= wanted:
        factor = 1.0
    else:
        factor = float(np.exp(scipy.optimize.brentq(lambda log: noise(log) - wanted, 0, coldest)))
    with np.errstate(over="ignore"):
        weight = edges.weight * factor
    merged = edges.smallest_weight[counted] - edges.weight[counted]  # Equal columns gain this much together.
    weight[counted] = np.maximum(0, factor * closed - min(1, factor) * merged)
    return edges._replace(weight=weight), factor


def _with_voids_closed(weights: Array) -> Array:
    """Users write 1e9 for an edge to avoid and 1e-9 for a free one. The weights between keep their detail."""
    if weights.max() <= _WIDEST_VOID * weights.min():
        return weights
    logs, rank = np.unique(np.log(weights), return_inverse=True)
    closed = np.concatenate([[0], np.cumsum(np.minimum(np.diff(logs), np.log(_WIDEST_VOID)))])
    anchor = np.argmin(np.abs(logs - np.log(_ORDINARY)))
    return np.exp(closed - closed[anchor] + logs[anchor])[rank]
