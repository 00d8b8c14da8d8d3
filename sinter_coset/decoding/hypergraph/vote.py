"""The vote on a hypergraph: the lightest coset wins, unless one near it has more ways to explain the shot."""

import math

from sinter_coset._numba.jit import kernel
from sinter_coset._numba.lists import items, list_of
from sinter_coset.decoding.core import edge_set
from sinter_coset.decoding.core.exchanges import degeneracy_lead
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.vote import MAX_COSETS, lightest_coset
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.loops import wide_degeneracy
from sinter_coset.decoding.hypergraph.members import RegionEnsemble, build_member
from sinter_coset.decoding.hypergraph.tables import HEAVIEST_BELIEF, Hypergraph


@kernel
def vote(graph: Hypergraph, table: FaultTable, work: RegionEnsemble, near_tie: int) -> int:
    """Scores each coset on the ballot, and returns the place of the one with the lowest score.

    A score is the coset's weight over the lightest's. Within `near_tie`, degeneracy and votes lower it.
    """
    ballot, scores = work.pool.ballot, work.scores
    winner = lightest = lightest_coset(ballot)[0]
    for place in range(MAX_COSETS):
        scores[place] = ballot[place].weight - ballot[lightest].weight
    for place in range(MAX_COSETS):
        if place == lightest or scores[place] >= near_tie:
            continue
        for each in (place, lightest):
            _close_loops_round(graph, table, work, each)
        scores[place] += _by_loops(table, work, lightest, place) - _by_loops(table, work, place, lightest)
        scores[place] += degeneracy_lead(table, work.pool, lightest, place)
        support = math.log((ballot[place].votes + 1) / (ballot[lightest].votes + 1))
        scores[place] -= int(tuning.SUPPORT * support * table.units_per_nat)
        if scores[place] < scores[winner]:
            winner = place
    return winner


@kernel
def _by_loops(table: FaultTable, work: RegionEnsemble, place: int, other: int) -> int:
    """Returns the degeneracy that the known loops give one coset's faults, apart from those of another."""
    ours, theirs = work.pool.best[place], work.pool.best[other]
    edge_set.load(table, work.member, ours)
    return wide_degeneracy(table, work.pool, work.loops, work.member, ours, theirs)


@kernel
def _close_loops_round(graph: Hypergraph, table: FaultTable, work: RegionEnsemble, place: int) -> None:
    """Finds the loops that lead out of a coset's best, by forests that take its own edges first."""
    region = work.region
    for lane in range(tuning.FORESTS):
        for edge in range(region.tanner.edge_start[2]):
            region.beliefs[edge, 0] = work.beliefs.average[edge, lane]
        for fault in items(work.pool.best[place]):
            for edge in list_of(table.edges_of, fault):
                region.beliefs[region.at_edge[edge].local, 0] = -8 * HEAVIEST_BELIEF
        build_member(graph, table, work, region.beliefs, 0, True, False)
