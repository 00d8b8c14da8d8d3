"""A member of the ensemble: it pairs each basis's events in turn, given the other basis's correction."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lists import append, empty, items, list_of
from sinter_coset.decoding.core.edge_set import EdgeSet, compact, drop_basis, flip, new_edge_set
from sinter_coset.decoding.graphlike.correlated.correlations import Correlations
from sinter_coset.decoding.graphlike.matching.balls import Balls, list_edges, new_balls
from sinter_coset.decoding.graphlike.matching.links import Pairing
from sinter_coset.decoding.graphlike.matching.matcher import pair_by_balls
from sinter_coset.decoding.graphlike.matching.shot import Shot


class Member(NamedTuple):
    shot: Shot
    pairing: Pairing
    balls: Balls
    edges: EdgeSet  # This is the member's correction.
    # These are the edges' weights in this shot. The balls' weights differ on the edges listed in `changed`.
    weights: Array
    changed: Array
    surcharges: Array  # These are shared with the overlay.


def new_member(
    correlations: Correlations, shot: Shot, pairing: Pairing, typical_weight: int, surcharges: Array
) -> Member:
    weights = correlations.table.edges["weight"].copy()
    balls = new_balls(correlations.steps, weights.copy(), typical_weight, len(pairing.halves))
    changed = np.zeros(2 * len(weights) + 2, np.uint32)
    return Member(shot, pairing, balls, new_edge_set(correlations.table), weights, changed, surcharges)


@kernel
def condition(correlations: Correlations, member: Member, basis: int) -> None:
    """Lowers the weights of the edges that share a fault with those of the correction."""
    for edge in items(member.edges.listed):
        is_across = correlations.table.edges[edge].basis != basis
        if is_across or not correlations.has_two_bases:
            # An edge that this shot makes likely anyway says less about the others.
            doubt = max(0, correlations.table.edges[edge].weight - member.weights[edge])
            for implied in list_of(correlations.implied, edge):
                weight = implied.weight + doubt + member.surcharges[implied.edge]
                if weight < member.balls.weights[implied.edge]:
                    _set_weight(member, implied.edge, weight)


@inline_kernel
def shun(correlations: Correlations, member: Member, faults: Array, penalty: int) -> None:
    """Raises the weights of these faults' edges, so that whatever comes close to them comes out."""
    for fault in items(faults):
        for edge in list_of(correlations.table.edges_of, fault):
            _set_weight(member, edge, member.balls.weights[edge] + (penalty & ~1))


@inline_kernel
def _set_weight(member: Member, edge: int, weight: int) -> None:
    """Changes an edge's weight for this turn, and notes it for `restore_weights`."""
    if member.balls.weights[edge] == member.weights[edge]:
        append(member.changed, edge)
    member.balls.weights[edge] = weight


@kernel
def pair_basis(
    correlations: Correlations, member: Member, events: Array, basis: int, key: Bits, spread: int
) -> None:
    """Replaces one basis's edges by the lightest correction, and then undoes the changes of weight."""
    shot, balls, count = member.shot, member.balls, 0
    drop_basis(correlations.table, member.edges, basis)
    for detector in events:
        if correlations.basis[detector] == basis:
            shot.events[count].detector = detector
            count += 1
    shot.counts[0].events = count
    balls.state[0].offset, balls.state[0].spread = np.int64(key >> np.uint64(40)), spread
    pair_by_balls(shot, member.pairing, balls)
    list_edges(shot, member.pairing, balls, member.pairing.touching)
    for edge in items(member.pairing.touching):
        flip(member.edges, edge)
    compact(member.edges)
    restore_weights(member)


@inline_kernel
def restore_weights(member: Member) -> None:
    """Undoes every change of weight since the last call."""
    for edge in items(member.changed):
        member.balls.weights[edge] = member.weights[edge]
    empty(member.changed)
