"""Draws a model's faults from a seed, with the same result on every machine."""

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import Sparse, parity_matrix


def rates_of(probability: Array) -> Array:
    """A fault occurs when a Poisson process of this rate fires an odd number of times.

    One that is likelier than not counts as its absence.
    """
    return -np.log1p(-2 * np.minimum(np.minimum(probability, 1 - probability), 0.499)) / 2


def drawn_faults(rates: Array, shots: int, seed: tuple[int, ...]) -> Sparse:
    """Returns a row of faults for each shot. numpy keeps its raw bits the same in every version."""
    running = np.cumsum(rates)
    uniform = np.random.PCG64(seed).random_raw((2, round(shots * rates.sum()))) / 2.0**64
    fault = np.minimum(np.searchsorted(running, uniform[0] * rates.sum()), len(running) - 1)
    return parity_matrix((uniform[1] * shots).astype(np.int64) % shots, fault, (shots, len(running)))
