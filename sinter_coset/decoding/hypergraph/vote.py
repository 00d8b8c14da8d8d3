"""The vote on a hypergraph: the lightest coset, unless one near it has more ways to explain the shot."""

import math

from sinter_coset._numba.jit import inline_kernel, kernel
from sinter_coset._numba.lists import items, list_of
from sinter_coset.decoding.core import edge_set
from sinter_coset.decoding.core.exchanges import degeneracy_lead
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.vote import MAX_COSETS, lightest_coset
from sinter_coset.decoding.hypergraph.loops import wide_degeneracy
from sinter_coset.decoding.hypergraph.members import FIXED, OPEN, Ensemble, Window, build_member
from sinter_coset.decoding.hypergraph.tables import Hypergraph

_SUPPORT = 0.2  # Members fall more often into a coset that has more to it. On colour codes this buys 3%.
_FORESTS = 4  # Round each coset. They and their loops buy about 3% of the errors, on the few shots that tie.


@kernel
def vote(graph: Hypergraph, table: FaultTable, work: Ensemble, window: Window, near_tie: int) -> int:
    """Scores each coset by its weight over the lightest's, less what more degeneracy it has if it is near."""
    ballot, scores = work.pool.ballot, work.scores
    winner = lightest = lightest_coset(ballot)[0]
    for place in range(MAX_COSETS):
        scores[place] = ballot[place].weight - ballot[lightest].weight
    for place in range(MAX_COSETS):
        if place == lightest or scores[place] >= near_tie:
            continue
        for each in (place, lightest):
            _close_loops_round(graph, table, work, window, each)
        scores[place] += _degeneracy(table, work, lightest, place) - _degeneracy(table, work, place, lightest)
        scores[place] += degeneracy_lead(table, work.pool, lightest, place)
        support = math.log((ballot[place].votes + 1) / (ballot[lightest].votes + 1))
        scores[place] -= int(_SUPPORT * support * table.units_per_nat)
        winner = place if scores[place] < scores[winner] else winner
    return winner


@kernel
def _degeneracy(table: FaultTable, work: Ensemble, place: int, other: int) -> int:
    pool, ours, theirs = work.pool, work.pool.best[place], work.pool.best[other]
    edge_set.load(table, work.member, ours)
    return wide_degeneracy(table, pool, work.loops, work.member, ours, theirs)


@inline_kernel
def _close_loops_round(
    graph: Hypergraph, table: FaultTable, work: Ensemble, window: Window, place: int
) -> None:
    """Forests that take a coset's own edges first close the loops that lead out of them."""
    for lane in range(_FORESTS):
        for change in (-FIXED, FIXED):
            for fault in items(work.pool.best[place]):
                for edge in list_of(table.edges_of, fault):
                    work.beliefs.average[edge, lane] += change
            if change < 0:
                build_member(graph, table, work, window, work.beliefs.average, lane, OPEN)
