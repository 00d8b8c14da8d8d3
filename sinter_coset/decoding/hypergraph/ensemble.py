"""The ensemble on a window of blocks. It improves the shot's correction there, and leaves the rest fixed."""

import math
from typing import NamedTuple

from sinter_coset._numba.bits import ZERO, keyed_hash
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lanes import LANES
from sinter_coset._numba.lists import NONE, append, items, list_of
from sinter_coset.decoding.core import edge_set
from sinter_coset.decoding.core.edge_set import clear_edges, compact, flip
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.vote import MAX_COSETS, UNSEEN, clear_ballot, lightest_coset, runner_up
from sinter_coset.decoding.hypergraph.loops import descend, forget_loops
from sinter_coset.decoding.hypergraph.members import (
    CLOSED,
    OPEN,
    Ensemble,
    Window,
    believe,
    build_member,
    fix_surroundings,
)
from sinter_coset.decoding.hypergraph.tables import Hypergraph
from sinter_coset.decoding.hypergraph.vote import vote

# In typical weights. A member is trusted if its nearest rival is this far, and twice as far again as it is
# from what was believed. At 4 the ensemble runs half as often, and the colour code has 10% more errors.
TRUSTED_LEAD, _UNSEEN_LEAD = 5.5, 8
_REACH = 1.75, 3.0  # How heavy a rival is still followed up: for a prediction, and for a gap.
_SAFE_LEAD, _NEAR_TIE = (8, 10), (4, 12)  # The same two, in nats. Degeneracy seldom overturns more.
_MEMBERS_PER_NAT, _SAFEST_LEAD = 24, 32  # More members than the default help only if fewer leads are safe.
_PATIENCE = (
    48  # Each batch that changes nothing stands for this many members, or three times that if they agree.
)
_CONFIDENCE = 0.875  # A rival has had fewer members than the winner, so its lead overstates the odds.


class Plan(NamedTuple):
    """The settings of one call, with weights in the table's units."""

    members: int  # The most, after the first.
    seed: Bits
    tilts: Array
    cutoff: int  # A first member with no rival this near needs no others.
    typical_weight: int
    max_gap: int  # 0 if gaps are not wanted.
    wants_edges: bool


@inline_kernel
def toggle(graph: Hypergraph, work: Ensemble, edge: int) -> None:
    work.is_held[edge] ^= True
    for check in list_of(graph.checks_of, edge):
        work.is_odd[check] ^= True


@kernel
def improve(
    graph: Hypergraph,
    table: FaultTable,
    work: Ensemble,
    plan: Plan,
    window: Window,
    beliefs: Array,
    lane: int,
) -> int:
    """Explains the window's checks, first by a lane's beliefs. Returns one that no edges can, or NONE."""
    _release(graph, work, window, True)
    _clear(table, work)
    check = build_member(graph, table, work, window, beliefs, lane, OPEN)
    if check != NONE:
        return check
    # Edges that reach past the window stay as the first member has them, until the next window.
    for edge in items(work.member.listed):
        if graph.last_block[edge] >= window.high:
            flip(work.member, edge)
            toggle(graph, work, edge)
    compact(work.member)
    reach = int(_REACH[0] * plan.typical_weight)
    rise = descend(table, work.pool, work.loops, work.member, items(work.loops.recent), reach, 1)
    winner, doubt = lightest_coset(work.pool.ballot)[0], 0
    for fault in items(work.pool.best[winner]):
        for edge in list_of(table.edges_of, fault):
            doubt += max(0, beliefs[edge, lane])
    # The further the member is from what was believed, the likelier that a better one lies unseen.
    if min(rise, _UNSEEN_LEAD * plan.typical_weight) - 2 * doubt / graph.beliefs_per_unit < plan.cutoff:
        winner = _explore(graph, table, work, plan, window, 0)
    edge_set.load(table, work.member, work.pool.best[winner])
    for edge in items(work.member.listed):
        toggle(graph, work, edge)
    return NONE


@kernel
def odds_against(graph: Hypergraph, table: FaultTable, work: Ensemble, plan: Plan, window: Window) -> float:
    """Of the other cosets that the window can reach, against the correction's. It changes nothing."""
    _clear(table, work)
    _release(graph, work, window, False)
    label, odds = ZERO, 0.0
    for edge in items(work.released):
        flip(work.member, edge)
        label ^= table.faults[edge].label
    descend(table, work.pool, work.loops, work.member, work.loops.every[:0], 0, 1)
    winner = _explore(graph, table, work, plan, window, 1)
    for edge in items(work.released):
        toggle(graph, work, edge)
    for place in range(MAX_COSETS):
        if place != winner and work.pool.ballot[place].weight != UNSEEN:
            odds += math.exp(_CONFIDENCE * (work.scores[winner] - work.scores[place]) / table.units_per_nat)
    return odds if work.pool.ballot[winner].label == label else 1.0


@inline_kernel
def _clear(table: FaultTable, work: Ensemble) -> None:
    clear_ballot(work.pool.ballot)
    forget_loops(work.loops)
    clear_edges(work.member)


@kernel
def _release(graph: Hypergraph, work: Ensemble, window: Window, with_crossing: bool) -> None:
    """Takes the window's edges out of the correction, and lists them."""
    work.released[0] = 0
    for basis in range(2):
        for edge in range(graph.edge_start[basis, window.low], graph.edge_start[basis, window.high]):
            if work.is_held[edge] and (with_crossing or graph.last_block[edge] < window.high):
                toggle(graph, work, edge)
                append(work.released, edge)


@kernel
def _explore(
    graph: Hypergraph, table: FaultTable, work: Ensemble, plan: Plan, window: Window, for_gap: int
) -> int:
    """Runs batches of members until the winner is safe or nothing changes. Returns its place."""
    pool, ballot, nat = work.pool, work.pool.ballot, table.units_per_nat
    reach = int(_REACH[for_gap] * plan.typical_weight)
    safe_lead = int(max(_SAFE_LEAD[for_gap], min(_SAFEST_LEAD, plan.members / _MEMBERS_PER_NAT)) * nat)
    fix_surroundings(graph, work, window)
    winner, lead = lightest_coset(ballot)
    standing, idle = (ballot[winner].weight, min(lead, safe_lead)), 0
    for first in range(0, plan.members, LANES):
        believe(graph, table, work, window, plan.tilts, keyed_hash(plan.seed, first), for_gap > 0)
        for lane in range(min(LANES, plan.members - first)):
            build_member(graph, table, work, window, work.beliefs.average, lane, CLOSED + for_gap)
            descend(table, pool, work.loops, work.member, items(work.loops.recent), reach, 1)
        # Each coset's best then gets every member's loops, twice, as the first time may turn up a new coset.
        for place in range(2 * MAX_COSETS):
            if ballot[place % MAX_COSETS].weight < ballot[lightest_coset(ballot)[0]].weight + reach:
                edge_set.load(table, work.member, pool.best[place % MAX_COSETS])
                descend(
                    table, pool, work.loops, work.member, work.loops.every[: work.loops.size[0]], reach, 0
                )
        winner, lead = lightest_coset(ballot)
        votes = ballot[winner].votes + ballot[runner_up(ballot, winner)].votes * (lead <= safe_lead)
        is_agreed = 4 * votes >= 3 * min(plan.members, first + LANES)
        idle = (idle + 1) * (standing == (ballot[winner].weight, min(lead, safe_lead)))
        standing = ballot[winner].weight, min(lead, safe_lead)
        if (is_agreed and lead > safe_lead) or idle * (1 + 2 * is_agreed) * _PATIENCE >= plan.members:
            break
    return vote(graph, table, work, window, int(_NEAR_TIE[for_gap] * nat))
