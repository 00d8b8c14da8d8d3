"""The loops that forests close. Each changes a correction into another, so they improve the members, lead to
rival cosets, and count a coset's degeneracy.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, append, items, list_of
from sinter_coset.decoding.core.edge_set import EdgeSet, compact, cover, flip
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.splicing import Pool, nominate
from sinter_coset.decoding.core.vote import UNSEEN
from sinter_coset.decoding.hypergraph.forests import Forest, list_loop
from sinter_coset.decoding.hypergraph.tables import Hypergraph

_LOOP = record(key=np.uint64, label=np.uint64, start=np.uint32, end=np.uint32, rise=np.int64, slot=np.int64)
_ODDS = record(narrow=np.float64, wide=np.float64, share=np.float64)
_WIDEST_RISE = 5  # Nats. A dearer loop is not worth weighing exactly.
_LONGEST = 24  # A longer loop within a coset seldom helps, and takes time to price.
_MOST_TRIES = 8  # Of loops that looked lighter and were not, in one descent.


class Loops(NamedTuple):
    loops: Array
    edges: Array  # A list, of which each loop has a stretch.
    by_key: Array  # A hash table of the loops.
    size: Array  # How many there are.
    recent: Array  # A list of the loops that the last member closed.
    every: Array  # The numbers from 0.
    odds: Array
    prices: Array  # What flipping each edge would add to the weight of the member that is being improved.


def new_loops(table: FaultTable, room: int) -> Loops:
    size, prices = room // 16, table.faults["weight"][: len(table.edges)].copy()
    by_key = np.full(2 << size.bit_length(), NONE, np.int32)
    lists = np.zeros(size + 1, np.uint32), np.arange(size, dtype=np.uint32)
    return Loops(
        np.zeros(size, _LOOP),
        np.zeros(room, np.uint32),
        by_key,
        np.zeros(1, np.int64),
        *lists,
        np.zeros(256, _ODDS),
        prices,
    )


@inline_kernel
def forget_loops(loops: Loops) -> None:
    for loop in loops.loops[: loops.size[0]]:
        loops.by_key[loop.slot] = NONE
    loops.size[0] = loops.edges[0] = 0


@inline_kernel
def keep_loop(
    graph: Hypergraph, table: FaultTable, loops: Loops, forest: Forest, edge: int, high: int
) -> bool:
    """Takes the loop that an edge has just closed, if it lies below `high`. Says if it is a logical one."""
    start, number = loops.edges[0] + 1, loops.size[0]
    if start + forest.shape[1] + 2 >= len(loops.edges) or max(number, loops.recent[0] + 1) >= len(
        loops.loops
    ):
        return True
    loops.edges[0], loops.edges[start], key, label, last = start, edge, ZERO, ZERO, 0
    list_loop(forest, loops.edges)
    end, loops.edges[0] = loops.edges[0] + 1, start - 1
    for each in loops.edges[start:end]:
        key, label, last = (
            key ^ graph.keys[each],
            label ^ table.faults[each].label,
            max(last, graph.last_block[each]),
        )
    if last >= high or (label == ZERO and end - start > _LONGEST):
        return False
    slot = np.int64(key >> np.uint64(32)) & (len(loops.by_key) - 1)
    while loops.by_key[slot] != NONE and loops.loops[loops.by_key[slot]].key != key:
        slot = (slot + 1) & (len(loops.by_key) - 1)
    if loops.by_key[slot] == NONE:
        loop, loops.by_key[slot], loops.size[0], loops.edges[0] = (
            loops.loops[number],
            number,
            number + 1,
            end - 1,
        )
        loop.key, loop.label, loop.start, loop.end, loop.slot = key, label, start, end, slot
    loops.recent[0] += 1
    loops.recent[loops.recent[0]] = loops.by_key[slot]
    return label != ZERO


@kernel
def descend(
    table: FaultTable, pool: Pool, loops: Loops, member: EdgeSet, among: Array, reach: int, votes: int
) -> int:
    """Adds the loops that lighten the member within its coset, and nominates it and its nearest rival.

    Returns about how much heavier that rival is. One that is `reach` or more heavier is not nominated.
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
    if rival == NONE:
        return UNSEEN
    if loops.loops[rival].rise < reach:
        _flip_loop(table, loops, member, loops.loops[rival])
        _weigh(table, pool, member)
        nominate(table, pool, pool.spare[1], 0)
    return loops.loops[rival].rise  # type: ignore[no-any-return]


@inline_kernel
def _overlaps(loops: Loops, member: EdgeSet, loop: Record) -> bool:
    """Whether an earlier step has taken away all that made the loop cheap."""
    held = 0
    for edge in loops.edges[loop.start : loop.end]:
        held += member.marks[edge] != 0
    return 3 * held < loop.end - loop.start


@inline_kernel
def _cheapest(loops: Loops, among: Array, is_logical: bool, limit: int) -> int:
    best = NONE
    for number in among:
        loop = loops.loops[number]
        if loop.rise < limit and (loop.label != ZERO) == is_logical:
            best, limit = number + 0, loop.rise
    return best


@kernel
def _flip_loop(table: FaultTable, loops: Loops, member: EdgeSet, loop: Record) -> None:
    for edge in loops.edges[loop.start : loop.end]:
        flip(member, edge)
    compact(member)


@kernel
def _weigh(table: FaultTable, pool: Pool, member: EdgeSet) -> int:
    """Leaves the member's faults in the second spare list."""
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
    """As `exchanges.degeneracy`, for known loops that change three faults or more."""
    price_loops(table, pool, loops, member, loops.every[: loops.size[0]])
    weight, own = _weigh(table, pool, member), pool.spare[0]
    _mark(pool, other, 1)
    own[0] = 0
    for fault in items(faults):
        if not pool.marks[fault] and own[0] < len(loops.odds):
            append(own, fault)
            loops.odds[own[0] - 1].narrow = loops.odds[own[0] - 1].wide = loops.odds[own[0] - 1].share = 0
    _mark(pool, other, 0)
    for loop in loops.loops[: loops.size[0]]:
        if loop.label == ZERO and loop.rise < _WIDEST_RISE * table.units_per_nat:
            _flip_loop(table, loops, member, loop)
            rise = _weigh(table, pool, member) - weight
            _flip_loop(table, loops, member, loop)
            _credit(pool, loops, faults, math.exp(min(1.0, -rise / table.units_per_nat)))
    nats = 0.0
    for odds in loops.odds[: own[0]]:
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
    for place in range(own[0]):
        odds, taken = loops.odds[place], gain * (pool.marks[own[place + 1]] == 0)
        if max(faults[0], changed[0]) - kept > 2:
            odds.wide, odds.share = odds.wide + taken, odds.share + taken / max(1, lost)
        else:
            odds.narrow += taken
    _mark(pool, changed, 0)


@inline_kernel
def _mark(pool: Pool, faults: Array, mark: int) -> None:
    for fault in items(faults):
        pool.marks[fault] = mark
