"""The sparse sampler: draw how many faults a shot has, pick each from a table, and flip it in."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, entry_point
from sinter_coset._numba.lists import NONE
from sinter_coset.sampling.draws import alias_table, draw, new_generator, poisson_table, random_word
from sinter_coset.sampling.frame import (
    Frame,
    SampledBatch,
    Selection,
    finish_shot,
    flip_fault,
    has_room,
    new_batch,
    new_frame,
    passes,
    selection_of,
)
from sinter_coset.sampling.noise import Noise

_COIN_RATE = 0.5  # From this rate on, which is p = 0.32, one toss is cheaper than a Poisson process.


class _Draws(NamedTuple):
    state: Array
    counts: Array
    faults: Array
    coins: Array
    chances: Array  # Each coin has a chance, in units of 2^-64.


def draws_per_shot(noise: Noise) -> float:
    return float(np.where(_is_coin(noise), 1, noise.rates).sum())


def _is_coin(noise: Noise) -> Array:
    return (noise.rates >= _COIN_RATE) & (noise.channels == NONE if len(noise.channels) else True)


class FaultSampler:
    def __init__(self, noise: Noise, selected: Array, presumed: Array, seed: int | None) -> None:
        is_coin = _is_coin(noise)
        rates = np.where(is_coin, 0, noise.rates)
        chances = (-np.expm1(-2 * noise.rates[is_coin]) * 2.0**63).astype(np.uint64)
        tables = poisson_table(rates.sum()), alias_table(rates), np.flatnonzero(is_coin), chances
        self._draws = _Draws(new_generator(seed), *tables)
        self._selection = selection_of(selected, presumed)
        self._frame, self.batch = new_frame(noise), new_batch(noise)

    def sample(self, shots: int) -> tuple[int, int]:
        """Fills `batch`. Returns how many shots were taken, and how many of them passed post-selection."""
        return _sample(
            self._draws, self._selection, self._frame, self.batch, min(shots, len(self.batch.actual))
        )


@entry_point
def _sample(
    draws: _Draws, selection: Selection, frame: Frame, batch: SampledBatch, shots: int
) -> tuple[int, int]:
    """Draws shots until there are enough or the batch is full.

    Returns how many it took, and how many it kept.
    """
    kept = 0
    for taken in range(shots):
        if not has_room(frame, batch, kept):
            return taken, kept
        for _ in range(draw(draws.counts, draws.state)):
            flip_fault(frame, draw(draws.faults, draws.state))
        for coin in range(len(draws.coins)):
            if random_word(draws.state) < draws.chances[coin]:
                flip_fault(frame, draws.coins[coin])
        finish_shot(frame, batch, kept)
        kept += passes(selection, batch, kept)
    return shots, kept
