"""Splicing: two sets of faults differ by loops, and each loop can be taken or left on its own.

A loop is a connected set of faults that flips no detector, so it may span both bases. The idea is from Jones,
"Improved accuracy for decoding surface codes with matching synthesis".
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, copy_words
from sinter_coset._numba.disjoint_sets import root_of
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, append, empty, items, length, list_of
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.vote import MAX_COSETS, UNSEEN, cast_vote, new_ballot

# A fault that only one of the two sets has. At a loop's root, `rise` and `label` are the whole loop's.
_DIFFERENCE = record(label=np.uint64, rise=np.int64, fault=np.uint32, is_theirs=np.bool_)


class Pool(NamedTuple):
    costs: Array  # These are the faults' weights in this shot.
    ballot: Array
    best: Array  # The lightest list of faults of each coset on the ballot.
    spare: Array  # Two lists.
    differences: Array
    parent: Array  # This union-find joins the differences into loops.
    marks: Array  # Each fault has a mark, which is zero between calls.
    owner: Array  # Each detector can name what flips it, and is NONE between calls.


def new_pool(table: FaultTable, room: int) -> Pool:
    lists = np.zeros((MAX_COSETS + 2, room), np.uint32)
    return Pool(
        table.faults["weight"].copy(),
        new_ballot(),
        lists[:MAX_COSETS],
        lists[MAX_COSETS:],
        np.zeros(2 * room, _DIFFERENCE),
        np.zeros(2 * room, np.int32),
        np.zeros(len(table.faults), np.uint8),
        np.full(len(table.touching.start), NONE, np.int32),
    )


@kernel
def nominate(table: FaultTable, pool: Pool, candidate: Array, votes: int) -> None:
    """Splices the candidate with each coset's best, which may improve both, and counts its votes."""
    for place in range(MAX_COSETS):
        if pool.ballot[place].weight != UNSEEN:
            _splice(table, pool, candidate, place)
    _file(table, pool, candidate, votes)


@inline_kernel
def _splice(table: FaultTable, pool: Pool, candidate: Array, place: int) -> None:
    """Gives both the candidate and one coset's best the lighter side of each loop that is not logical.

    Neither leaves its coset, and the ballot gets the new weight of the best.
    """
    best, crossed = pool.best[place], pool.spare[0]
    size = _find_loops(table, pool, best, candidate)
    cheapest, num_logical = UNSEEN, 0
    for index in range(size):
        loop = pool.differences[index]
        if pool.parent[index] == index and loop.label != ZERO:
            cheapest, num_logical = min(cheapest, loop.rise), num_logical + 1
    for listed in (candidate, crossed):
        copy_words(best[: length(best) + 1], listed)
    for index in range(size):
        difference, loop = pool.differences[index], pool.differences[pool.parent[index]]
        if loop.label == ZERO:
            if difference.is_theirs == (loop.rise < 0):
                for listed in (best, candidate, crossed):
                    append(listed, difference.fault)
        else:
            append(candidate if difference.is_theirs else best, difference.fault)
            if difference.is_theirs == (loop.rise < 0 or loop.rise == cheapest):
                append(crossed, difference.fault)
    pool.ballot[place].weight = _weigh(table, pool, best)[0]
    # With several logical loops, the best way across takes all that gain, or else the one that loses least.
    if num_logical > 1:
        _file(table, pool, crossed, 0)


@inline_kernel
def _find_loops(table: FaultTable, pool: Pool, ours: Array, theirs: Array) -> int:
    """Lists the differences and returns how many there are. Leaves in `ours` only what both have."""
    before, size, differences = items(ours), 0, pool.differences
    for fault in before:
        pool.marks[fault] += 1
    for fault in items(theirs):
        if pool.marks[fault]:
            pool.marks[fault] -= 1
        else:
            size = _add_difference(table, pool, size, fault, True)
    empty(ours)
    for fault in before:
        if pool.marks[fault]:
            pool.marks[fault] -= 1
            size = _add_difference(table, pool, size, fault, False)
        else:
            append(ours, fault)
    for index in range(size):
        pool.parent[index] = root_of(pool.parent, index)
        for detector in list_of(table.detectors_of, differences[index].fault):
            pool.owner[detector] = NONE
    return size


@inline_kernel
def _add_difference(table: FaultTable, pool: Pool, index: int, fault: int, is_theirs: bool) -> int:
    """Files a fault that only one set has, and joins it to the loops that share its detectors.

    It becomes their root, and holds the sum of their labels and rises. Returns the new number of differences.
    """
    new = pool.differences[index]
    new.fault, new.label, new.is_theirs = fault, table.faults[fault].label, is_theirs
    new.rise = pool.costs[fault] if is_theirs else -pool.costs[fault]
    pool.parent[index] = index
    for detector in list_of(table.detectors_of, fault):
        if pool.owner[detector] != NONE:
            root = root_of(pool.parent, pool.owner[detector])
            if root != index:
                pool.parent[root] = index
                new.label ^= pool.differences[root].label
                new.rise += pool.differences[root].rise
        pool.owner[detector] = index
    return index + 1


@inline_kernel
def _weigh(table: FaultTable, pool: Pool, faults: Array) -> tuple[int, Bits]:
    """Returns the weight and the label of a list of faults."""
    weight, label = 0, ZERO
    for fault in items(faults):
        weight, label = weight + pool.costs[fault], label ^ table.faults[fault].label
    return weight, label


@inline_kernel
def _file(table: FaultTable, pool: Pool, faults: Array, votes: int) -> None:
    """Puts a list of faults on the ballot, and keeps it if it is the lightest of its coset."""
    weight, label = _weigh(table, pool, faults)
    place = cast_vote(pool.ballot, label, weight, votes)
    if place != NONE:
        copy_words(faults[: length(faults) + 1], pool.best[place])
