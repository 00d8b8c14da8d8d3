"""Where each vertex lives in the banked memories, and which accesses must wait their turn.

`neighbours` is vertices by slots throughout, with a negative number where a slot reads no memory.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, hash_below
from sinter_coset._numba.jit import Array, entry_point, inline_kernel

PAPER_BANKS = 22
MAX_BANKS = 32
_MOVES_PER_VERTEX, _LEAST_MOVES = 40, 20_000
_TABU_MOVES = 8
_LEAST_FILL = 2 / 3


class _Search(NamedTuple):
    neighbours: Array
    offsets: Array  # What a slot adds to its neighbour's bank.
    bank: Array
    members: Array  # Each bank has a row of vertices by address, with -1 for a free place.
    waiting: Array  # A ring of the vertices that have no bank.
    barred_until: Array  # Each vertex may return to each bank after this move.
    clashes: Array
    rivals: Array  # Each row is a vertex and an offset.


def hashed_banks(lattice: Array) -> tuple[Array, Array]:
    """The paper's hash, and its address: the vertex's lexicographic rank within its bank."""
    bank = lattice @ (1, 3, 5) % PAPER_BANKS
    return bank, rank_in_bank(bank, np.lexsort(lattice.T[::-1]))


def balanced_banks(neighbours: Array) -> tuple[Array, Array]:
    """A colouring in which vertices within two steps differ, in the fewest banks that are well filled.

    Each bank widens the crossbars. Its depth is a power of two, and each unused address pads the graph's ROM.
    """
    fewest = 1 + int((neighbours >= 0).sum(axis=1).max(initial=0))
    shapes = [(banks, depth_for(len(neighbours), banks)) for banks in range(fewest, MAX_BANKS + 1)]
    offsets = np.zeros_like(neighbours)
    bank, can_be_free = searched_banks(neighbours, offsets, MAX_BANKS, depth_for(len(neighbours), MAX_BANKS))
    shapes.sort(key=lambda shape: len(neighbours) < _LEAST_FILL * shape[0] * shape[1])
    for banks, depth in shapes if can_be_free else []:
        fewer, is_free_of_conflicts = searched_banks(neighbours, offsets, banks, depth)
        if is_free_of_conflicts:
            return fewer, rank_in_bank(fewer)
    return bank, rank_in_bank(bank)


def searched_banks(neighbours: Array, offsets: Array, banks: int, depth: int) -> tuple[Array, bool]:
    """Returns each vertex's bank, and whether the search got rid of every conflict."""
    search = _new_search(neighbours, offsets, banks, depth)
    return search.bank, _colour(search, _MOVES_PER_VERTEX * len(neighbours) + _LEAST_MOVES)


def depth_for(vertices: int, banks: int) -> int:
    return max(2, 1 << (-(-vertices // banks) - 1).bit_length())


def access_turns(centre_bank: Array, slot_bank: Array) -> Array:
    """For each slot, how many earlier accesses of its vertex, the centre's first, share its bank."""
    accessed = np.column_stack([centre_bank, slot_bank])
    turns = [(accessed[:, :slot] == accessed[:, [slot]]).sum(axis=1) for slot in range(1, accessed.shape[1])]
    return np.column_stack(turns) * (slot_bank >= 0)


def rank_in_bank(bank: Array, order: Array | None = None) -> Array:
    order = np.arange(len(bank)) if order is None else order
    order = order[np.argsort(bank[order], kind="stable")]
    rank = np.empty(len(bank), np.int64)
    rank[order] = np.arange(len(bank)) - np.searchsorted(bank[order], bank[order])
    return rank


def _new_search(neighbours: Array, offsets: Array, banks: int, depth: int) -> _Search:
    count, degree = neighbours.shape
    return _Search(
        np.ascontiguousarray(neighbours, np.int64),
        np.ascontiguousarray(offsets % banks, np.int64),
        np.full(count, -1, np.int64),
        np.full((banks, depth), -1, np.int64),
        np.arange(count),
        np.zeros((count, banks), np.int32),
        np.zeros(banks, np.int64),
        np.zeros((degree * (degree + 1), 2), np.int64),
    )


@entry_point
def _colour(search: _Search, moves: int) -> bool:
    """Tabu search: a waiting vertex takes its cheapest bank, and puts out those that it clashes with.

    When the moves run out, those still waiting take the bank with room that has the fewest clashes.
    """
    bank, (banks, depth), count = search.bank, search.members.shape, len(search.bank)
    move, end, is_free_of_conflicts = 0, count, True
    while move < end:
        vertex, is_searching = search.waiting[move % count], move < moves
        num_rivals = _count_clashes(search, vertex)
        first = hash_below(ZERO, move, banks) if is_searching else 0
        best, least = first, 1 << 30
        for index in range(first, first + banks):
            candidate = index % banks
            cost = search.clashes[candidate]
            if search.members[candidate, depth - 1] >= 0:
                cost = max(cost, 1) if is_searching else 1 << 30
            if is_searching and search.barred_until[vertex, candidate] > move:
                cost += 1 << 20
            if cost < least:
                best, least = candidate, cost
        is_free_of_conflicts &= is_searching or least == 0
        for index in range(num_rivals if is_searching and least else 0):
            other, offset = search.rivals[index]
            if bank[other] >= 0 and (bank[other] + offset) % banks == best:
                end = _put_out(search, other, end)
        if search.members[best, depth - 1] >= 0:
            end = _put_out(search, search.members[best, hash_below(ZERO, ~move, depth)], end)
        bank[vertex] = best
        search.members[best, _first_free(search.members[best])] = vertex
        move += 1
    return is_free_of_conflicts


@inline_kernel
def _count_clashes(search: _Search, vertex: int) -> int:
    """Lists the placed vertices within two steps, and counts them against the banks that they rule out."""
    neighbours, banks, count = search.neighbours, len(search.clashes), 0
    for candidate in range(banks):
        search.clashes[candidate] = 0
    for step in range(neighbours.shape[1]):
        near = neighbours[vertex, step]
        for slot in range(-1, neighbours.shape[1] if near >= 0 else -1):
            other = near if slot < 0 else neighbours[near, slot]
            if other >= 0 and search.bank[other] >= 0:
                offset = search.offsets[vertex, step] + (0 if slot < 0 else search.offsets[near, slot])
                search.rivals[count, 0], search.rivals[count, 1] = other, offset
                search.clashes[(search.bank[other] + offset) % banks] += 1
                count += 1
    return count


@inline_kernel
def _put_out(search: _Search, vertex: int, end: int) -> int:
    """Takes a vertex out of its bank, bars its return for a while, and queues it. Returns the queue's end."""
    members = search.members[search.bank[vertex]]
    last, place = _first_free(members) - 1, 0
    while members[place] != vertex:
        place += 1
    members[place] = members[last]
    members[last] = -1
    # Long enough to outlast its wait for its next move.
    search.barred_until[vertex, search.bank[vertex]] = end + _TABU_MOVES
    search.bank[vertex], search.waiting[end % len(search.bank)] = -1, vertex
    return end + 1


@inline_kernel
def _first_free(members: Array) -> int:
    """Returns how many places of a bank are taken, which all come before the free ones."""
    low, high = 0, len(members)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if members[middle] >= 0 else (low, middle)
    return low
