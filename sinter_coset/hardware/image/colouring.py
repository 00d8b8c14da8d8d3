"""Banks for a ring of layers. A site's bank is its colour plus a stride for each layer."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.image.banks import MAX_BANKS, access_turns, depth_for, searched_banks

_STRIDES_SEARCHED = 8


class Colouring(NamedTuple):
    banks: int
    stride: int
    colour: Array
    turns: Array


def periodic_colouring(neighbours: Array, slot_layers: Array, points: Array) -> Colouring:
    """The fewest banks with no conflict, or else the fewest conflicts. `points` are the sites' (x, y)."""
    fewest, found = min(MAX_BANKS, max(2, 1 << int((neighbours >= 0).sum(axis=1).max()).bit_length())), []
    for banks in sorted({fewest, min(MAX_BANKS, 2 * fewest)}):
        depth = depth_for(len(neighbours), banks)
        searched = (
            (stride, searched_banks(neighbours, stride * slot_layers, banks, depth)[0])
            for stride in range(1, min(banks // 2, _STRIDES_SEARCHED) + 1)
        )
        for stride, colour in itertools.chain(searched, _hashes(neighbours, slot_layers, points, banks)):
            if np.bincount(colour).max() <= depth:
                slot_bank = np.where(neighbours >= 0, (colour[neighbours] + stride * slot_layers) % banks, -1)
                found.append(Colouring(banks, stride, colour, access_turns(colour, slot_bank)))
                if not found[-1].turns.any():
                    return found[-1]
    return min(found, key=lambda each: each.turns.max(axis=1).sum())


def _hashes(neighbours: Array, slot_layers: Array, points: Array, banks: int) -> Iterator[tuple[int, Array]]:
    """Linear hashes like the paper's. On a lattice they pack the banks more tightly than a search can."""
    offsets = points - points[0]
    by_length = offsets[np.argsort(np.hypot(*offsets.T), kind="stable")][1:]
    across = [each for each in by_length if abs(np.linalg.det([by_length[0], each])) > 1e-6]
    if not across:
        return
    lattice = np.linalg.solve(np.array([by_length[0], across[0]]).T, offsets.T).T.round().astype(np.int64)
    steps = np.dstack([lattice[neighbours] - lattice[:, None], slot_layers])
    apart = set()
    for own in {tuple(map(tuple, row[used])) for row, used in zip(steps, neighbours >= 0, strict=True)}:
        apart |= {tuple(np.subtract(*pair)) for pair in itertools.combinations([(0, 0, 0), *own], 2)}
    factors = np.indices((banks,) * 3).reshape(3, -1).T
    for factor in factors[np.all(factors @ np.reshape(list(apart), (-1, 3)).T % banks, axis=1)]:
        yield int(factor[2]), lattice @ factor[:2] % banks
