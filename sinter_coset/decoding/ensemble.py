"""Ensemble forest exploration of one region (the paper's Algorithm 1, phase II)."""

from typing import NamedTuple

import numpy as np

from sinter_coset._bits import keyed_hash
from sinter_coset._heap import Heap
from sinter_coset._jit import Array, Bits, kernel
from sinter_coset.decoding.elimination import reverse_order_elimination
from sinter_coset.decoding.forests import Forest, new_forest, priority_forest
from sinter_coset.decoding.pair_splicing import splice_pairings
from sinter_coset.decoding.pairing import PAIR, pair_endpoints, weight_and_label
from sinter_coset.decoding.region import Region
from sinter_coset.decoding.swaps import degeneracy, repair_pairs
from sinter_coset.decoding.vote import MAX_COSETS, UNSEEN, cast_vote, clear_ballot, majority_vote, new_ballot
from sinter_coset.graph.search import NONE


class Ensemble(NamedTuple):
    forest: Forest
    ballot: Array
    best: Array  # The lightest pairing of each coset on the ballot.
    pairs: Array  # The candidate being built.
    loose: Array
    loop: Array
    seen: Array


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
    )


@kernel
def explore(region: Region, ensemble: Ensemble, heap: Heap, candidates: int, seed: Bits) -> tuple[int, int]:
    """Returns the winning coset's place on the ballot, and its lead."""
    num_vertices = region.counts[0].vertices
    clear_ballot(ensemble.ballot)
    last_gain = 0
    for candidate in range(candidates):
        # A small region has few pairings, so its forests soon only repeat each other.
        if candidate - last_gain > num_vertices:
            break
        priority_forest(region, ensemble.forest, heap, keyed_hash(seed, candidate))
        reverse_order_elimination(ensemble.forest, num_vertices)
        pair_endpoints(region, ensemble.forest, ensemble.pairs, ensemble.loose, candidate)
        repair_pairs(region, ensemble.pairs)
        for place in range(MAX_COSETS):
            if ensemble.ballot[place].weight != UNSEEN:
                splice_pairings(
                    ensemble.best[place], ensemble.pairs, num_vertices, ensemble.loop, ensemble.seen
                )
                ensemble.ballot[place].weight = weight_and_label(ensemble.best[place], num_vertices)[0]
        weight, label = weight_and_label(ensemble.pairs, num_vertices)
        place = cast_vote(ensemble.ballot, label, weight, 1)
        if place != NONE:
            for vertex in range(1, num_vertices):
                ensemble.best[place, vertex] = ensemble.pairs[vertex]
            last_gain = candidate
    for place in range(MAX_COSETS):
        if ensemble.ballot[place].weight != UNSEEN:
            ensemble.ballot[place].weight -= degeneracy(region, ensemble.best[place])
    return majority_vote(ensemble.ballot)
