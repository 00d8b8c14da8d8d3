"""Brings weights on any scale to one that the decoder can sum as nats and hold as integers.

Summing the odds of paths is right only if the weights are true log odds. If they are too small, the
number of paths outweighs their length. Scaling them up is always safe: it tends to the lightest path.
"""

import numpy as np
import scipy.optimize
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges

# The most faults that the weights may imply at an average detector. Surface codes reach their threshold at
# 0.2 to 0.4. Weights that came with no probabilities may be on any scale, so they are trusted less.
_MAX_LOAD, _MAX_UNTRUSTED_LOAD = 0.5, 0.1
_COLD = 64  # Nats, at which the number of paths has ceased to matter.
_HEAVIEST = 1 << 16  # Nats. A path of a hundred such edges still fits the table's integers.
_WIDEST_VOID = 1024  # Between two weights with none between them. A larger ratio would change no choice.
_ORDINARY = 5  # Nats. The weights nearest this keep their values when voids are closed.


def rescaled(edges: Edges) -> tuple[Edges, float]:
    """Returns the edges on the decoder's scale, and the factor that took them there."""
    counted = edges.usable & (edges.smallest_weight > 0)
    if not counted.any():
        return edges, 1.0
    closed = _with_voids_closed(edges.smallest_weight[counted])
    light, heaviest = np.quantile(closed, 0.25), closed.max()
    limit = (_MAX_LOAD if edges.is_in_nats else _MAX_UNTRUSTED_LOAD) * len(np.unique(edges.ends[counted])) / 2

    def overload(log_factor: float) -> float:
        return float(scipy.special.expit(-np.exp(log_factor) * closed).sum() - limit)

    ceiling = np.log(min(_COLD / light, _HEAVIEST / heaviest))
    if ceiling <= 0 or overload(ceiling) > 0:
        factor = float(np.exp(ceiling))
    else:
        factor = 1.0 if overload(0) <= 0 else float(np.exp(scipy.optimize.brentq(overload, 0, ceiling)))
    with np.errstate(over="ignore"):
        weight = edges.weight * factor
    merged = edges.smallest_weight[counted] - edges.weight[counted]  # What equal columns gain together.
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
