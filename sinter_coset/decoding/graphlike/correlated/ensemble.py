"""The correlated ensemble for one patch: members, the vote and the gap.

The idea of an ensemble of perturbed decoders is from Shutty, Newman and Villalonga's Harmony.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, keyed_hash
from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, OutOfRoom, append, items, length, list_of
from sinter_coset.decoding.core.answers import Results, add_edge
from sinter_coset.decoding.core.doubts import Doubts, new_doubts
from sinter_coset.decoding.core.edge_set import clear_edges, compact, cover, load
from sinter_coset.decoding.core.evidence.overlay import Overlay
from sinter_coset.decoding.core.exchanges import degeneracy_lead
from sinter_coset.decoding.core.fewest import MOST_FAULTS, find_fewer, new_stack
from sinter_coset.decoding.core.splicing import Pool, new_pool, nominate
from sinter_coset.decoding.core.vote import clear_ballot, lightest_coset, runner_up
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.correlated.correlations import Correlations
from sinter_coset.decoding.graphlike.correlated.detour import Detours, new_detours, take_detour
from sinter_coset.decoding.graphlike.correlated.erasures import Peeling, new_peeling
from sinter_coset.decoding.graphlike.correlated.members import (
    Member,
    condition,
    new_member,
    pair_basis,
    restore_weights,
    shun,
)
from sinter_coset.decoding.graphlike.matching.patches import WHOLE
from sinter_coset.decoding.graphlike.pipeline import Plan, Workspace
from sinter_coset.decoding.settings import DEFAULT_CANDIDATES
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR, UNITS_PER_NAT


class Members(NamedTuple):
    """One thread's scratch memory."""

    member: Member
    pool: Pool
    detours: Detours
    overlay: Overlay
    peeling: Peeling
    stack: Array
    is_odd: Array
    doubts: Doubts


def new_members(
    graph: DecodingGraph, correlations: Correlations, work: Workspace, overlay: Overlay
) -> Members:
    count = len(correlations.basis)
    member = new_member(correlations, work.shot, work.pairing, graph.typical_weight, overlay.surcharges)
    pool = new_pool(correlations.table, max(len(work.pairing.halves) // 16, 4 * count))
    is_odd = np.zeros(count, bool)
    doubts = new_doubts(len(work.deferred.events))
    return Members(member, pool, new_detours(count), overlay, new_peeling(count), new_stack(), is_odd, doubts)


@kernel
def decode_patch(
    graph: DecodingGraph,
    correlations: Correlations,
    work: Members,
    plan: Plan,
    most: int,
    patch: Record,
    events: Array,
    suspects: Array,
    results: Results,
) -> None:
    """Runs up to `most` members after the first, and puts the winner in place of the plain correction.

    If it hands doubts on, it notes one for any suspect events, and for a near tie.
    """
    pool, shot = work.pool, patch.shot
    safe_nats = tuning.SAFE_LEAD * (most / DEFAULT_CANDIDATES) ** tuning.SAFE_LEAD_POWER
    safe_lead = int(safe_nats * correlations.table.units_per_nat)
    near_tie = int(tuning.DEGENERACY_SHARE * safe_lead)
    nat = correlations.table.units_per_nat
    near_enough = plan.near_tie - tuning.EXACT_EVENTS * nat / max(1, len(events))
    # No lead can be trusted that is far past the plain gap, so such a patch goes on whole, with no members.
    is_hopeless = plan.hands_on and tuning.UNSEEN_LEAD * nat + 2 * max(0, patch.gap) < near_enough
    most = 0 if is_hopeless or not len(events) else most
    members = _explore(graph, correlations, work, plan, most, safe_lead, patch, events)
    winner, lead = _vote(correlations, work, near_tie)
    if _nominate_fewer(graph, correlations, work, patch, events, winner):
        winner, lead = _vote(correlations, work, near_tie)
    label = pool.ballot[winner].label
    results.labels[shot] ^= patch.label ^ label
    if plan.wants_edges:
        for fault in items(pool.best[winner]):
            for edge in list_of(correlations.table.edges_of, fault):
                if patch.gap == WHOLE or graph.part[correlations.table.edges[edge].first] != NONE:
                    add_edge(results.corrections, edge)
        results.corrections.bounds[shot, 1] = results.corrections.size[0]
    is_tied = is_hopeless or lead < near_enough
    places = plan.most_parts if is_hopeless else len(suspects) + is_tied
    if plan.hands_on and places:
        _note_doubt(correlations, work, shot, places, winner, is_tied and not is_hopeless, suspects)
    if plan.max_gap:
        for number in range(members, members + tuning.GAP_DETOURS):
            _detour(graph, correlations, work, plan, patch, events, number - members)
            _run_member(correlations, work, plan, events, 2 * number + 1, True)
        winner, lead = _vote(correlations, work, 2 * graph.typical_weight)
        confidence = max(tuning.LEAST_CONFIDENCE, 1 - tuning.DOUBT_PER_EVENT * len(events))
        gap = int(confidence * min(lead, FAR)) if pool.ballot[winner].label == label else 0
        if patch.gap != WHOLE:
            plain = max(0, patch.gap) if label == patch.label else 0
            gap -= max(0, gap - plain - int(tuning.TRUSTED_GAIN * nat)) // 2
        results.gaps[shot] = min(results.gaps[shot], gap)


@inline_kernel
def _note_doubt(
    correlations: Correlations,
    work: Members,
    shot: int,
    places: int,
    winner: int,
    is_tied: bool,
    suspects: Array,
) -> None:
    """Notes the winner's faults, the suspect events, and where a near rival differs from the winner."""
    pool, doubts, listed = work.pool, work.doubts, work.doubts.listed
    if doubts.size[0] == len(doubts.records):
        raise OutOfRoom
    doubt = doubts.records[doubts.size[0]]
    doubts.size[0] += 1
    doubt.shot, doubt.places, doubt.start = shot, places, length(listed) + 1
    for fault in items(pool.best[winner]):
        append(listed, fault)
    doubt.middle = length(listed) + 1
    for detector in suspects:
        append(listed, detector)
    if is_tied:
        sides = pool.best[winner], pool.best[runner_up(pool.ballot, winner)]
        for side in sides:
            for fault in items(side):
                pool.marks[fault] ^= 1
        for side in sides:
            for fault in items(side):
                if pool.marks[fault]:
                    pool.marks[fault] = 0
                    for detector in list_of(correlations.table.detectors_of, fault):
                        append(listed, detector)
    doubt.end = length(listed) + 1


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
    """Clears the ballot, and runs members until the winner is safe or `most` have followed the first.

    Returns how many ran.
    """
    ballot = work.pool.ballot
    clear_ballot(ballot)
    clear_edges(work.member.edges)
    for number in range(most + 1):
        takes_detour = number % tuning.DETOUR_PERIOD == tuning.DETOUR_PHASE
        if takes_detour:
            _detour(graph, correlations, work, plan, patch, events, number // tuning.DETOUR_PERIOD)
        # Each odd member shuns the leader, so the next one starts from a rival.
        follows_rival = takes_detour or (number > 1 and number % 2 == 0)
        _run_member(correlations, work, plan, events, number, follows_rival)
        winner, lead = lightest_coset(ballot)
        # Stop early. The lead that we require falls linearly to zero as members fail to beat the best coset.
        # The plain decoder's gap bounds the rivals that no member has seen, and it must be safe too.
        bound = tuning.PLAIN_TRUST * max(0, patch.gap) if ballot[winner].label == patch.label else 0
        credit = safe_lead * number // max(1, most)
        if min(lead + credit, bound + tuning.UNSEEN_CREDIT * credit) >= safe_lead:
            break
    return number + 1


@inline_kernel
def _nominate_fewer(
    graph: DecodingGraph, correlations: Correlations, work: Members, patch: Record, events: Array, winner: int
) -> bool:
    """Nominates a lighter explanation with fewer faults than the winner's, and says if there is one.

    Matching corrects half the distance, so this looks only where the winner may have overturned it.
    """
    pool, coset = work.pool, work.pool.ballot[winner]
    most = min(length(pool.best[winner]) - 1, graph.girth // (2 * graph.typical_weight) + 1, MOST_FAULTS)
    agrees_with_matching = patch.gap != WHOLE and coset.label == patch.label
    if agrees_with_matching or not 0 < len(events) <= correlations.table.widest * most:
        return False
    # The rarer such shots are, the longer each can take.
    nats = graph.typical_weight / UNITS_PER_NAT * (1 if patch.gap == WHOLE else 2)
    steps, found = int(math.exp(min(nats, tuning.LONGEST_SEARCH))), pool.spare[1]
    find_fewer(
        correlations.table,
        None,
        pool.costs,
        work.stack,
        work.is_odd,
        events,
        most,
        coset.weight,
        steps,
        found,
    )
    if not length(found):
        return False
    nominate(correlations.table, pool, found, 1)
    return True


@kernel
def _run_member(
    correlations: Correlations, work: Members, plan: Plan, events: Array, number: int, follows_rival: bool
) -> None:
    """Runs one member, and nominates its correction.

    The first member is correlated matching. Odd ones shun the leader's edges, and those from the third on
    have noisy weights.
    """
    member, pool = work.member, work.pool
    # The second member's first turn would nearly repeat the first's.
    first_turn = 1 if number == 1 and not follows_rival else 0
    for turn in range(first_turn, 2):
        basis = turn if correlations.has_two_bases else 1
        condition(correlations, member, basis)
        if turn and number & 1:
            penalty = tuning.PENALTY * member.balls.state[0].typical_weight
            shun(correlations, member, pool.best[lightest_coset(pool.ballot)[0]], int(penalty))
        spread = tuning.SPREAD if number > 1 else 0
        pair_basis(correlations, member, events, basis, keyed_hash(plan.seed, 2 * number + turn), spread)
        if turn or follows_rival:
            cover(correlations.table, pool.costs, member.edges, pool.spare[1])
            nominate(correlations.table, pool, pool.spare[1], 1)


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
    """Nominates the leader with a light logical loop flipped, and leaves that as the member's correction.

    Members seldom leave a coset that leads by much, so this puts one in another.
    """
    member, source, least = work.member, patch.source, ~ZERO
    if patch.gap == WHOLE and number < 2 and not len(graph.table.labels):
        source = len(graph.part)
    # The first two go by the lightest loop, if that is known, and the others by an event picked at random.
    if number >= 2 or source == NONE:
        for detector in events:
            draw = keyed_hash(keyed_hash(plan.seed, number), detector)
            if graph.part[detector] != NONE and draw < least:
                source, least = detector, draw
    load(correlations.table, member.edges, work.pool.best[lightest_coset(work.pool.ballot)[0]])
    if source != NONE:
        if number & 1:
            condition(correlations, member, correlations.basis[source] if source < len(graph.part) else 1)
        take_detour(graph, work.detours, member.balls.weights, source, member.edges)
        restore_weights(member)
        compact(member.edges)
        cover(correlations.table, work.pool.costs, member.edges, work.pool.spare[1])
        nominate(correlations.table, work.pool, work.pool.spare[1], 1)


@kernel
def _vote(correlations: Correlations, work: Members, near_tie: int) -> tuple[int, int]:
    """Counts degeneracy in the two lightest cosets, if they are close. Returns the winner and its lead."""
    pool = work.pool
    winner, lead = lightest_coset(pool.ballot)
    if lead > near_tie:
        return winner, lead
    rival = runner_up(pool.ballot, winner)
    lead += degeneracy_lead(correlations.table, pool, winner, rival)
    return (winner, lead) if lead >= 0 else (rival, -lead)
