"""Asks whether shots could come from a model at all, whatever the strength of its noise.

A real device differs from its model by factors. Shots that were misread differ from it in kind.
"""

import math

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.window.timeline import round_starts
from sinter_coset.fitting.goodness import are_bursts, compare_pairs, compare_rates
from sinter_coset.model.rounds import Excerpt
from sinter_coset.model.stim_model import faults_of_model

_SIGMAS = 6
_MOST_STRAY_PAIRS = 0.25  # Crosstalk and leakage make a few percent of a real device's strong pairs stray.


def doubt_about(model: stim.DetectorErrorModel, shots: Array) -> str | None:
    """Returns what makes the shots implausible, or None."""
    given = faults_of_model(model)
    faults = given.whole()
    if not shots.any():
        return None
    rates = compare_rates(faults, shots)
    if not rates.predicted.any():
        return "detectors fire, and the model has no faults that could fire them"
    # A device may be noisier or quieter than its model throughout.
    scale = rates.seen.sum() / rates.predicted.sum()
    expected = np.minimum(0.5, scale * rates.predicted) * len(shots)
    is_absurd = (rates.seen == 0) & (expected > _SIGMAS**2 / 2)
    is_absurd |= (rates.seen > 0.4) & (rates.predicted < 0.1) & (rates.sigmas > 4 * _SIGMAS)
    if is_absurd.mean() > 0.5:
        return f"{is_absurd.mean():.0%} of the detectors fire never, or in about half of the shots"
    if _depend_on_their_place(shots, model.num_observables):
        return "which detectors fire depends on a shot's place in the file"
    usual = shots[~are_bursts(faults, shots)]
    pairs = compare_pairs(faults, usual, round_starts(Excerpt(model, model.num_detectors, ()), given))
    is_clear = pairs.seen * len(usual) > 1 + _SIGMAS * np.sqrt(
        len(usual) * rates.seen[pairs.detectors].prod(1)
    )
    is_stray = is_clear & (pairs.sigmas > _SIGMAS / 2) & (pairs.seen > 10 * max(1, scale) * pairs.predicted)
    share = np.sum(pairs.seen[is_stray] ** 2) / max(1e-300, np.sum(pairs.seen[is_clear] ** 2))
    if share > _MOST_STRAY_PAIRS and is_stray.sum() > max(3, len(expected) / 10):
        return f"{share:.0%} of the correlation is between detectors that the model hardly joins"
    return None


def _depend_on_their_place(shots: Array, num_observables: int) -> bool:
    """Records that are cut at the wrong length fall into step again after a fixed number of shots."""
    length = -(-(shots.shape[1] + num_observables) // 8)
    period = length // math.gcd(length, -(-shots.shape[1] // 8))
    counts = shots[: len(shots) // period * period].reshape(-1, period, shots.shape[1]).sum(axis=0)
    counts = counts[:, counts.any(axis=0)]
    freedom, mean = (period - 1) * counts.shape[1], counts.mean(axis=0)
    return bool(np.sum((counts - mean) ** 2 / mean) > 1.3 * freedom + _SIGMAS * math.sqrt(2 * freedom + 9))
