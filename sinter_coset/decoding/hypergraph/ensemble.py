"""The ensemble on one region. It improves the shot's correction there, and leaves the rest as it is."""

from typing import NamedTuple

from sinter_coset._numba.bits import keyed_hash
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lanes import LANES
from sinter_coset._numba.lists import items
from sinter_coset.decoding.core import edge_set
from sinter_coset.decoding.core.edge_set import clear_edges, flip, has_edge
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.vote import MAX_COSETS, clear_ballot, lightest_coset, runner_up
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.loops import descend, forget_loops
from sinter_coset.decoding.hypergraph.members import RegionEnsemble, believe, build_member
from sinter_coset.decoding.hypergraph.regions import toggle
from sinter_coset.decoding.hypergraph.tables import Hypergraph
from sinter_coset.decoding.hypergraph.vote import vote


class SearchPlan(NamedTuple):
    """The settings of one call, with weights in the fault table's units."""

    members: int  # The ensemble runs at most this many on a region.
    seed: Bits
    tilts: Array
    cutoff: int  # A first member with no rival this near needs no others.
    typical_weight: int
    safe_lead: int  # Members that agree stop once their coset leads by this much.
    max_gap: int  # This is 0 if gaps are not wanted.
    wants_edges: bool
    has_own_joints: bool  # Each shot brings its own priors, for joint faults too.
    is_lenient: bool  # A shot that cannot be decoded does not stop the others.


@inline_kernel
def start_ballot(work: RegionEnsemble) -> None:
    """Forgets the cosets and the loops of the last region."""
    clear_ballot(work.pool.ballot)
    forget_loops(work.loops)


@kernel
def nominate_correction(table: FaultTable, work: RegionEnsemble) -> None:
    """Starts a ballot with the correction's own edges in the region, so that no winner can be worse."""
    start_ballot(work)
    clear_edges(work.member)
    for edge in work.region.edges[: work.region.tanner.edge_start[2]]:
        if has_edge(work.correction.edges, edge):
            flip(work.member, edge)
    descend(table, work.pool, work.loops, work.member, work.loops.every[:0], 0, 1)


@kernel
def adopt_member(graph: Hypergraph, work: RegionEnsemble) -> None:
    """Makes the correction agree with the member on every edge of the region."""
    for edge in work.region.edges[: work.region.tanner.edge_start[2]]:
        if has_edge(work.correction.edges, edge) != has_edge(work.member, edge):
            toggle(graph, work.correction, edge)


@kernel
def run_batch(
    graph: Hypergraph,
    table: FaultTable,
    work: RegionEnsemble,
    plan: SearchPlan,
    first: int,
    reach: int,
    is_forced: bool,
) -> None:
    """Runs up to sixteen members, from number `first`, and nominates each with its nearest rival.

    A rival that is `reach` or more heavier is left out. Forced members are kept out of the leader's coset,
    and cast no votes.
    """
    pool, ballot, loops = work.pool, work.pool.ballot, work.loops
    believe(graph, table, work, plan.tilts, keyed_hash(plan.seed, first), is_forced)
    for lane in range(tuning.FORCED_MEMBERS if is_forced else min(LANES, plan.members - first)):
        build_member(graph, table, work, work.beliefs.average, lane, False, is_forced)
        descend(table, pool, loops, work.member, items(loops.recent), reach, 0 if is_forced else 1)
    # Each coset's best then gets every member's loops, twice, as the first time may turn up a new coset.
    for _ in range(2):
        for place in range(MAX_COSETS):
            if ballot[place].weight < ballot[lightest_coset(ballot)[0]].weight + reach:
                edge_set.load(table, work.member, pool.best[place])
                descend(table, pool, loops, work.member, loops.every[: loops.size[0]], reach, 0)


@kernel
def explore(graph: Hypergraph, table: FaultTable, work: RegionEnsemble, plan: SearchPlan) -> None:
    """Runs batches of members until the winner is safe or nothing changes, and adopts the winner."""
    ballot = work.pool.ballot
    nominate_correction(table, work)
    standing, idle = (ballot[0].weight, plan.safe_lead), 0
    for first in range(0, plan.members, LANES):
        run_batch(graph, table, work, plan, first, 3 * plan.safe_lead // 2, False)
        winner, lead = lightest_coset(ballot)
        is_safe, votes = lead > plan.safe_lead, ballot[winner].votes
        if not is_safe:
            votes += ballot[runner_up(ballot, winner)].votes
        is_agreed = 4 * votes >= 3 * min(plan.members, first + LANES)
        idle = idle + 1 if standing == (ballot[winner].weight, min(lead, plan.safe_lead)) else 0
        standing = ballot[winner].weight, min(lead, plan.safe_lead)
        if (is_agreed and is_safe) or idle * tuning.PATIENCE * (3 if is_agreed else 1) >= plan.members:
            break
    winner = vote(graph, table, work, plan.safe_lead // 2)
    edge_set.load(table, work.member, work.pool.best[winner])
    adopt_member(graph, work)
