"""Changes to a shot's faults: those that keep the noise's distribution, and those that lead to another's.

`propose` is reversible for the Poisson process, so keeping just the changes that still fail samples failing
shots exactly, with no acceptance ratio.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, entry_point, inline_kernel
from sinter_coset.estimation.population import Population, new_population
from sinter_coset.model.faults import row_sizes
from sinter_coset.sampling.draws import alias_table, draw, poisson_table, random_unit
from sinter_coset.sampling.noise import Noise


class Layout(NamedTuple):
    """Where the faults lie. Each `_start` array cuts the array after it into lists."""

    detectors_start: Array
    detectors: Array  # Each fault lists its detectors.
    faults_start: Array
    faults: Array  # Each detector lists its faults.


class Level(NamedTuple):
    """One strength of noise."""

    counts: Array  # This table draws how many faults to add.
    faults: Array
    shares: Array  # Each fault's rate is split between its detectors.


def layout_of(noise: Noise) -> Layout:
    by_fault, by_detector = noise.detectors, scipy.sparse.csc_array(noise.detectors)
    lists = by_fault.indptr, by_fault.indices, by_detector.indptr, by_detector.indices
    return Layout(*(each.astype(np.int64) for each in lists))


def level_of(noise: Noise, rates: Array, share: float = 1) -> Level:
    """A draw adds faults at `share` times the rates."""
    shares = rates / np.maximum(1, row_sizes(noise.detectors))
    return Level(poisson_table(share * rates.sum()), alias_table(rates), shares)


def propose(layout: Layout, level: Level, share: float, state: Array, shots: Population) -> Population:
    """Draws this share of the faults afresh, and slides about as many. `level` must have the same share."""
    moved = new_population(*shots.faults.shape)
    _drop_and_slide(layout, level, share, state, shots, moved)
    thicken(level, state, moved)
    return moved


@entry_point
def thin(kept: Array, state: Array, shots: Population, moved: Population) -> None:
    """Keeps each fault with its own chance, which turns shots of one noise into shots of a weaker one."""
    for shot in range(len(shots.sizes)):
        size = 0
        for fault in shots.faults[shot, : shots.sizes[shot]]:
            moved.faults[shot, size] = fault
            size += random_unit(state) <= kept[fault]
        moved.sizes[shot] = size


@entry_point
def thicken(extra: Level, state: Array, shots: Population) -> None:
    """Adds to each shot a Poisson number of faults from the extra noise, as far as there is room."""
    for shot in range(len(shots.sizes)):
        for _ in range(min(draw(extra.counts, state), shots.faults.shape[1] - shots.sizes[shot])):
            shots.faults[shot, shots.sizes[shot]] = draw(extra.faults, state)
            shots.sizes[shot] += 1


@entry_point
def _drop_and_slide(
    layout: Layout, level: Level, share: float, state: Array, shots: Population, moved: Population
) -> None:
    """Copies each shot, and in the copy drops a share of the faults and moves a share to a neighbour."""
    for shot in range(len(shots.sizes)):
        size = 0
        for fault in shots.faults[shot, : shots.sizes[shot]]:
            slides = random_unit(state) <= share
            moved.faults[shot, size] = _neighbour(layout, level, state, fault) if slides else fault
            size += random_unit(state) > share
        moved.sizes[shot] = size


@inline_kernel
def _neighbour(layout: Layout, level: Level, state: Array, fault: int) -> int:
    """A Gibbs step by way of one of the fault's detectors. It slides a fault along a chain of errors."""
    first = layout.detectors_start[fault]
    count = layout.detectors_start[fault + 1] - layout.detectors_start[fault]
    if not count:
        return fault
    detector = layout.detectors[first + int((1 - random_unit(state)) * count)]
    others, total = layout.faults[layout.faults_start[detector] : layout.faults_start[detector + 1]], 0.0
    for other in others:
        total += level.shares[other]
    total *= random_unit(state)
    for other in others:
        total -= level.shares[other]
        if total <= 0:
            return other
    return fault
