"""Keeps one explanation of each shot, and turns it into a draw from the posterior by Metropolis moves.

A move flips three faults whose effects cancel, so it changes neither the detection events nor the
observables.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, entry_point, inline_kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.model.faults import Faults, Sparse, effects_of, row_sizes
from sinter_coset.model.pieces import ends_of
from sinter_coset.sampling.draws import random_word

_MOVES_PER_FAULT = 8  # Each pass tries this many moves for each fault that an average shot holds.


class _Triples(NamedTuple):
    start: Array  # Fault f has the rows from start[f] up to start[f + 1].
    others: Array  # Each row holds two faults whose effects add up to that of f.


class Explanations:
    def __init__(self, faults: Faults, chosen: Sparse, seed: int) -> None:
        """Takes distinct, whole faults, and a row of them for each shot."""
        self._sizes = row_sizes(chosen).astype(np.int64)
        self._held = np.zeros((len(self._sizes), 2 * self._sizes.max() + 16), np.int32)
        self._held[np.arange(self._held.shape[1]) < self._sizes[:, None]] = chosen.indices
        self._state = np.random.SeedSequence(seed).generate_state(4, np.uint64)
        self._triples, self._count = _triples_of(faults), chosen.shape[1]

    def wander(self, probability: Array) -> Array:
        """Moves every shot's explanation, and returns how many shots then hold each fault."""
        counts, place = np.zeros(self._count), np.full(self._count, NONE, np.int32)
        # If the number of moves followed a shot's own size, it would bias the draw.
        moves, odds = int(_MOVES_PER_FAULT * (1 + self._sizes.mean())), probability / (1 - probability)
        _wander(self._held, self._sizes, self._triples, odds, moves, self._state, place, counts)
        return counts


def _triples_of(faults: Faults) -> _Triples:
    """Exactly one of the other two faults flips a fault's first detector, so each triple is met once."""
    effect, seen = effects_of(faults), np.flatnonzero(row_sizes(faults.detectors))
    order, touching = np.argsort(effect, kind="stable"), scipy.sparse.csr_array(faults.detectors.T)
    first, rows = ends_of(faults, seen)[:, 0], [np.zeros((0, 3), np.int64)]
    for some in np.array_split(np.arange(len(seen)), 1 + row_sizes(touching)[first].sum() // 2**22):
        place, second = touching[first[some]].tocoo().coords
        own = seen[some][place]
        wanted = effect[own] ^ effect[second]
        third = order[np.searchsorted(effect[order], wanted) % len(order)]
        is_triple = (effect[third] == wanted) & (row_sizes(faults.detectors)[third] > 0)
        rows.append(np.column_stack([own, second, third])[is_triple])
    found = np.concatenate(rows)
    return _Triples(
        np.searchsorted(found[:, 0], np.arange(len(effect) + 1)), found[:, 1:].astype(np.int32, "C")
    )


@entry_point
def _wander(
    held: Array,
    sizes: Array,
    triples: _Triples,
    odds: Array,
    moves: int,
    state: Array,
    place: Array,
    counts: Array,
) -> None:
    """Tries moves on each shot, and adds the faults that it ends with to `counts`.

    `place` gives each fault's index in the present shot's row, and is all NONE between shots.
    """
    for shot in range(len(held)):
        row, size = held[shot], sizes[shot]
        for index in range(size):
            place[row[index]] = index
        for _ in range(moves):
            size = _try_move(row, size, triples, odds, state, place)
        sizes[shot] = size
        for fault in row[:size]:
            place[fault] = NONE
            counts[fault] += 1


@inline_kernel
def _try_move(row: Array, size: int, triples: _Triples, odds: Array, state: Array, place: Array) -> int:
    """Proposes a random triple through a random fault of the shot, and returns the shot's new size."""
    fault = row[_below(size, state)]
    options = triples.start[fault + 1] - triples.start[fault]
    if not size or not options:
        return size
    pair = triples.others[triples.start[fault] + _below(options, state)]
    # The same move could have been proposed through any of its faults that the shot holds, then or
    # afterwards.
    gain, forward, backward, new_size = 1.0, 0.0, 0.0, size
    for each in (fault, pair[0], pair[1]):
        chance = 1 / (triples.start[each + 1] - triples.start[each])
        if place[each] == NONE:
            gain *= odds[each]
            backward += chance
            new_size += 1
        else:
            gain /= odds[each]
            forward += chance
            new_size -= 1
    if new_size + 2 > len(row) or random_word(state) / 2.0**64 * forward * new_size >= gain * backward * size:
        return size
    for each in (fault, pair[0], pair[1]):
        if place[each] == NONE:
            row[size], place[each] = each, size
            size += 1
        else:
            size -= 1
            row[place[each]], place[row[size]] = row[size], place[each]
            place[each] = NONE
    return size


@inline_kernel
def _below(limit: int, state: Array) -> int:
    """Returns a random integer below the limit, or 0 if the limit is."""
    return int(random_word(state) / 2.0**64 * limit * (1 - 2.0**-53))
