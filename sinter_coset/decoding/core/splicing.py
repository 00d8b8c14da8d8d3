"""Splicing: two sets of faults differ by loops, and each loop can be taken or left on its own.

A loop is a connected set of faults that flips no detector, so it may span both bases. The idea is from Jones,
"Improved accuracy for decoding surface codes with matching synthesis".
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, copy_words
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, append, items, list_of
from sinter_coset.decoding.core.vote import MAX_COSETS, UNSEEN, cast_vote, new_ballot
from sinter_coset.graph.correlations import Correlations

# A fault that only one of the two sets has. At a loop's root, `rise` and `label` are the whole loop's.
_DIFFERENCE = record(label=np.uint64, rise=np.int64, fault=np.uint32, root=np.int32, is_theirs=np.bool_)


class Pool(NamedTuple):
    costs: Array  # The faults' weights in this shot.
    ballot: Array
    best: Array  # The lightest list of faults of each coset on the ballot.
    spare: Array  # Two lists.
    differences: Array
    marks: Array  # Of each fault.
    owner: Array  # Of each detector, or NONE.


def new_pool(correlations: Correlations, room: int) -> Pool:
    lists = np.zeros((MAX_COSETS + 2, room), np.uint32)
    return Pool(
        correlations.faults["weight"].copy(),
        new_ballot(),
        lists[:MAX_COSETS],
        lists[MAX_COSETS:],
        np.zeros(2 * room, _DIFFERENCE),
        np.zeros(len(correlations.faults), np.uint8),
        np.full(len(correlations.touching.start), NONE, np.int32),
    )


@kernel
def nominate(correlations: Correlations, pool: Pool, candidate: Array, votes: int) -> None:
    """Splices the candidate with each coset's best, which may improve both, and counts its votes."""
    for place in range(MAX_COSETS):
        if pool.ballot[place].weight != UNSEEN:
            _splice(correlations, pool, candidate, place)
    _file(correlations, pool, candidate, votes)


@inline_kernel
def _splice(correlations: Correlations, pool: Pool, candidate: Array, place: int) -> None:
    best, crossed = pool.best[place], pool.spare[0]
    size = _find_loops(correlations, pool, best, candidate)
    cheapest, num_logical = UNSEEN, 0
    for index in range(size):
        loop = pool.differences[index]
        if loop.root == index and loop.label != ZERO:
            cheapest, num_logical = min(cheapest, loop.rise), num_logical + 1
    for listed in (candidate, crossed):
        copy_words(best[: best[0] + 1], listed)
    for difference in pool.differences[:size]:
        loop = pool.differences[difference.root]
        if loop.label == ZERO:
            if difference.is_theirs == (loop.rise < 0):
                for listed in (best, candidate, crossed):
                    append(listed, difference.fault)
        else:
            append(candidate if difference.is_theirs else best, difference.fault)
            if difference.is_theirs == (loop.rise < 0 or loop.rise == cheapest):
                append(crossed, difference.fault)
    pool.ballot[place].weight = _weigh(correlations, pool, best)[0]
    # With several logical loops, the best way across takes all that gain, or else the one that loses least.
    if num_logical > 1:
        _file(correlations, pool, crossed, 0)


@inline_kernel
def _find_loops(correlations: Correlations, pool: Pool, ours: Array, theirs: Array) -> int:
    """Lists the differences and returns how many there are. Leaves in `ours` only what both have."""
    before, size, differences = items(ours), 0, pool.differences
    for fault in before:
        pool.marks[fault] += 1
    for fault in items(theirs):
        if pool.marks[fault]:
            pool.marks[fault] -= 1
        else:
            size = _add_difference(correlations, pool, size, fault, True)
    ours[0] = 0
    for fault in before:
        if pool.marks[fault]:
            pool.marks[fault] -= 1
            size = _add_difference(correlations, pool, size, fault, False)
        else:
            append(ours, fault)
    for index in range(size):
        differences[index].root = _root_of(differences, index)
        for detector in list_of(correlations.detectors_of, differences[index].fault):
            pool.owner[detector] = NONE
    return size


@inline_kernel
def _add_difference(correlations: Correlations, pool: Pool, index: int, fault: int, is_theirs: bool) -> int:
    new = pool.differences[index]
    new.fault, new.root, new.is_theirs = fault, index, is_theirs
    new.label, new.rise = correlations.faults[fault].label, pool.costs[fault] * (1 if is_theirs else -1)
    for detector in list_of(correlations.detectors_of, fault):
        if pool.owner[detector] != NONE:
            joined = pool.differences[_root_of(pool.differences, pool.owner[detector])]
            if joined.root != index:
                joined.root, new.label, new.rise = index, new.label ^ joined.label, new.rise + joined.rise
        pool.owner[detector] = index
    return index + 1


@inline_kernel
def _root_of(differences: Array, index: int) -> int:
    while differences[index].root != index:
        differences[index].root = index = differences[differences[index].root].root
    return index


@inline_kernel
def _weigh(correlations: Correlations, pool: Pool, faults: Array) -> tuple[int, Bits]:
    weight, label = 0, ZERO
    for fault in items(faults):
        weight, label = weight + pool.costs[fault], label ^ correlations.faults[fault].label
    return weight, label


@inline_kernel
def _file(correlations: Correlations, pool: Pool, faults: Array, votes: int) -> None:
    weight, label = _weigh(correlations, pool, faults)
    place = cast_vote(pool.ballot, label, weight, votes)
    if place != NONE:
        copy_words(faults[: faults[0] + 1], pool.best[place])
