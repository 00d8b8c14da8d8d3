"""Brings weights on any scale to one that the decoder can sum as nats and hold as integers.

Summing the odds of paths is right only if the weights are true log odds. If they are too small, the
number of paths outweighs their length. Scaling them up is always safe: it tends to the lightest path.
"""

import numpy as np
import scipy.optimize
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges

# The faults that the weights imply at an average detector. Surface codes are at threshold by 0.4.
# Weights that imply more than the first, or came with no probabilities, are trusted only up to the second.
_MAX_LOAD, _SAFE_LOAD = 0.5, 0.1
_COLD = 256  # At this many nats an edge, the number of paths only breaks ties.
_HEAVIEST = 1 << 16  # A path of a hundred edges of this many nats still fits the table's integers.
_WIDEST_VOID = 1024  # Successive weights differ by at most this ratio. A larger one would change no choice.
_ORDINARY = 5  # Nats. The weights nearest this keep their values when voids are closed.


def rescaled(edges: Edges) -> tuple[Edges, float]:
    """Returns the edges on the decoder's scale, and the factor that took them there."""
    counted = edges.usable & (edges.smallest_weight > 0)
    if not counted.any():
        return edges, 1.0
    closed = _with_voids_closed(edges.smallest_weight[counted])
    light, heaviest = np.quantile(closed, 0.25), closed.max()
    num_detectors = np.count_nonzero(np.bincount(edges.ends[counted].ravel())[: edges.num_detectors])

    def load(log_factor: float) -> float:
        return 2 * float(scipy.special.expit(-np.exp(log_factor) * closed).sum()) / num_detectors

    coldest = np.log(min(_COLD / light, _HEAVIEST / heaviest))
    if edges.lists_faults or coldest <= 0:
        factor = float(np.exp(coldest))
    elif load(0) <= (_MAX_LOAD if edges.is_in_nats else _SAFE_LOAD):
        factor = 1.0
    elif load(coldest) > _SAFE_LOAD:
        factor = float(np.exp(coldest))
    else:
        factor = float(np.exp(scipy.optimize.brentq(lambda log: load(log) - _SAFE_LOAD, 0, coldest)))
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
