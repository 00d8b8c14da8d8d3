"""Sets what a model predicts of single detectors, and of pairs of them, beside what the shots show."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import Faults, Sparse, row_sizes

_MOST_PAIRS = 5000  # This many pairs are kept for being correlated, and as many for being badly predicted.
_LEAST_BLOCK = 512


class Statistics(NamedTuple):
    """Each row of `detectors` has a statistic: one detector's rate, or the correlation of two."""

    detectors: Array
    seen: Array
    predicted: Array
    sigmas: Array  # The statistic is this many standard errors above the prediction.


def compare_rates(faults: Faults, shots: Array) -> Statistics:
    seen, predicted = shots.mean(axis=0), (1 - _biases(faults)[0]) / 2
    error = np.sqrt((predicted * (1 - predicted) + 1 / len(shots)) / len(shots))
    return Statistics(np.arange(len(seen))[:, None], seen, predicted, (seen - predicted) / error)


def compare_pairs(faults: Faults, shots: Array, starts: Array, pairs: Array | None = None) -> Statistics:
    """Compares the given pairs, or else those near each other that are most correlated or worst predicted.

    The statistic is the probability of a fault on just those two that would explain their correlation.
    """
    if pairs is None:
        # Short rounds are joined, since the "rounds" of a single measurement are only its rows.
        starts = np.append(starts[np.unique(starts[:-1] // _LEAST_BLOCK, return_index=True)[1]], starts[-1])
        found = [_pairs_from(faults, shots, starts, number) for number in range(len(starts) - 1)]
        every = Statistics(*map(np.concatenate, zip(*found, strict=True)))
        return Statistics(*(each[_notable(every)] for each in every))
    both = np.array([np.count_nonzero(shots[:, one] & shots[:, other]) for one, other in pairs], float)
    return _compared(faults, shots, pairs, both)


def _pairs_from(faults: Faults, shots: Array, starts: Array, number: int) -> Statistics:
    """Compares the notable pairs that start in one block, and end in it or in the next two."""
    low, middle, high = starts[number], starts[number + 1], starts[min(number + 3, len(starts) - 1)]
    fired = scipy.sparse.csc_array(shots[:, low:high], dtype=np.float32)
    both = (fired[:, : middle - low].T @ fired).tocoo()
    is_pair = both.row < both.col
    pairs = np.column_stack(both.coords)[is_pair]
    some = faults._replace(detectors=faults.detectors[:, low:high])
    found = _compared(some, shots[:, low:high], pairs, both.data[is_pair].astype(float))
    return Statistics(*(each[_notable(found)] for each in found._replace(detectors=pairs + low)))


def _notable(found: Statistics) -> Array:
    strongest = np.argsort(-found.seen, kind="stable")[:_MOST_PAIRS]
    worst_fitted = np.argsort(-abs(found.sigmas), kind="stable")[:_MOST_PAIRS]
    return np.union1d(strongest, worst_fitted)


def _compared(faults: Faults, shots: Array, pairs: Array, both: Array) -> Statistics:
    """`both` counts the shots in which each pair fired together."""
    one, other, count = pairs[:, 0], pairs[:, 1], len(shots)
    rate = shots.mean(axis=0)
    bias = np.maximum(1 - 2 * rate, 0.05)
    covariance = both / count - rate[one] * rate[other]
    seen = (1 - 1 / np.sqrt(np.maximum(1e-9, 1 + 4 * covariance / (bias[one] * bias[other])))) / 2
    shared = _biases(faults)[1][one, other] if len(pairs) else np.zeros(0)
    predicted = -np.expm1(shared) / 2
    variance = np.maximum(both, count * (predicted + rate[one] * rate[other])) + 1
    return Statistics(
        pairs, seen, predicted, (seen - predicted) * bias[one] * bias[other] * count / np.sqrt(variance)
    )


def _biases(faults: Faults) -> tuple[Array, Sparse]:
    """Returns 1 - 2p for each detector, and its logarithm over the faults that each two detectors share."""
    log_bias = np.log(np.maximum(1e-300, abs(1 - 2 * faults.probability)))
    sign = np.where((faults.probability > 0.5).astype(np.int64) @ faults.detectors % 2, -1, 1)
    shared = faults.detectors.T @ scipy.sparse.diags_array(log_bias) @ faults.detectors
    return sign * np.exp(log_bias @ faults.detectors), scipy.sparse.csr_array(shared)


def are_bursts(faults: Faults, shots: Array) -> Array:
    """Marks the shots that have far more events than independent faults would give."""
    counts, sizes = shots.sum(axis=1), row_sizes(faults.detectors)
    size = (faults.probability @ sizes**2 + 1e-300) / (faults.probability @ sizes + 1e-300)
    mean = np.minimum(counts, np.quantile(counts, 0.95) + 2 * size).mean()
    return np.asarray(counts > 2 * mean + 4 * np.sqrt(size * (mean + size)))
