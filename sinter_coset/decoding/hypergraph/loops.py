"""The loops that forests close.

A loop flips no detector, so it changes one correction into another. Loops lighten the members, lead to rival
cosets, and count a coset's degeneracy.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, append, empty, items, length, list_of, shorten
from sinter_coset.decoding.core.edge_set import EdgeSet, compact, cover, flip
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.splicing import Pool, nominate
from sinter_coset.decoding.core.vote import UNSEEN
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.forests import EliminatedForest, list_loop
from sinter_coset.decoding.hypergraph.tables import Hypergraph

_LOOP = record(key=np.uint64, label=np.uint64, start=np.uint32, end=np.uint32, rise=np.int64, slot=np.int64)
_ODDS = record(narrow=np.float64, wide=np.float64, share=np.float64)
_MOST_TRIES = 8  # A descent gives up after this many loops that looked lighter and were not.


class Loops(NamedTuple):
    loops: Array
    edges: Array  # Each loop has a stretch of this list.
    by_key: Array  # This hash table finds a loop by the XOR of its edges' keys.
    size: Array  # Its one entry counts the loops.
    recent: Array  # This lists the loops that the last member closed.
    every: Array  # These are the numbers from 0, one for each loop that there is room for.
    odds: Array
    prices: Array  # Flipping each edge would add this to the weight of the member that is being improved.


def new_loops(table: FaultTable, room: int) -> Loops:
    size, prices = room // 16, table.faults["weight"][: len(table.edges)].copy()
    by_key = np.full(2 << size.bit_length(), NONE, np.int32)
    lists = np.zeros(size + 1, np.uint32), np.arange(size, dtype=np.uint32)
    store = np.zeros(size, _LOOP), np.zeros(room, np.uint32), by_key, np.zeros(1, np.int64)
    return Loops(*store, *lists, np.zeros(256, _ODDS), prices)


@inline_kernel
def forget_loops(loops: Loops) -> None:
    """Empties the store of loops, in time that follows how many there are."""
    for loop in loops.loops[: loops.size[0]]:
        loops.by_key[loop.slot] = NONE
    loops.size[0] = 0
    empty(loops.edges)


@inline_kernel
def keep_loop(
    graph: Hypergraph, table: FaultTable, loops: Loops, forest: EliminatedForest, edge: int, names: Array
) -> bool:
    """Files the loop that an edge has just closed, once, and returns whether it is a logical one.

    `names` turns the forest's local edges into the model's. When there is no room left, it keeps nothing.
    """
    start, number = length(loops.edges) + 1, loops.size[0]
    if start + forest.shape[0].checks + 2 >= len(loops.edges) or max(number, length(loops.recent) + 1) >= len(
        loops.loops
    ):
        return True
    append(loops.edges, edge)
    list_loop(forest, loops.edges)
    end, key, label, is_late = length(loops.edges) + 1, ZERO, ZERO, False
    shorten(loops.edges, start - 1)
    for place in range(start, end):
        each = loops.edges[place] = names[loops.edges[place]]
        key ^= graph.keys[each]
        label ^= table.faults[each].label
        is_late |= graph.is_late[each]
    if is_late or (label == ZERO and end - start > tuning.LONGEST_LOOP):
        return False
    slot = np.int64(key >> np.uint64(32)) & (len(loops.by_key) - 1)
    while loops.by_key[slot] != NONE and loops.loops[loops.by_key[slot]].key != key:
        slot = (slot + 1) & (len(loops.by_key) - 1)
    if loops.by_key[slot] == NONE:
        loop = loops.loops[number]
        loop.key, loop.label, loop.start, loop.end, loop.slot = key, label, start, end, slot
        loops.by_key[slot] = number
        loops.size[0] += 1
        shorten(loops.edges, end - 1)
    append(loops.recent, loops.by_key[slot])
    return label != ZERO


@kernel
def descend(
    table: FaultTable, pool: Pool, loops: Loops, member: EdgeSet, among: Array, reach: int, votes: int
) -> int:
    """Adds the loops that lighten the member within its coset, and nominates it and its nearest rival.

    Returns the loop that leads to that rival, or NONE. A rival that is `reach` or more heavier is not
    nominated.
    """
    weight, tries, is_lighter = _weigh(table, pool, member), 0, True
    while is_lighter:
        price_loops(table, pool, loops, member, among)
        is_lighter = False
        while tries < _MOST_TRIES:
            best = _cheapest(loops, among, False, 0)
            if best == NONE:
                break
            loop = loops.loops[best]
            loop.rise = UNSEEN
            if is_lighter and _overlaps(loops, member, loop):
                continue
            _flip_loop(table, loops, member, loop)
            changed = _weigh(table, pool, member)
            if changed < weight:
                weight, is_lighter = changed, True
            else:
                _flip_loop(table, loops, member, loop)
                tries += 1
    _weigh(table, pool, member)
    nominate(table, pool, pool.spare[1], votes)
    rival = _cheapest(loops, among, True, UNSEEN)
    if rival != NONE and loops.loops[rival].rise < reach:
        _flip_loop(table, loops, member, loops.loops[rival])
        _weigh(table, pool, member)
        nominate(table, pool, pool.spare[1], 0)
    return rival


@inline_kernel
def _overlaps(loops: Loops, member: EdgeSet, loop: Record) -> bool:
    """Returns whether an earlier step has taken away what made the loop cheap."""
    held = 0
    for edge in loops.edges[loop.start : loop.end]:
        held += member.marks[edge] != 0
    return 3 * held < loop.end - loop.start


@inline_kernel
def _cheapest(loops: Loops, among: Array, is_logical: bool, limit: int) -> int:
    """Returns the logical or the other loop with the least rise below the limit, or NONE."""
    best = NONE
    for number in among:
        loop = loops.loops[number]
        if loop.rise < limit and (loop.label != ZERO) == is_logical:
            best, limit = number + 0, loop.rise
    return best


@kernel
def _flip_loop(table: FaultTable, loops: Loops, member: EdgeSet, loop: Record) -> None:
    """Adds a loop to the member."""
    for edge in loops.edges[loop.start : loop.end]:
        flip(member, edge)
    compact(member)


@kernel
def _weigh(table: FaultTable, pool: Pool, member: EdgeSet) -> int:
    """Returns the member's weight, and leaves its faults in the second spare list."""
    cover(table, pool.costs, member, pool.spare[1])
    weight = 0
    for fault in items(pool.spare[1]):
        weight += pool.costs[fault]
    return weight


@kernel
def price_loops(table: FaultTable, pool: Pool, loops: Loops, member: EdgeSet, among: Array) -> None:
    """Prices each edge given the member's partners for it, which is exact for one joint fault at a time."""
    prices = loops.prices
    for edge in items(member.listed):
        for shared in list_of(table.shared, edge):
            prices[shared.witness] = min(prices[shared.witness], pool.costs[shared.fault] - pool.costs[edge])
    for edge in items(member.listed):
        prices[edge] = -prices[edge]
    for number in among:
        loop, rise = loops.loops[number], 0
        for place in range(loop.start, loop.end):
            rise += prices[loops.edges[place]]
        loop.rise = rise
    for edge in items(member.listed):
        prices[edge] = pool.costs[edge]
        for shared in list_of(table.shared, edge):
            prices[shared.witness] = pool.costs[shared.witness]


@kernel
def wide_degeneracy(
    table: FaultTable, pool: Pool, loops: Loops, member: EdgeSet, faults: Array, other: Array
) -> int:
    """Returns how much the known loops lighten a coset, leaving out the faults that another has too.

    It counts the loops that change three faults or more, since `exchanges` counts the others.
    """
    price_loops(table, pool, loops, member, loops.every[: loops.size[0]])
    weight, own = _weigh(table, pool, member), pool.spare[0]
    _mark(pool, other, 1)
    empty(own)
    for fault in items(faults):
        if not pool.marks[fault] and length(own) < len(loops.odds):
            fresh = loops.odds[length(own)]
            fresh.narrow = fresh.wide = fresh.share = 0
            append(own, fault)
    _mark(pool, other, 0)
    for loop in loops.loops[: loops.size[0]]:
        # A loop that is 5 nats dearer adds under 1% to the odds, and is not worth weighing exactly.
        if loop.label == ZERO and loop.rise < 5 * table.units_per_nat:
            _flip_loop(table, loops, member, loop)
            rise = _weigh(table, pool, member) - weight
            _flip_loop(table, loops, member, loop)
            _credit(pool, loops, faults, math.exp(min(1.0, -rise / table.units_per_nat)))
    nats = 0.0
    for odds in loops.odds[: length(own)]:
        if odds.wide:
            # Loops that take the same fault exclude each other, and each counts once over all that it takes.
            nats += odds.share / odds.wide * math.log1p(odds.wide / (1 + odds.narrow))
    return int(nats * table.units_per_nat)


@inline_kernel
def _credit(pool: Pool, loops: Loops, faults: Array, gain: float) -> None:
    """Gives an alternative's odds to those of the coset's own faults that it does without."""
    own, changed, kept, lost = pool.spare[0], pool.spare[1], 0, 0
    _mark(pool, changed, 1)
    for fault in items(faults):
        kept += pool.marks[fault]
    for fault in items(own):
        lost += pool.marks[fault] == 0
    for place, fault in enumerate(items(own)):
        if pool.marks[fault]:
            continue
        odds = loops.odds[place]
        if max(length(faults), length(changed)) - kept > 2:
            odds.wide += gain
            odds.share += gain / lost
        else:
            odds.narrow += gain
    _mark(pool, changed, 0)


@inline_kernel
def _mark(pool: Pool, faults: Array, mark: int) -> None:
    """Gives each of the listed faults this mark."""
    for fault in items(faults):
        pool.marks[fault] = mark
