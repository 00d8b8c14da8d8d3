"""Ensemble forest exploration of one region (the paper's Algorithm 1, phase II)."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, keyed_hash
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.core.vote import (
    MAX_COSETS,
    UNSEEN,
    cast_vote,
    clear_ballot,
    lightest_coset,
    new_ballot,
)
from sinter_coset.decoding.graphlike.forests.elimination import reverse_order_elimination
from sinter_coset.decoding.graphlike.forests.forests import Forest, new_forest, priority_forest
from sinter_coset.decoding.graphlike.forests.pairing import (
    PAIR,
    find_half,
    join,
    pair_endpoints,
    weight_and_label,
)
from sinter_coset.decoding.graphlike.forests.region import Region, gather_region, vertex_of
from sinter_coset.decoding.graphlike.forests.swaps import degeneracy, repair_pairs
from sinter_coset.decoding.graphlike.matching.shot import Shot
from sinter_coset.graph.table import Table


class Ensemble(NamedTuple):
    forest: Forest
    ballot: Array
    best: Array  # Each coset on the ballot keeps its lightest pairing here.
    pairs: Array  # This is the candidate that is being built.
    loose: Array


def new_ensemble(num_detectors: int) -> Ensemble:
    size = num_detectors + 1
    return Ensemble(
        forest=new_forest(size),
        ballot=new_ballot(),
        best=np.zeros((MAX_COSETS, size), PAIR),
        pairs=np.zeros(size, PAIR),
        loose=np.zeros(size, PAIR),
    )


@kernel
def explore(
    shot: Shot, region: Region, ensemble: Ensemble, candidates: int, patience: int, seed: Bits
) -> tuple[int, int]:
    """Counts the clusters' own pairing and the forests'. Returns the winner's place and its lead."""
    num_vertices, ballot = region.counts[0].vertices, ensemble.ballot
    clear_ballot(ballot)
    _pair_as_clustered(shot, region, ensemble.pairs)
    _nominate(ensemble, num_vertices)
    # Stop after `patience` forests in a row have gained nothing, or sooner in a small region.
    patience, last_gain = min(num_vertices, patience), -1
    for candidate in range(candidates):
        if candidate - last_gain > patience:
            break
        priority_forest(region, ensemble.forest, shot.heap, keyed_hash(seed, candidate))
        reverse_order_elimination(ensemble.forest, num_vertices)
        pair_endpoints(region, ensemble.forest, ensemble.pairs, ensemble.loose)
        repair_pairs(region, ensemble.pairs)
        if _nominate(ensemble, num_vertices):
            last_gain = candidate
    has_rival = ballot[1].weight != UNSEEN
    for place in range(MAX_COSETS):
        if has_rival and ballot[place].weight != UNSEEN:
            ballot[place].weight -= degeneracy(region, ensemble.best[place])
    return lightest_coset(ballot)


@inline_kernel
def adopt(shot: Shot, region: Region, ensemble: Ensemble, winner: int) -> Bits:
    """Puts the winner's pairs in place of the clusters' own. Returns how that changes their label."""
    pairs, change = ensemble.best[winner], ensemble.ballot[winner].label
    for vertex in range(1, region.counts[0].vertices):
        change ^= shot.events[region.event[vertex]].label
        # A pair that no link joins is too far apart to be likely.
        if pairs[vertex].link == NONE:
            return ZERO
    if not change:
        return ZERO
    for vertex in range(1, region.counts[0].vertices):
        shot.merges[region.event[vertex]] = region.links[pairs[vertex].link]
        if pairs[vertex].mate > vertex:
            shot.merges[region.event[vertex]].target = NONE
    return change


@kernel
def peel_cluster(table: Table, shot: Shot, region: Region, forest: Forest, root: int) -> None:
    """Keeps, of a cluster's merges, only those of its correction."""
    gather_region(table, shot, region, root, 0)
    priority_forest(region, forest, shot.heap, ZERO)
    reverse_order_elimination(forest, region.counts[0].vertices)
    for vertex in range(1, region.counts[0].vertices):
        node = forest.nodes[vertex]
        if node.odd and node.parent != NONE:
            shot.merges[region.event[vertex]] = region.links[region.halves[node.via].link]
        else:
            shot.merges[region.event[vertex]].target = NONE


@inline_kernel
def _pair_as_clustered(shot: Shot, region: Region, pairs: Array) -> None:
    """Writes the matching's own pairs as the region's first candidate."""
    for vertex in range(1, region.counts[0].vertices):
        merge = shot.merges[region.event[vertex]]
        if merge.target != NONE:
            source, target = vertex_of(shot, merge.source), vertex_of(shot, merge.target)
            half = region.halves[find_half(region, source, target, merge.label)]
            join(pairs, source, target, half.weight, half.label, half.link)


@inline_kernel
def _nominate(ensemble: Ensemble, num_vertices: int) -> bool:
    """Counts the candidate. Returns whether it is now the best of its coset."""
    weight, label = weight_and_label(ensemble.pairs, num_vertices)
    place = cast_vote(ensemble.ballot, label, weight, 1)
    if place != NONE:
        _copy(ensemble.pairs, ensemble.best[place], num_vertices)
    return place != NONE


@inline_kernel
def _copy(source: Array, target: Array, num_vertices: int) -> None:
    """Copies a pairing of the region's events."""
    for vertex in range(1, num_vertices):
        target[vertex] = source[vertex]
