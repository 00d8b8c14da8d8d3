"""Shots held as lists of faults, and what a decoder makes of them."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, entry_point
from sinter_coset.model.shots import EventLists
from sinter_coset.sampling.frame import Batch, Frame, finish_shot, flip_fault, has_room, new_batch, new_frame
from sinter_coset.sampling.noise import Noise

ABSENT = -1  # In place of a fault.
_CALL_SECONDS = 0.2


class OutOfTime(Exception):
    pass


class Population(NamedTuple):
    """Shot s has faults[s, :sizes[s]]. A fault that is there twice cancels."""

    faults: Array
    sizes: Array

    def take(self, shots: Array | slice) -> "Population":
        return Population(self.faults[shots], self.sizes[shots])


def new_population(shots: int, width: int) -> Population:
    return Population(np.zeros((shots, width), np.int32), np.zeros(shots, np.int64))


def gathered(shots: list[Array]) -> Population:
    population = new_population(len(shots), max(1, *map(len, shots)))
    for row, faults in enumerate(shots):
        population.faults[row, : len(faults)], population.sizes[row] = faults, len(faults)
    return population


class Judge:
    """Says which shots a decoder gets wrong. It raises OutOfTime once the clock passes `deadline`."""

    def __init__(self, noise: Noise, decode: Callable[[EventLists, int], Array]) -> None:
        self._frame, self._batch, self._decode = new_frame(noise), new_batch(noise), decode
        self._width, self._step, self.deadline = -(-noise.num_observables // 8), 16, np.inf

    def fails(self, shots: Population) -> Array:
        failed, done = np.zeros(len(shots.sizes), np.bool_), 0
        while done < len(failed):
            start = time.monotonic()
            if start > self.deadline:
                raise OutOfTime
            count = _lay_out(self._frame, self._batch, *shots.take(slice(done, done + self._step)))
            predictions = self._decode(self._batch.lists, count)
            if predictions.shape[1] > self._width:
                raise ValueError(
                    "The decoder can discard shots, and estimates do not support post-selection. "
                    "Leave discard_below_gap unset, or use `sinter collect`."
                )
            actual = self._batch.actual[:count].view(np.uint8)[:, : self._width]
            failed[done : done + count] = (predictions != actual).any(axis=1)
            done += count
            self._step = 1 + int(
                min(4 * self._step, 1e6, count * _CALL_SECONDS / (time.monotonic() - start + 1e-9))
            )
        return failed

    def cores(self, shots: Population) -> list[Array]:
        """Drops from each failing shot, in a fixed order, every fault that it still fails without."""
        shots = Population(shots.faults.copy(), shots.sizes.copy())
        for _ in range(2):
            _cancel_pairs(shots)
            for place in range(shots.sizes.max(initial=0)):
                rows = np.flatnonzero(shots.sizes > place)
                trial = shots.take(rows)
                trial.faults[:, place] = ABSENT
                shots.faults[rows[self.fails(trial)], place] = ABSENT
        _cancel_pairs(shots)
        return [faults[:size] for faults, size in zip(*shots, strict=True)]


def _cancel_pairs(shots: Population) -> None:
    for shot, size in enumerate(shots.sizes):
        faults, times = np.unique(shots.faults[shot, :size], return_counts=True)
        odd = faults[(times % 2 == 1) & (faults != ABSENT)]
        shots.faults[shot, : len(odd)], shots.sizes[shot] = odd, len(odd)


@entry_point
def _lay_out(frame: Frame, batch: Batch, faults: Array, sizes: Array) -> int:
    for shot in range(len(sizes)):
        if not has_room(frame, batch, shot):
            return shot
        for place in range(sizes[shot]):
            if faults[shot, place] != ABSENT:
                flip_fault(frame, faults[shot, place])
        finish_shot(frame, batch, shot)
    return len(sizes)
