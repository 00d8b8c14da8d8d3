"""Changes to a shot's faults that leave the noise's distribution as it is.

Each is reversible for the Poisson process, so keeping just the changes that still fail samples failing
shots exactly, with no acceptance ratio.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, entry_point, inline_kernel
from sinter_coset.graph.faults import row_sizes
from sinter_coset.sampling.draws import alias_table, draw, poisson_table, random_unit
from sinter_coset.sampling.noise import Noise
from sinter_coset.sampling.population import Population

_WIDEST_SLAB = 0.7


class Layout(NamedTuple):
    """Where the faults lie. Each `_start` array cuts the array after it into lists."""

    detectors_start: Array
    detectors: Array  # Of each fault.
    faults_start: Array
    faults: Array  # At each detector.
    places: Array  # Axes by faults, from 0 to 1.


class Level(NamedTuple):
    """One strength of noise."""

    counts: Array
    faults: Array
    shares: Array  # Each fault's rate, split between its detectors.


class Move(NamedTuple):
    slide: float  # The chance that a fault passes to another at one of its detectors.
    renew: float  # The chance that a fault is dropped, and the share of the rates at which new ones come.
    axis: int  # If not negative, all faults in a random slab across this axis are drawn afresh instead.


def layout_of(noise: Noise, coordinates: Array) -> Layout:
    """`coordinates` is detectors by axes. They only make the moves quicker to mix, so they may be zero."""
    by_fault, by_detector = noise.detectors, scipy.sparse.csc_array(noise.detectors)
    first = np.append(by_fault.indices, 0)[by_fault.indptr[:-1]]
    axes = [first, *(axis[first] for axis in coordinates.T if len(axis) and np.ptp(axis) > 0)]
    places = np.array([np.argsort(np.argsort(axis, kind="stable")) for axis in axes]) / max(1, len(first))
    lists = by_fault.indptr, by_fault.indices, by_detector.indptr, by_detector.indices
    return Layout(*(each.astype(np.int64) for each in lists), places)  # type: ignore[call-arg]


def level_of(noise: Noise, rates: Array) -> Level:
    return Level(
        poisson_table(rates.sum()), alias_table(rates), rates / np.maximum(1, row_sizes(noise.detectors))
    )


@entry_point
def propose(
    layout: Layout, level: Level, move: Move, state: Array, shots: Population, moved: Population
) -> None:
    for shot in range(len(shots.sizes)):
        start, width, size = random_unit(state), _WIDEST_SLAB * random_unit(state), 0
        for fault in shots.faults[shot, : shots.sizes[shot]]:
            if not _is_renewed(layout, move, state, fault, start, width):
                slides = move.slide > 0 and random_unit(state) <= move.slide
                moved.faults[shot, size] = _neighbour(layout, level, state, fault) if slides else fault
                size += 1
        for _ in range(draw(level.counts, state)):
            fault = draw(level.faults, state)
            # Rows are so long that none fills in 10^20 shots.
            if _is_renewed(layout, move, state, fault, start, width) and size < moved.faults.shape[1]:
                moved.faults[shot, size] = fault
                size += 1
        moved.sizes[shot] = size


@inline_kernel
def _is_renewed(layout: Layout, move: Move, state: Array, fault: int, start: float, width: float) -> bool:
    if move.axis < 0:
        return random_unit(state) <= move.renew
    offset = layout.places[move.axis, fault] - start
    return offset + (offset < 0) < width


@inline_kernel
def _neighbour(layout: Layout, level: Level, state: Array, fault: int) -> int:
    """A Gibbs step by way of one of the fault's detectors. It slides a fault along a chain of errors."""
    first, count = (
        layout.detectors_start[fault],
        layout.detectors_start[fault + 1] - layout.detectors_start[fault],
    )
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
