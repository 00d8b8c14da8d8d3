"""Turns counts of faults into probabilities, trusting the counts only as far as they show real differences.

A fault's rate is its starting rate times three factors: one for the whole model, one that it shares with its
copies in other rounds, and its own. The last two have gamma priors, whose widths are fitted to the counts.
"""

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import Faults, effects_of, number_distinct, row_sizes

_SHAPES = np.geomspace(1, 1000, 13)  # A prior with this shape is worth so many sightings of a fault.


def alike_in_time(faults: Faults, starts: Array) -> Array:
    """Numbers whole faults so that those which differ only by a number of rounds agree.

    `starts` holds the first detector of each round, and then the number of detectors.
    """
    detectors = faults.detectors.copy()
    first = np.append(detectors.indices, 0)[detectors.indptr[:-1]]
    origin = starts[np.minimum(np.searchsorted(starts, first, "right"), len(starts) - 1) - 1]
    detectors.indices = detectors.indices - np.repeat(origin, row_sizes(detectors))
    return number_distinct(effects_of(faults._replace(detectors=detectors)))[0]


def shrunk(counts: Array, expected: Array, kind: Array) -> Array:
    """Returns each fault's factor on its starting rate, by which `expected` of it would have been seen."""
    factor = np.full(len(counts), (counts.sum() + 10) / (expected.sum() + 10))
    factor *= _posterior(np.bincount(kind, counts), np.bincount(kind, factor * expected))[kind]
    return factor * _posterior(counts, factor * expected)


def _posterior(counts: Array, expected: Array) -> Array:
    """Returns the mean factors, under the narrowest gamma prior that these Poisson counts allow."""
    shape = _SHAPES[:, None]
    likelihood = scipy.special.gammaln(counts + shape) - scipy.special.gammaln(shape) + shape * np.log(shape)
    likelihood = (likelihood - (counts + shape) * np.log(expected + shape)).sum(axis=1)
    best = _SHAPES[likelihood > likelihood.max() - 3][-1]
    return (counts + best) / (expected + best)
