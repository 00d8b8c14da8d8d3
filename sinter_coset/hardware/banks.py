"""Where each vertex lives in the banked memories, and which accesses must wait their turn.

`neighbours` is vertices by slots throughout, with a negative number where a slot reads no memory.
"""

import numpy as np

from sinter_coset._numba.jit import Array, entry_point

PAPER_BANKS = 22
MAX_BANKS = 32


def hashed_banks(lattice: Array) -> tuple[Array, Array]:
    """The paper's hash, and its address: the vertex's lexicographic rank within its bank."""
    bank = lattice @ (1, 3, 5) % PAPER_BANKS
    return bank, _rank_in_bank(bank, np.lexsort(lattice.T[::-1]))


def coloured_banks(neighbours: Array, num_banks: int = MAX_BANKS) -> tuple[Array, Array]:
    """A greedy colouring in which vertices within two steps differ, as far as the banks allow."""
    bank = np.full(len(neighbours), -1, np.int64)
    _colour(np.ascontiguousarray(neighbours, np.int64), bank, np.zeros(num_banks, np.int64))
    return bank, _rank_in_bank(bank, np.arange(len(bank)))


def access_turns(bank: Array, neighbours: Array) -> Array:
    """For each slot, how many earlier accesses of its vertex, the centre's first, share its bank."""
    accessed = np.column_stack([bank, np.where(neighbours >= 0, bank[np.maximum(neighbours, 0)], -1)])
    turns = [(accessed[:, :slot] == accessed[:, [slot]]).sum(axis=1) for slot in range(1, accessed.shape[1])]
    return np.column_stack(turns) * (neighbours >= 0)


def _rank_in_bank(bank: Array, order: Array) -> Array:
    order = order[np.argsort(bank[order], kind="stable")]
    rank = np.empty(len(bank), np.int64)
    rank[order] = np.arange(len(bank)) - np.searchsorted(bank[order], bank[order])
    return rank


@entry_point
def _colour(neighbours: Array, bank: Array, clashes: Array) -> None:
    for vertex in range(len(bank)):
        for candidate in range(len(clashes)):
            clashes[candidate] = 0
        for near in neighbours[vertex]:
            if near < 0:
                continue
            for slot in range(-1, neighbours.shape[1]):
                other = near if slot < 0 else neighbours[near, slot]
                if other >= 0 and bank[other] >= 0:
                    clashes[bank[other]] += 1
        bank[vertex] = 0
        for candidate in range(len(clashes)):
            if clashes[candidate] < clashes[bank[vertex]]:
                bank[vertex] = candidate
