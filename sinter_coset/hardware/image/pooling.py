"""Gives the middle rounds of a fitted model the one set of weights that the stream decoder has for them."""

import warnings

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges, weight_of
from sinter_coset.hardware.image.layers import Layers
from sinter_coset.hardware.image.pairs import Implications
from sinter_coset.model.rounds import END_LAYERS

_SAME_WITHIN = 1e-4  # Nats. Rounds that agree so well keep their weights to the last bit.
_WORTH_A_WARNING = 1.05


def pooled(layers: Layers, edges: Edges, implied: Implications, distance: int) -> tuple[Edges, Implications]:
    layer, kind = layers.edge_layer, layers.kind
    is_middle = (layer >= END_LAYERS) & (layer < layers.total - END_LAYERS)
    weight = _means(edges.weight, is_middle, kind)
    own, change = edges.weight[is_middle], weight[is_middle] - edges.weight[is_middle]
    if np.all(np.abs(change) <= _SAME_WITHIN):
        return edges, implied
    # Each edge of a logical loop raises the Chernoff bound by this factor.
    share = scipy.special.softmax(-own / 2)
    if (loss := float(share @ np.cosh(np.minimum(np.abs(change), 20) / 2)) ** distance) > _WORTH_A_WARNING:
        warnings.warn(
            f"This model's middle rounds differ in their noise, and the stream decoder uses their mean. That "
            f"may make {loss:.3g} times the errors. CosetWindow and coset_ensemble_hw_correlated keep each "
            "round's own.",
            stacklevel=2,
        )
    pair, edge = implied.pair, implied.edge
    given = _means(implied.weight, is_middle[pair], kind[pair], kind[edge], layer[edge] - layer[pair])
    alone = _means(implied.alone, is_middle, kind)
    return edges._replace(weight=weight), implied._replace(alone=alone, weight=given)


def _means(weight: Array, is_pooled: Array, *keys: Array) -> Array:
    """The weight of the mean probability among those with the same keys."""
    group = np.unique(np.column_stack(keys)[is_pooled], axis=0, return_inverse=True)[1].ravel()
    mean = np.bincount(group, scipy.special.expit(-weight[is_pooled])) / np.bincount(group)
    result = weight.copy()
    result[is_pooled] = weight_of(mean)[group]
    return result
