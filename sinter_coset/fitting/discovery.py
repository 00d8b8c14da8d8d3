"""Finds faults that the data plainly show and the model lacks, such as crosstalk."""

import collections

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.fitting.goodness import compare_pairs
from sinter_coset.model.faults import Faults

_SIGMAS = 6  # Chance alone gives one pair in a billion so large an excess.


def missing_faults(faults: Faults, shots: Array, starts: Array) -> dict[tuple[int, ...], float]:
    """Returns the detectors of each such fault, and its probability.

    Each starts from two detectors that fire together too often, though no fault of the model flips both.
    It then takes in every other detector that most of that excess also fires.
    """
    pairs, found = compare_pairs(faults, shots, starts), dict[tuple[int, ...], float]()
    partners: dict[int, dict[int, float]] = collections.defaultdict(dict)
    for (one, other), seen in zip(pairs.detectors.tolist(), pairs.seen, strict=True):
        partners[one][other] = partners[other][one] = seen
    is_new = (pairs.sigmas > _SIGMAS) & (pairs.predicted == 0)
    for one, other in pairs.detectors[is_new][np.argsort(-pairs.sigmas[is_new], kind="stable")].tolist():
        if any(one in detectors and other in detectors for detectors in found):
            continue
        chance = partners[one][other]
        rest = [
            third
            for third in partners[one].keys() & partners[other].keys()
            if min(partners[one][third], partners[other][third]) > chance / 2
            and _chance_of_all_three(shots[:, [one, other, third]]) > chance / 2
        ]
        found[tuple(sorted([one, other, *rest]))] = min(chance, 0.4)
    return found


def _chance_of_all_three(bits: Array) -> float:
    """Returns the probability of faults that flip all three columns, from the biases of their parities."""
    subsets = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]])
    log_bias = np.log(np.maximum(1e-3, 1 - 2 * np.mean(bits @ subsets.T % 2, axis=0)))
    return float(-np.expm1((log_bias[:4].sum() - log_bias[4:].sum()) / 4) / 2)
