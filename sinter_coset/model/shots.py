"""Checks the detection events that callers pass, and lays them out as the kernels read them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.bits import ZERO, list_bits, word_at
from sinter_coset._numba.jit import Array, entry_point

MAX_LISTED_SHOTS = 8192
# A product with the second gathers the low bits of eight bytes in the top one.
_LOW_BITS, _GATHER = np.uint64(0x0101010101010101), np.uint64(0x0102040810204080)
_CHUNK_CELLS = 1 << 24  # Detectors of a batch that are copied at a time.


def dense(shots: Any) -> Array:
    """Returns any array of shots as numpy's. A sparse one of 0 and 1 takes only a byte for each entry."""
    if not scipy.sparse.issparse(shots):
        return np.asarray(shots)
    shots = shots.tocoo(copy=True)
    shots.sum_duplicates()
    return np.asarray((shots.astype(np.uint8) if np.isin(shots.data, (0, 1)).all() else shots).toarray())


def checked_shots(shots: Any, num_detectors: int, *, packed: bool) -> Array:
    shots = dense(shots)
    num_bytes = -(-num_detectors // 8)
    width = num_bytes if packed else num_detectors
    if shots.ndim != 2:
        raise ValueError(f"Expected a 2D array with a row for each shot, not shape {shots.shape}.")
    if shots.shape[1] != width:
        hint = "Pass the detection events of this model, without observables appended."
        if shots.shape[1] in (num_bytes, num_detectors):
            hint = (
                f"If the shots are {'not ' if packed else ''}bit-packed, pass bit_packed_shots={not packed}."
            )
        raise ValueError(
            f"The model has {num_detectors} detectors, so a shot needs {width} "
            f"{'bytes' if packed else 'entries'}, not {shots.shape[1]}. {hint}"
        )
    if packed and shots.dtype != np.uint8:
        raise ValueError(
            f"Bit-packed shots must have dtype uint8, not {shots.dtype}. Sample with bit_packed=True."
        )
    if not packed and shots.size and shots.dtype != np.bool_:
        if shots.dtype.kind not in "uif":
            raise ValueError(
                f"Shots must have a bool or numeric dtype, not {shots.dtype}. Use .astype(bool)."
            )
        is_whole = shots.dtype.kind != "f" or np.array_equal(shots, shots.round())
        if not is_whole or shots.min() < 0 or shots.max() > 1:
            raise ValueError("Unpacked shots may hold only 0 and 1. Reduce them modulo 2 first.")
        return shots.astype(np.bool_) if shots.dtype.kind == "f" else shots
    return shots


def as_words(shots: Array, num_detectors: int, *, packed: bool) -> Array:
    """Copies checked shots into rows of 64-bit words. Padding bits are cleared."""
    words = np.zeros((len(shots), -(-num_detectors // 64)), np.uint64)
    if shots.size:
        as_bytes = shots if packed else np.packbits(shots, axis=1, bitorder="little")
        words.view(np.uint8)[:, : as_bytes.shape[1]] = as_bytes
        words[:, -1] &= np.uint64((1 << ((num_detectors - 1) % 64 + 1)) - 1)
    return words


class EventLists(NamedTuple):
    """Shot s has events at detectors[starts[s]:starts[s + 1]], in ascending order."""

    starts: Array
    detectors: Array


def new_event_lists(num_detectors: int) -> EventLists:
    """Small enough to stay in the cache. Filling stops once a shot with every event might not fit."""
    return EventLists(
        np.zeros(MAX_LISTED_SHOTS + 1, np.int64), np.zeros(num_detectors + (1 << 15), np.uint32)
    )


def listed_shots(
    shots: Array, num_detectors: int, packed: bool, masks: Array, lists: EventLists
) -> Iterator[int]:
    """Fills the lists with some checked shots at a time, and yields how many, at least once.

    An event is a bit that differs from masks[0] and is set in masks[1].
    """
    step = max(1, _CHUNK_CELLS // max(1, num_detectors))
    for start in range(0, max(1, len(shots)), step):
        rows = shots[start : start + step]
        rows = rows if packed else np.packbits(rows, axis=1, bitorder="little")
        data, done = np.ascontiguousarray(rows).ravel(), 0
        while True:
            count = list_events(
                data[done * rows.shape[1] :], len(rows) - done, True, masks, num_detectors, *lists
            )
            yield count
            done += count
            if done == len(rows):
                break


def packed_shots(lists: EventLists, count: int, num_detectors: int) -> Iterator[Array]:
    """The other way: yields bit-packed shots, some at a time and at least once."""
    step = max(1, _CHUNK_CELLS // max(1, num_detectors))
    for start in range(0, max(1, count), step):
        packed = np.zeros((min(step, count - start), -(-num_detectors // 8)), np.uint8)
        _pack_events(lists.starts[start:], lists.detectors, packed)
        yield packed


@entry_point
def _pack_events(starts: Array, detectors: Array, packed: Array) -> None:
    """Sets the bit of each listed detection event in rows that start clear."""
    for shot in range(len(packed)):
        for detector in detectors[starts[shot] : starts[shot + 1]]:
            packed[shot, detector >> 3] |= 1 << (detector & 7)


@entry_point
def list_events(
    data: Array, shots: int, packed: bool, masks: Array, num_detectors: int, starts: Array, detectors: Array
) -> int:
    """Takes the bytes of contiguous rows. Returns how many it listed: none if an unpacked byte is above 1."""
    end, width = 0, (num_detectors + 7) >> 3 if packed else num_detectors
    for shot in range(min(shots, MAX_LISTED_SHOTS)):
        if end + num_detectors > len(detectors):
            return shot
        for index in range(masks.shape[1]):
            word = ZERO
            if packed:
                word = word_at(data, shot * width + 8 * index)
            else:
                for part in range(8):
                    eight = word_at(data, shot * width + 64 * index + 8 * part)
                    if eight & ~_LOW_BITS:
                        return 0
                    word |= eight * _GATHER >> np.uint64(56) << np.uint64(8 * part)
            # The mask also clears what a row's last word takes from the next row.
            end = list_bits((word ^ masks[0, index]) & masks[1, index], 64 * index, detectors, end)
        starts[shot + 1] = end
    return min(shots, MAX_LISTED_SHOTS)
