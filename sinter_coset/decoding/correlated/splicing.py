"""Splicing: two corrections differ by loops, and each loop can be taken or left on its own.

The idea is from Jones, "Improved accuracy for decoding surface codes with matching synthesis".
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, copy_words, flip_bit, has_bit, next_bit
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset.decoding.correlated.scoring import Scorer, new_scorer, score_change
from sinter_coset.decoding.ensemble.vote import MAX_COSETS, UNSEEN, cast_vote, new_ballot
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.correlations import Correlations
from sinter_coset.graph.search import NONE


class Pool(NamedTuple):
    ballot: Array
    best: Array  # The lightest correction of each coset on the ballot.
    difference: Array
    loop: Array  # A list of edges.
    scorer: Scorer


def new_pool(correlations: Correlations) -> Pool:
    num_edges = len(correlations.edges)
    best = np.zeros((MAX_COSETS, -(-num_edges // 64)), np.uint64)
    return Pool(
        new_ballot(), best, np.zeros_like(best[0]), np.zeros(num_edges, np.uint32), new_scorer(correlations)
    )


@kernel
def nominate(adjacency: Adjacency, correlations: Correlations, pool: Pool, candidate: Array) -> None:
    """Splices the candidate with each coset's best, which may improve both, and counts its vote."""
    for place in range(MAX_COSETS):
        if pool.ballot[place].weight != UNSEEN:
            _splice(adjacency, correlations, pool, candidate, place)
    # Scores are relative to the first candidate's.
    is_first = pool.ballot[0].weight == UNSEEN
    size, label, edge = (
        0,
        ZERO if is_first else pool.ballot[0].label,
        _start_difference(pool, candidate, 0, is_first),
    )
    while edge != NONE:
        pool.loop[size], size, label = edge, size + 1, label ^ correlations.edges[edge].label
        edge = next_bit(pool.difference, edge + 1)
    score = (
        0
        if is_first
        else pool.ballot[0].weight + score_change(correlations, pool.scorer, pool.best[0], pool.loop[:size])
    )
    _file(pool, candidate, pool.loop[:0], label, score, 1)


@inline_kernel
def _start_difference(pool: Pool, candidate: Array, place: int, is_first: bool) -> int:
    for index in range(len(candidate)):
        pool.difference[index] = candidate[index] ^ (ZERO if is_first else pool.best[place, index])
    return next_bit(pool.difference, 0)


@inline_kernel
def _splice(
    adjacency: Adjacency, correlations: Correlations, pool: Pool, candidate: Array, place: int
) -> None:
    coset, best = pool.ballot[place], pool.best[place]
    edge = _start_difference(pool, candidate, place, False)
    while edge != NONE:
        size, label = _take_loop(adjacency, correlations, pool, edge)
        loop = pool.loop[:size]
        rise = score_change(correlations, pool.scorer, best, loop)
        if label != ZERO:
            if _file(pool, best, loop, coset.label ^ label, coset.weight + rise, 0) == place:
                return
        elif rise < 0:
            flip_edges(best, loop)
            coset.weight += rise
        elif score_change(correlations, pool.scorer, candidate, loop) < 0:
            flip_edges(candidate, loop)
        edge = next_bit(pool.difference, edge)


@inline_kernel
def _take_loop(adjacency: Adjacency, correlations: Correlations, pool: Pool, start: int) -> tuple[int, Bits]:
    """Moves the edges connected to `start`, not by way of the boundary, from the difference to the loop."""
    pool.loop[0], head, size, label = start, 0, 1, ZERO
    flip_bit(pool.difference, start)
    while head < size:
        edge = correlations.edges[pool.loop[head]]
        head, label = head + 1, label ^ edge.label
        for vertex in (edge.first, edge.second):
            for index in range(
                adjacency.start[vertex], adjacency.start[min(vertex + 1, len(adjacency.start) - 2)]
            ):
                if has_bit(pool.difference, adjacency.arcs[index].edge):
                    flip_bit(pool.difference, adjacency.arcs[index].edge)
                    pool.loop[size] = adjacency.arcs[index].edge
                    size += 1
    return size, label


@inline_kernel
def _file(pool: Pool, correction: Array, change: Array, label: Bits, score: int, votes: int) -> int:
    """Offers the changed correction to its coset. Returns the place that it took, or NONE."""
    place = cast_vote(pool.ballot, label, score, votes)
    if place != NONE:
        copy_words(correction, pool.best[place])
        flip_edges(pool.best[place], change)
    return place


@inline_kernel
def flip_edges(correction: Array, edges: Array) -> None:
    for edge in edges:
        flip_bit(correction, edge)
