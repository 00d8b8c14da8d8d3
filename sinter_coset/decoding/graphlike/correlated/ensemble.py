"""The correlated ensemble for one patch: members, the vote and the gap.

The idea of an ensemble of perturbed decoders is from Shutty, Newman and Villalonga's Harmony.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, keyed_hash
from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, items, list_of
from sinter_coset.decoding.core.answers import Results, add_edge
from sinter_coset.decoding.core.edge_set import BOTH_COLOURS, cover, drop, load
from sinter_coset.decoding.core.evidence.overlay import (
    Overlay,
)
from sinter_coset.decoding.core.exchanges import degeneracy
from sinter_coset.decoding.core.fewest import MOST_FAULTS, find_fewer, new_stack
from sinter_coset.decoding.core.splicing import Pool, new_pool, nominate
from sinter_coset.decoding.core.vote import clear_ballot, lightest_coset, runner_up
from sinter_coset.decoding.graphlike.correlated.detour import Detours, new_detours, take_detour
from sinter_coset.decoding.graphlike.correlated.erasures import Peeling, new_peeling
from sinter_coset.decoding.graphlike.correlated.members import (
    Member,
    condition,
    new_member,
    pair_colour,
    restore_weights,
    shun,
)
from sinter_coset.decoding.graphlike.matching.patches import WHOLE
from sinter_coset.decoding.graphlike.pipeline import Plan, Workspace
from sinter_coset.graph.correlations import Correlations
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR, UNITS_PER_NAT

_PENALTY = 0.3  # On each of the leader's edges, in typical weights. 3% fewer errors, 15% more time.
_SPREAD = 100  # Of the members' noise, in 256ths of a typical weight. With none they would all be alike.
_SAFE_LEAD, _USUAL_MEMBERS = 6, 24  # Nats. Fewer members are kept for closer calls.
_PLAIN_TRUST = 0.7  # How much of a plain gap survives the correlations. At 1, a fifth quicker and 0.3% worse.
_NEAR_TIE = 0.45  # Of the safe lead. Counting degeneracy further out costs 5% of the time and gains nothing.
_WORK_PER_VOTE = 50  # In the units that `effort` counts.
_DETOURS = 6  # For a gap. Fewer are quicker, and miss rivals.
_LONGEST_SEARCH = 16  # The logarithm of the steps in a search for fewer faults: about 50 ms.
# The rival has had fewer members than the winner, so its lead overstates the odds, more so in a large patch.
_LEAST_CONFIDENCE, _DOUBT_PER_EVENT = 0.8, 1 / 130


class Members(NamedTuple):
    """One thread's scratch memory."""

    member: Member
    pool: Pool
    detours: Detours
    overlay: Overlay
    peeling: Peeling
    stack: Array
    is_odd: Array


def new_members(
    graph: DecodingGraph, correlations: Correlations, work: Workspace, overlay: Overlay
) -> Members:
    room = max(len(work.pairing.halves) // 16, 4 * len(correlations.colour))
    member = new_member(correlations, work.shot, work.pairing, graph.typical_weight, overlay.surcharges)
    count = len(correlations.colour)
    return Members(
        member,
        new_pool(correlations, room),
        new_detours(count),
        overlay,
        new_peeling(count),
        new_stack(),
        np.zeros(count, bool),
    )


@kernel
def decode_patch(
    graph: DecodingGraph,
    correlations: Correlations,
    work: Members,
    plan: Plan,
    most: int,
    patch: Record,
    events: Array,
    results: Results,
) -> None:
    """Runs up to `most` members after the first, and puts the winner in place of the plain correction."""
    pool, shot = work.pool, patch.shot
    safe_lead = int(_SAFE_LEAD * correlations.units_per_nat * (most / _USUAL_MEMBERS) ** 0.35)
    members = _explore(graph, correlations, work, plan, most * (len(events) > 0), safe_lead, patch, events)
    winner, _ = _vote(correlations, work, int(_NEAR_TIE * safe_lead))
    if _nominate_fewer(graph, correlations, work, patch, events, winner):
        winner, _ = _vote(correlations, work, int(_NEAR_TIE * safe_lead))
    label = pool.ballot[winner].label
    results.labels[shot] ^= patch.label ^ label
    if plan.wants_edges:
        for fault in items(pool.best[winner]):
            for edge in list_of(correlations.edges_of, fault):
                if patch.gap == WHOLE or graph.part[correlations.edges[edge].first] != NONE:
                    add_edge(results.corrections, edge)
        results.corrections.bounds[shot, 1] = results.corrections.edges[0]
    if plan.max_gap:
        for number in range(members, members + _DETOURS):
            _detour(graph, correlations, work, plan, patch, events, number - members)
            _run_member(correlations, work, plan, events, 2 * number + 1, True)
        winner, lead = _vote(correlations, work, 2 * graph.typical_weight)
        confidence = max(_LEAST_CONFIDENCE, 1 - _DOUBT_PER_EVENT * len(events))
        gap = int(confidence * min(lead, FAR)) if pool.ballot[winner].label == label else 0
        results.gaps[shot] = min(results.gaps[shot], gap)


@inline_kernel
def _explore(
    graph: DecodingGraph,
    correlations: Correlations,
    work: Members,
    plan: Plan,
    most: int,
    safe_lead: int,
    patch: Record,
    events: Array,
) -> int:
    """Runs members until the winner is safe enough. Returns how many ran."""
    ballot = work.pool.ballot
    clear_ballot(ballot)
    drop(correlations, work.member.edges, BOTH_COLOURS)
    for number in range(most + 1):
        takes_detour = number & 7 == 5 and most >= _USUAL_MEMBERS // 2
        if takes_detour:
            _detour(graph, correlations, work, plan, patch, events, number >> 3)
        _run_member(
            correlations, work, plan, events, number, takes_detour or (number > 1 and number & 1 == 0)
        )
        winner, lead = lightest_coset(ballot)
        # Each member that the winner survives adds to its lead, and more to its bound on unseen rivals.
        bound = _PLAIN_TRUST * max(0, patch.gap) if ballot[winner].label == patch.label else 0
        credit = safe_lead * number // max(1, most)
        if min(lead + credit, bound + 4 * credit) >= safe_lead:
            break
    return number + 1


@inline_kernel
def _nominate_fewer(
    graph: DecodingGraph, correlations: Correlations, work: Members, patch: Record, events: Array, winner: int
) -> bool:
    """Matching corrects half the distance, so this looks where the winner may have overturned it."""
    pool, coset = work.pool, work.pool.ballot[winner]
    most = min(pool.best[winner, 0] - 1, graph.girth // (2 * graph.typical_weight) + 1, MOST_FAULTS)
    if (patch.gap != WHOLE and coset.label == patch.label) or not 0 < len(
        events
    ) <= correlations.widest * most:
        return False
    # The rarer such shots are, the longer each can take.
    nats = graph.typical_weight / UNITS_PER_NAT * (1 if patch.gap == WHOLE else 2)
    steps, found = int(math.exp(min(nats, _LONGEST_SEARCH))), pool.spare[1]
    if not find_fewer(
        correlations, pool.costs, work.stack, work.is_odd, events, most, coset.weight, steps, found
    ):
        return False
    nominate(correlations, pool, found, 1)
    return True


@kernel
def _run_member(
    correlations: Correlations, work: Members, plan: Plan, events: Array, number: int, follows_rival: bool
) -> None:
    """The first is correlated matching. Odd ones shun the leader, and later ones have noisy weights."""
    member, pool = work.member, work.pool
    # The second member's first turn would nearly repeat the first's.
    for turn in range(number == 1 and not follows_rival, 2):
        colour = turn if correlations.has_colours else 1
        condition(correlations, member, colour)
        if turn and number & 1:
            penalty = _PENALTY * member.balls.state[0].typical_weight
            shun(correlations, member, pool.best[lightest_coset(pool.ballot)[0]], int(penalty))
        spread = _SPREAD * (number > 1)
        pair_colour(correlations, member, events, colour, keyed_hash(plan.seed, 2 * number + turn), spread)
        if turn or follows_rival:
            cover(correlations, pool.costs, member.edges, pool.spare[1])
            nominate(correlations, pool, pool.spare[1], 1)


@kernel
def _detour(
    graph: DecodingGraph,
    correlations: Correlations,
    work: Members,
    plan: Plan,
    patch: Record,
    events: Array,
    number: int,
) -> None:
    """Members seldom leave a coset that leads by much, so this puts one in another."""
    member, source, least = work.member, patch.source, ~ZERO
    if patch.gap == WHOLE and number < 2 and not len(graph.table.labels):
        source = len(graph.part)
    # The first two go by the lightest loop, if that is known, and the others by an event picked at random.
    for detector in events[: len(events) if number >= 2 or source == NONE else 0]:
        draw = keyed_hash(keyed_hash(plan.seed, number), detector)
        if graph.part[detector] != NONE and draw < least:
            source, least = detector, draw
    load(correlations, member.edges, work.pool.best[lightest_coset(work.pool.ballot)[0]])
    if source != NONE:
        if number & 1:
            condition(correlations, member, correlations.colour[source] if source < len(graph.part) else 1)
        member.shot.counts[0].work += take_detour(
            graph, work.detours, member.balls.weights, source, member.edges
        )
        restore_weights(member)
        drop(correlations, member.edges, 0)
        cover(correlations, work.pool.costs, member.edges, work.pool.spare[1])
        nominate(correlations, work.pool, work.pool.spare[1], 1)


@kernel
def _vote(correlations: Correlations, work: Members, near_tie: int) -> tuple[int, int]:
    """Counts degeneracy in the two lightest cosets, if they are close. Returns the winner and its lead."""
    pool = work.pool
    winner, lead = lightest_coset(pool.ballot)
    if lead > near_tie:
        return winner, lead
    work.member.shot.counts[0].work += _WORK_PER_VOTE
    rival = runner_up(pool.ballot, winner)
    ours = degeneracy(correlations, pool, pool.best[winner], pool.best[rival])
    lead += ours - degeneracy(correlations, pool, pool.best[rival], pool.best[winner])
    return (winner, lead) if lead >= 0 else (rival, -lead)
