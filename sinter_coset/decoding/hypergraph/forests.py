"""The priority forest and its elimination (the paper's Algorithms 2 and 3), for edges of any size.

The forest is the first independent edges by priority. Each takes over the *slot* of one check, and a row of
bits gives each check as a sum of slots. So an edge's rows add up to the loop that it closes, if it closes
one, and the shot's row is its correction.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ONE, ZERO
from sinter_coset._numba.intrinsics import lowest_set_bit
from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset._numba.lanes import load, new_vectors, splat, store
from sinter_coset._numba.lists import NONE, Lists, append, list_of, shorten

_WORDS = 4  # A vector holds this many 64-bit words.
_BUCKETS, _LOWEST = 256, -256  # Priorities are sorted into buckets 4 wide, from this belief up.
# A forest is on so many checks, counted from the first, and each row of bits takes so many vectors.
_SHAPE = record(first=np.int64, checks=np.int64, vectors=np.int64)


class EliminatedForest(NamedTuple):
    order: Array  # This lists edges by priority.
    counts: Array  # The sort counts the edges in each bucket here.
    shape: Array
    # Each check has a row, and the shot has the last. A check's own bit is inverted, so that all start clear.
    rows: Array
    holders: Array  # Each free slot has a bit for each row that holds it, inverted likewise.
    sum: Array  # This is the sum of the rows of the latest edge's checks.
    is_taken: Array  # Each slot has a bit.
    edge_in: Array  # Each slot that is taken holds an edge.


def new_forest(num_edges: int, most_checks: int) -> EliminatedForest:
    vectors = most_checks // (64 * _WORDS) + 1
    bits = (
        new_vectors(rows * vectors).view(np.uint64).ravel() for rows in (most_checks + 1, most_checks, 1, 1)
    )
    lists = np.zeros(num_edges + 1, np.uint32), np.zeros(_BUCKETS + 1, np.int32), np.zeros(1, _SHAPE)
    return EliminatedForest._make([*lists, *bits, np.zeros(most_checks, np.uint32)])


@kernel
def rank_edges(forest: EliminatedForest, beliefs: Array, lane: int, among: Array, wanted: int) -> None:
    """Sorts at least the first `wanted` edges into `order`, by counting."""
    counts, last = forest.counts, 0
    for bucket in range(_BUCKETS + 1):
        counts[bucket] = 0
    for edge in among:
        counts[_bucket(beliefs[edge, lane]) + ONE] += 1
    while last < _BUCKETS and counts[last] < wanted:
        counts[last + 1] += counts[last]
        last += 1
    shorten(forest.order, counts[last])
    for edge in among:
        bucket = _bucket(beliefs[edge, lane])
        if bucket < np.uint64(last):
            counts[bucket] += 1
            forest.order[np.uint32(counts[bucket])] = edge


@inline_kernel
def _bucket(belief: int) -> int:
    """Returns the bucket that a belief is sorted into."""
    return np.uint64(min(max(belief - _LOWEST, 0) >> 2, _BUCKETS - 1))  # type: ignore[return-value]


@kernel
def plant(forest: EliminatedForest, is_odd: Array, first: int, last: int) -> int:
    """Starts an empty forest on these checks. Returns how many are odd."""
    count, events = last - first, 0
    vectors = count // (64 * _WORDS) + 1
    forest.shape[0].first, forest.shape[0].checks, forest.shape[0].vectors = first, count, vectors
    for index in range(count * vectors):
        store(forest.rows, index, splat(0))
        store(forest.holders, index, splat(0))
    for index in range(vectors):
        store(forest.rows, count * vectors + index, splat(0))
        store(forest.is_taken, index, splat(0))
    for slot in range(count):
        if is_odd[first + slot]:
            _invert(forest.rows, count * vectors, slot)
            _invert(forest.holders, slot * vectors, count)
            events += 1
    return events


@inline_kernel
def _invert(bits: Array, vector: int, place: int) -> None:
    """Flips one bit of the row that starts at this vector."""
    bits[np.uint64(_WORDS * vector + (place >> 6))] ^= ONE << np.uint64(place & 63)


@inline_kernel
def _add(target: Array, to: int, source: Array, start: int, vectors: int) -> None:
    """Adds one row of bits to another, modulo 2."""
    for index in range(vectors):
        store(target, to + index, load(target, to + index) ^ load(source, start + index))


@inline_kernel
def grow(checks_of: Lists, forest: EliminatedForest, edge: int) -> bool:
    """Adds the edge if it is independent. Otherwise leaves in `sum` the rest of the loop that it closes."""
    slot = slot_for(checks_of, forest, edge)
    if slot != NONE:
        _exchange(forest, slot)
        forest.edge_in[slot] = edge
    return slot != NONE


@inline_kernel
def slot_for(checks_of: Lists, forest: EliminatedForest, edge: int) -> int:
    """Returns the slot that `grow` would give the edge, or NONE if it closes a loop."""
    first, count, vectors = forest.shape[0].first, forest.shape[0].checks, forest.shape[0].vectors
    for index in range(vectors):
        total = splat(0)
        for check in list_of(checks_of, edge):
            if check - first < count:
                total = total ^ load(forest.rows, (check - first) * vectors + index)
        store(forest.sum, index, total)
    for check in list_of(checks_of, edge):
        if check - first < count:
            _invert(forest.sum, 0, check - first)
    return _free_slot(forest, forest.sum, 0)


@inline_kernel
def _free_slot(forest: EliminatedForest, bits: Array, vector: int) -> int:
    """Returns the first slot that is set in a row and that no edge has taken, or NONE."""
    for word in range((forest.shape[0].checks + 63) >> 6):
        free = bits[np.uint64(_WORDS * vector + word)] & ~forest.is_taken[np.uint64(word)]
        if free:
            return 64 * word + lowest_set_bit(free)  # type: ignore[no-any-return]
    return NONE


@inline_kernel
def _exchange(forest: EliminatedForest, slot: int) -> None:
    """The slot's check is the new edge plus the rest of `sum`, so every row that has it gains that rest."""
    count, vectors = forest.shape[0].checks, forest.shape[0].vectors
    _invert(forest.sum, 0, slot)
    _invert(forest.is_taken, 0, slot)
    _invert(forest.holders, slot * vectors, slot)
    for word in range((count >> 6) + 1):
        rows = forest.holders[np.uint64(_WORDS * slot * vectors + word)]
        while rows:
            _add(forest.rows, (64 * word + lowest_set_bit(rows)) * vectors, forest.sum, 0, vectors)
            rows &= rows - ONE
        free = forest.sum[np.uint64(word)] & ~forest.is_taken[np.uint64(word)]
        while free:
            other = 64 * word + lowest_set_bit(free)
            _add(forest.holders, other * vectors, forest.holders, slot * vectors, vectors)
            free &= free - ONE


@inline_kernel
def unexplained(forest: EliminatedForest) -> int:
    """Returns a check that the forest cannot yet make even, or NONE."""
    slot = _free_slot(forest, forest.rows, forest.shape[0].checks * forest.shape[0].vectors)
    return NONE if slot == NONE else forest.shape[0].first + slot


@inline_kernel
def list_loop(forest: EliminatedForest, listed: Array) -> None:
    """Appends the forest's edges in the loop that `sum` holds."""
    _list_slots(forest, forest.sum, 0, listed)


@inline_kernel
def eliminate(forest: EliminatedForest, listed: Array) -> None:
    """Lists the one set of the forest's edges that explains the shot."""
    _list_slots(forest, forest.rows, forest.shape[0].checks * forest.shape[0].vectors, listed)


@inline_kernel
def _list_slots(forest: EliminatedForest, bits: Array, vector: int, listed: Array) -> None:
    """Appends the edge in each slot that is set in a row."""
    for word in range((forest.shape[0].checks + 63) >> 6):
        slots = bits[np.uint64(_WORDS * vector + word)]
        while slots != ZERO:
            append(listed, forest.edge_in[np.uint64(64 * word + lowest_set_bit(slots))])
            slots &= slots - ONE
