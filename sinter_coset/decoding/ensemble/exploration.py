"""Ensemble forest exploration of one region (the paper's Algorithm 1, phase II)."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import keyed_hash
from sinter_coset._numba.heap import Heap
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset.decoding.ensemble.elimination import reverse_order_elimination
from sinter_coset.decoding.ensemble.forests import Forest, new_forest, priority_forest
from sinter_coset.decoding.ensemble.long_swaps import STEP, make_long_swap
from sinter_coset.decoding.ensemble.pair_splicing import splice_pairings
from sinter_coset.decoding.ensemble.pairing import PAIR, pair_endpoints, weight_and_label
from sinter_coset.decoding.ensemble.region import Region
from sinter_coset.decoding.ensemble.swaps import degeneracy, repair_pairs
from sinter_coset.decoding.ensemble.vote import (
    MAX_COSETS,
    UNSEEN,
    cast_vote,
    clear_ballot,
    majority_vote,
    new_ballot,
)
from sinter_coset.graph.search import NONE

_LARGE_REGION = 8  # Vertices. Below this the forests leave long swaps nothing to find.
_MAX_LONG_SWAPS = 64
_LEAST_PATIENCE = 6


class Ensemble(NamedTuple):
    forest: Forest
    ballot: Array
    best: Array  # The lightest pairing of each coset on the ballot.
    pairs: Array  # The candidate being built.
    loose: Array
    loop: Array
    seen: Array
    steps: Array


def new_ensemble(num_detectors: int) -> Ensemble:
    size = num_detectors + 1
    return Ensemble(
        forest=new_forest(size),
        ballot=new_ballot(),
        best=np.zeros((MAX_COSETS, size), PAIR),
        pairs=np.zeros(size, PAIR),
        loose=np.zeros(size, PAIR),
        loop=np.zeros(size, np.int32),
        seen=np.zeros(size, np.bool_),
        steps=np.zeros(size, STEP),
    )


@kernel
def explore(region: Region, ensemble: Ensemble, heap: Heap, candidates: int, seed: Bits) -> tuple[int, int]:
    """Returns the winning coset's place on the ballot, and its lead."""
    num_vertices, ballot = region.counts[0].vertices, ensemble.ballot
    clear_ballot(ballot)
    # Stop once the forests only repeat each other, which is sooner in a small region.
    patience, last_gain = min(num_vertices, max(_LEAST_PATIENCE, candidates // 4)), 0
    for candidate in range(candidates):
        if candidate - last_gain > patience:
            break
        priority_forest(region, ensemble.forest, heap, keyed_hash(seed, candidate))
        reverse_order_elimination(ensemble.forest, num_vertices)
        pair_endpoints(region, ensemble.forest, ensemble.pairs, ensemble.loose, candidate)
        repair_pairs(region, ensemble.pairs)
        if _nominate(ensemble, num_vertices, 1):
            last_gain = candidate
    if num_vertices > _LARGE_REGION:
        _polish(region, ensemble)
    for place in range(MAX_COSETS):
        if ballot[place].weight != UNSEEN:
            ballot[place].weight -= degeneracy(region, ensemble.best[place])
    return majority_vote(ballot)


@inline_kernel
def _polish(region: Region, ensemble: Ensemble) -> None:
    num_vertices = region.counts[0].vertices
    for place in range(MAX_COSETS):
        if ensemble.ballot[place].weight == UNSEEN:
            break
        _copy(ensemble.best[place], ensemble.pairs, num_vertices)
        for _ in range(_MAX_LONG_SWAPS):
            if not make_long_swap(region, ensemble.pairs, ensemble.steps):
                break
            _nominate(ensemble, num_vertices, 0)


@inline_kernel
def _nominate(ensemble: Ensemble, num_vertices: int, votes: int) -> bool:
    """Splices the candidate with each coset's best and counts it. Returns whether it is now a best."""
    for place in range(MAX_COSETS):
        if ensemble.ballot[place].weight != UNSEEN:
            splice_pairings(ensemble.best[place], ensemble.pairs, num_vertices, ensemble.loop, ensemble.seen)
            ensemble.ballot[place].weight = weight_and_label(ensemble.best[place], num_vertices)[0]
    weight, label = weight_and_label(ensemble.pairs, num_vertices)
    place = cast_vote(ensemble.ballot, label, weight, votes)
    if place != NONE:
        _copy(ensemble.pairs, ensemble.best[place], num_vertices)
    return place != NONE


@inline_kernel
def _copy(source: Array, target: Array, num_vertices: int) -> None:
    for vertex in range(1, num_vertices):
        target[vertex] = source[vertex]
