"""Finds faults that the data plainly show and the model lacks, such as crosstalk."""

import collections

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.decoder import CosetEnsemble
from sinter_coset.decoding.settings import MAX_GAP
from sinter_coset.fitting.goodness import are_bursts, compare_pairs
from sinter_coset.model.faults import Faults, modulo_two
from sinter_coset.model.seeded_shots import drawn_faults, rates_of
from sinter_coset.model.stim_model import faults_of_model

_SIGMAS = 6  # Chance alone gives one pair in a billion so large an excess.
_MOST_WITNESSES = 300  # This many shots tell which observables a new fault flips.


def errors_to_add(
    decoder: CosetEnsemble, shots: Array, flips: Array | None, starts: Array
) -> stim.DetectorErrorModel:
    """With no observables to label it, a fault is added only if its lightest explanation leaves no doubt.

    On more than two detectors it is written as that explanation's pieces, so that a graph stays a graph.
    """
    known, added = [each for each in decoder.model if each.type == "error"], []
    faults = faults_of_model(decoder.model).whole()
    is_usual = ~are_bursts(faults, shots)
    if not (missing := _missing_faults(faults, shots[is_usual], starts)):
        return stim.DetectorErrorModel()
    drawn = drawn_faults(rates_of(faults.probability), 0 if flips is None else int(is_usual.sum()), (0,))
    simulated = [modulo_two(drawn @ each).toarray() > 0 for each in (faults.detectors, faults.observables)]
    real = None if flips is None else (shots[is_usual], flips[is_usual])
    for detectors, chance in missing.items():
        events, before = np.isin(np.arange(shots.shape[1]), detectors), decoder.num_impossible_shots
        usual, weight, gap = decoder.decode(events, return_weight=True, return_gap=True)
        label, is_explained = tuple(np.flatnonzero(usual).tolist()), decoder.num_impossible_shots == before
        if real:
            excess = _labels_beside(decoder, events, *real)
            excess.subtract(_labels_beside(decoder, events, *simulated))
            label = max(excess, key=excess.__getitem__, default=label)
        elif is_explained and gap < min(0.8 * weight, MAX_GAP / 2):
            continue
        pieces = [" ".join([*(f"D{each}" for each in detectors), *(f"L{each}" for each in label)])]
        if len(detectors) > 2 and is_explained and label == tuple(np.flatnonzero(usual).tolist()):
            pieces = [
                str(known[each]).rpartition(") ")[2] for each in np.flatnonzero(decoder.decode_errors(events))
            ]
        added.append(f"error({chance}) {' ^ '.join(pieces)}")
    return stim.DetectorErrorModel("\n".join(added))


def _labels_beside(
    decoder: CosetEnsemble, events: Array, shots: Array, flips: Array
) -> collections.Counter[tuple[int, ...]]:
    """Counts the observables that these events must have flipped, in the shots that hold them all."""
    holding = np.flatnonzero(shots[:, events].all(axis=1))
    some = holding[:_MOST_WITNESSES]
    left = decoder.decode_batch(shots[some] ^ events) != flips[some]
    counts = collections.Counter(tuple(np.flatnonzero(row).tolist()) for row in left)
    return collections.Counter({label: count * len(holding) // len(some) for label, count in counts.items()})


def _missing_faults(faults: Faults, shots: Array, starts: Array) -> dict[tuple[int, ...], float]:
    """Returns the detectors of each such fault, and its probability.

    Each starts from two detectors that fire together too often, though no fault of the model flips both.
    It then takes in every other detector that most of that excess also fires.
    """
    pairs, found = compare_pairs(faults, shots, starts), dict[tuple[int, ...], float]()
    partners: dict[int, dict[int, float]] = collections.defaultdict(dict)
    for (one, other), seen in zip(pairs.detectors.tolist(), pairs.seen, strict=True):
        partners[one][other] = partners[other][one] = seen
    # Noise that varies from shot to shot correlates every two detectors, and no fault should stand for that.
    common = 2 * _spread_of_noise(faults, shots) * shots.mean(axis=0)[pairs.detectors].prod(axis=1)
    is_new = (
        (pairs.sigmas * (pairs.seen - common) > _SIGMAS * pairs.seen)
        & (pairs.sigmas > 0)
        & (pairs.predicted == 0)
    )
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


def _spread_of_noise(faults: Faults, shots: Array) -> float:
    """Returns the relative variance of the noise between shots, from detectors that share no fault."""
    some = np.unique(np.linspace(0, shots.shape[1] - 1, 200).astype(np.int64))
    columns, fired = faults.detectors[:, some].astype(np.int64), shots[:, some].astype(np.float32)
    is_apart = (columns.T @ columns).toarray() + np.eye(len(some)) == 0
    both, expected = (fired.T @ fired)[is_apart], np.outer(*[fired.sum(axis=0)] * 2)[is_apart] / len(shots)
    # The pairs with the largest excess may be the faults that are sought.
    usual = np.argsort((both - expected) / np.sqrt(expected + 1), kind="stable")[: int(0.95 * len(both))]
    return max(0.0, float((both[usual].sum() + 1) / (expected[usual].sum() + 1)) - 1)


def _chance_of_all_three(bits: Array) -> float:
    """Returns the probability of faults that flip all three columns, from the biases of their parities."""
    subsets = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]])
    log_bias = np.log(np.maximum(1e-3, 1 - 2 * np.mean(bits @ subsets.T % 2, axis=0)))
    return float(-np.expm1((log_bias[:4].sum() - log_bias[4:].sum()) / 4) / 2)
