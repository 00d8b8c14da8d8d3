"""The correlated ensemble, for the shots that the gap test defers.

The idea of an ensemble of perturbed decoders is from Shutty, Newman and Villalonga's Harmony.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import copy_words, keyed_hash, next_bit
from sinter_coset._numba.jit import Array, entry_point, inline_kernel, kernel
from sinter_coset.decoding.correction import add_edge
from sinter_coset.decoding.correlated.detour import Detours, find_detour, new_detours
from sinter_coset.decoding.correlated.peeling import peel
from sinter_coset.decoding.correlated.regrowth import SCALE, Growth, Weights, new_growth, regrow
from sinter_coset.decoding.correlated.splicing import Pool, new_pool, nominate
from sinter_coset.decoding.ensemble.forests import Forest, new_forest
from sinter_coset.decoding.ensemble.vote import clear_ballot, majority_vote
from sinter_coset.decoding.pipeline import DEFERRED, Plan, Results, remember
from sinter_coset.graph.correlations import Correlations
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import NONE
from sinter_coset.graph.shots import EventLists

_SPREAD = int(0.28 * SCALE)  # Wider factors make the clusters large, which is slower and no more accurate.
_CLEAR_LEAD = 1.5  # In typical edge weights. It ends the search once a third of the members have run.
_DETOURS = 6


class Members(NamedTuple):
    """One thread's scratch memory."""

    growth: Growth
    forest: Forest
    pool: Pool
    detours: Detours
    weights: Array
    candidate: Array
    earlier: Array


def new_members(num_detectors: int, correlations: Correlations) -> Members:
    pool = new_pool(correlations)
    return Members(
        growth=new_growth(num_detectors),
        forest=new_forest(num_detectors + 1),
        pool=pool,
        detours=new_detours(num_detectors),
        weights=correlations.edges["weight"].copy(),
        candidate=np.zeros_like(pool.difference),
        earlier=np.zeros_like(pool.difference),
    )


@entry_point
def decode_deferred(
    graph: DecodingGraph,
    correlations: Correlations,
    work: Members,
    plan: Plan,
    lists: EventLists,
    count: int,
    results: Results,
) -> None:
    """Completes the results that `decode_shots` left DEFERRED."""
    corrections = results.corrections
    for shot in range(count):
        if results.gaps[shot] != DEFERRED:
            continue
        events = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
        winner = _explore(graph, correlations, work, plan, events)
        results.labels[shot] ^= work.pool.ballot[winner].label
        results.gaps[shot] = 0
        corrections.bounds[shot, 0] = corrections.edges[0]
        edge = next_bit(work.pool.best[winner], 0) if plan.wants_edges else NONE
        while edge != NONE:
            add_edge(corrections, edge)
            edge = next_bit(work.pool.best[winner], edge + 1)
        corrections.bounds[shot, 1] = corrections.edges[0]
        if plan.max_gap:
            lead = _lead_over_detours(graph, correlations, work, plan, events, winner)
            results.gaps[shot] = min(lead, graph.girth)
        remember(plan, results, shot, events)


@inline_kernel
def _explore(
    graph: DecodingGraph, correlations: Correlations, work: Members, plan: Plan, events: Array
) -> int:
    """A first pass on the usual weights, and then K members. Returns the winner's place on the ballot."""
    clear_ballot(work.pool.ballot)
    for member in range(plan.candidates + 1):
        _run_member(graph, correlations, work, plan, events, member)
        if (
            3 * member >= plan.candidates
            and majority_vote(work.pool.ballot)[1] > _CLEAR_LEAD * graph.typical_weight
        ):
            break
    return majority_vote(work.pool.ballot)[0]


@inline_kernel
def _lead_over_detours(
    graph: DecodingGraph, correlations: Correlations, work: Members, plan: Plan, events: Array, winner: int
) -> int:
    """Members seldom leave a coset that leads by much, so this puts them in the next one.

    It lowers the errors by nothing measurable, and so runs only for the gap, after the vote.
    """
    label = work.pool.ballot[winner].label
    for detour in range(_DETOURS):
        # Conditioning favours the coset being left, so half the detours go without it.
        _reweight(correlations, work, detour % 2 == 1)
        is_found = find_detour(graph, work.detours, work.weights, events, work.earlier, work.candidate)
        _reweight(correlations, work, False)
        if not is_found:
            break
        copy_words(work.candidate, work.earlier)
        nominate(graph.adjacency, correlations, work.pool, work.candidate)
        _run_member(graph, correlations, work, plan, events, plan.candidates + 1 + detour)
    leader, lead = majority_vote(work.pool.ballot)
    return lead if work.pool.ballot[leader].label == label else 0


@kernel
def _run_member(
    graph: DecodingGraph, correlations: Correlations, work: Members, plan: Plan, events: Array, member: int
) -> None:
    """Every member but the first is conditioned on the correction before it."""
    weights = Weights(work.weights, keyed_hash(plan.seed, member), _SPREAD if member else 0)
    if member:
        _reweight(correlations, work, True)
    regrow(graph.adjacency, work.growth, events, weights)
    if member:
        _reweight(correlations, work, False)
    peel(work.growth, work.forest, len(events), work.earlier)
    # Splicing changes its candidate, and conditioning on the result would stop the members exploring.
    copy_words(work.earlier, work.candidate)
    nominate(graph.adjacency, correlations, work.pool, work.candidate)


@inline_kernel
def _reweight(correlations: Correlations, work: Members, lowers: bool) -> None:
    """Lowers the weights of the edges that share a fault with the earlier correction's, or restores them."""
    edge = next_bit(work.earlier, 0)
    while edge != NONE:
        for index in range(correlations.implied_start[edge], correlations.implied_start[edge + 1]):
            other = correlations.implied[index].edge
            lowered = min(work.weights[other], correlations.implied[index].weight)
            work.weights[other] = lowered if lowers else correlations.edges[other].weight
        edge = next_bit(work.earlier, edge + 1)
