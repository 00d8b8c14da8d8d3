"""One shot's bits, into which faults are flipped and out of which its events are listed."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ONE, ZERO
from sinter_coset._numba.intrinsics import lowest_set_bit
from sinter_coset._numba.jit import Array, Bits, inline_kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.model.shots import MAX_LISTED_SHOTS, EventLists, new_event_lists
from sinter_coset.sampling.noise import SLOTS, Noise


class Frame(NamedTuple):
    slots: Array
    always: int  # The row of `slots` that every shot flips, or -1 if it is empty.
    num_detectors: int
    words: Array
    touched: Array  # A bit for each word, so that listing a shot costs nothing for its quiet parts.
    channels: Array
    chosen: Array  # Each channel holds its latest case in its low 32 bits, and that shot's number above them.
    shots: Array  # How many it has finished.


class SampledBatch(NamedTuple):
    lists: EventLists
    actual: Array  # Each shot has a row of words that hold its observables.


def new_frame(noise: Noise) -> Frame:
    size = -(-noise.num_detectors // 64) + -(-noise.num_observables // 64) + 1
    is_empty = noise.slots[len(noise.rates), 0] == 64 * (size - 1)
    words, touched = np.zeros(size, np.uint64), np.zeros(-(-size // 64), np.uint64)
    choices = noise.channels, np.full(noise.channels.max(initial=NONE) + 1, NONE), np.zeros(1, np.int64)
    return Frame(
        noise.slots, -1 if is_empty else len(noise.rates), noise.num_detectors, words, touched, *choices
    )


def new_batch(noise: Noise) -> SampledBatch:
    width = -(-noise.num_observables // 64)
    shots = max(1, MAX_LISTED_SHOTS // max(1, width // 4))
    return SampledBatch(new_event_lists(noise.num_detectors), np.zeros((shots, width), np.uint64))


@inline_kernel
def has_room(frame: Frame, batch: SampledBatch, shot: int) -> bool:
    """Returns whether the batch could take this shot even if every detector fired."""
    return shot < len(batch.actual) and batch.lists.starts[shot] + frame.num_detectors < len(
        batch.lists.detectors
    )


@inline_kernel
def _flip(frame: Frame, bit: Bits) -> None:
    """Flips one detector or observable, and notes that its word has been touched."""
    word = bit >> np.uint64(6)
    frame.words[word] ^= ONE << (bit & np.uint64(63))
    frame.touched[word >> np.uint64(6)] |= ONE << (word & np.uint64(63))


@inline_kernel
def flip_fault(frame: Frame, fault: int) -> None:
    """Applies a fault to the frame.

    Of a channel's cases that are drawn in one shot, only the first counts.
    """
    if len(frame.channels) and frame.channels[fault] != NONE:
        latest = frame.chosen[frame.channels[fault]]
        if latest >> 32 == frame.shots[0]:
            if latest & 0xFFFFFFFF <= fault:
                return
            _flip_row(frame, latest & 0xFFFFFFFF)
        frame.chosen[frame.channels[fault]] = frame.shots[0] << 32 | fault
    _flip_row(frame, fault)


@inline_kernel
def _flip_row(frame: Frame, fault: int) -> None:
    """Flips all that a fault does, following its rows if one does not hold it all."""
    row = np.uint64(fault)
    while True:
        for slot in range(SLOTS - 1):
            _flip(frame, np.uint64(frame.slots[row, slot]))
        last = frame.slots[row, SLOTS - 1]
        if last >= 0:
            _flip(frame, np.uint64(last))
            return
        row = np.uint64(-last)


@inline_kernel
def finish_shot(frame: Frame, batch: SampledBatch, shot: int) -> None:
    """Moves the frame's events and observables into the batch, which leaves it clear."""
    if frame.always >= 0:
        _flip_row(frame, frame.always)
    frame.shots[0] += 1
    if frame.shots[0] == 1 << 31:
        frame.shots[0] = 0
        for channel in range(len(frame.chosen)):
            frame.chosen[channel] = NONE
    end, num_words = np.uint64(batch.lists.starts[shot]), (frame.num_detectors + 63) >> 6
    for index in range(batch.actual.shape[1]):
        batch.actual[shot, index] = frame.words[num_words + index]
    for index in range(num_words, len(frame.words)):
        frame.words[index] = ZERO
        frame.touched[index >> 6] &= ~(ONE << np.uint64(index & 63))
    for index in range(len(frame.touched)):
        touched = frame.touched[index]
        frame.touched[index] = ZERO
        # One loop over events, with no branch inside, where a loop within a loop would often be mispredicted.
        while touched:
            place = np.uint64(64 * index + lowest_set_bit(touched))
            word = frame.words[place]
            rest = frame.words[place] = word & word - ONE
            batch.lists.detectors[end] = np.int64(place << np.uint64(6)) + lowest_set_bit(
                word | ONE << np.uint64(63)
            )
            end += np.uint64(word != ZERO)
            touched &= touched - np.uint64(rest == ZERO)
    batch.lists.starts[shot + 1] = end


class Selection(NamedTuple):
    """The number of post-selected detectors that fired is `presumed` plus the signs of the events."""

    signs: Array  # Empty if there is no post-selection.
    presumed: int


def selection_of(selected: Array, presumed: Array) -> Selection:
    signs = np.where(presumed, -1, 1).astype(np.int8) * selected
    return Selection(signs[: len(signs) * int(selected.any())], int(np.sum(signs < 0)))


@inline_kernel
def passes(selection: Selection, batch: SampledBatch, shot: int) -> bool:
    """Returns whether none of the post-selected detectors fired in the shot."""
    if not len(selection.signs):
        return True
    fired = selection.presumed
    for place in range(batch.lists.starts[shot], batch.lists.starts[shot + 1]):
        fired += selection.signs[batch.lists.detectors[place]]
    return fired == 0
