"""Shots held as lists of faults, and what a decoder makes of them."""

from typing import NamedTuple

import numpy as np
import sinter

from sinter_coset._numba.clock import working_seconds
from sinter_coset._numba.jit import Array, entry_point
from sinter_coset._numba.lists import NONE
from sinter_coset.plugin.any_decoder import AnyDecoder
from sinter_coset.plugin.scoring import selected_detectors, verdicts
from sinter_coset.sampling.frame import (
    Batch,
    Frame,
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

ABSENT = -1  # An empty place in a list of faults holds this.
_CALL_SECONDS = 0.2


class OutOfTime(Exception):
    pass


class Population(NamedTuple):
    """Shot s has faults[s, :sizes[s]]. An independent fault that is there twice cancels."""

    faults: Array
    sizes: Array

    def take(self, shots: Array | slice) -> "Population":
        return Population(self.faults[shots], self.sizes[shots])


def new_population(shots: int, width: int) -> Population:
    return Population(np.zeros((shots, width), np.int32), np.zeros(shots, np.int64))


def room_for(rates: Array) -> int:
    """A width that none fills in 10^20 shots."""
    return int(rates.sum() + 12 * np.sqrt(rates.sum())) + 64


def gathered(shots: list[Array]) -> Population:
    population = new_population(len(shots), max(1, *map(len, shots)))
    for row, faults in enumerate(shots):
        population.faults[row, : len(faults)], population.sizes[row] = faults, len(faults)
    return population


class Outcomes(NamedTuple):
    fails: Array  # The shot is kept, and decoded wrongly.
    is_kept: Array


class Judge:
    """Says what a decoder makes of shots. It raises OutOfTime once `working_seconds` passes `deadline`."""

    def __init__(self, noise: Noise, decoder: AnyDecoder, task: sinter.Task) -> None:
        self._frame, self._batch, self._decoder = new_frame(noise), new_batch(noise), decoder
        self._width, self._step, self.deadline = -(-noise.num_observables // 8), 16, np.inf
        self.selected = selected_detectors(task, noise.num_detectors)
        self._selection = selection_of(self.selected, decoder.presumed)
        self._mask = task.postselected_observables_mask
        self._rows = np.zeros(len(self._batch.actual), np.int64)
        self.can_discard = bool(self.selected.any()) or self._mask is not None
        self.outcomes(new_population(1, 1))  # Only a prediction shows whether it has a discard byte.

    def fails(self, shots: Population) -> Array:
        return self.outcomes(shots).fails

    def outcomes(self, shots: Population) -> Outcomes:
        found, done = Outcomes(*np.zeros((2, len(shots.sizes)), np.bool_)), 0
        while done < len(shots.sizes):
            start, some = working_seconds(), shots.take(slice(done, done + self._step))
            if start > self.deadline:
                raise OutOfTime
            count, kept = _lay_out(self._frame, self._selection, self._batch, self._rows, *some)
            predictions, rows = self._decoder.decode_lists(self._batch.lists, kept), done + self._rows[:kept]
            self.can_discard |= predictions.shape[1] > self._width
            actual = self._batch.actual[:kept].view(np.uint8)[:, : self._width]
            errors, discards = verdicts(predictions, actual, self._mask)
            found.fails[rows[errors]], found.is_kept[rows], found.is_kept[rows[discards]] = True, True, False
            done += count
            self._step = 1 + int(
                min(4 * self._step, 1e6, count * _CALL_SECONDS / (abs(working_seconds() - start) + 1e-9))
            )
        return found

    def cores(self, shots: Population) -> list[Array]:
        """Drops from each failing shot, in a fixed order, every fault that it still fails without."""
        shots = Population(shots.faults.copy(), shots.sizes.copy())
        for _ in range(2):
            _cancel_pairs(shots, self._frame.channels)
            for place in range(shots.sizes.max(initial=0)):
                rows = np.flatnonzero(shots.sizes > place)
                trial = shots.take(rows)
                trial.faults[:, place] = ABSENT
                shots.faults[rows[self.fails(trial)], place] = ABSENT
        _cancel_pairs(shots, self._frame.channels)
        return [faults[:size] for faults, size in zip(*shots, strict=True)]


def systematic_picks(weights: Array, count: int, random: np.random.Generator) -> Array:
    """Evenly spaced, so each row is picked within one of its share."""
    marks = (np.arange(count) + random.random()) / count * weights.sum()
    return np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1)


def _cancel_pairs(shots: Population, channels: Array) -> None:
    for shot, size in enumerate(shots.sizes):
        faults, times = np.unique(shots.faults[shot, :size], return_counts=True)
        shows = (times % 2 == 1) | (channels[faults] != NONE if len(channels) else False)
        odd = faults[shows & (faults != ABSENT)]
        shots.faults[shot, : len(odd)], shots.sizes[shot] = odd, len(odd)


@entry_point
def _lay_out(
    frame: Frame, selection: Selection, batch: Batch, rows: Array, faults: Array, sizes: Array
) -> tuple[int, int]:
    """Returns the shots taken, and how many of them detectors keep. `rows` says which those are."""
    kept = 0
    for shot in range(len(sizes)):
        if not has_room(frame, batch, kept):
            return shot, kept
        for place in range(sizes[shot]):
            if faults[shot, place] != ABSENT:
                flip_fault(frame, faults[shot, place])
        finish_shot(frame, batch, kept)
        rows[kept] = shot
        kept += passes(selection, batch, kept)
    return len(sizes), kept
