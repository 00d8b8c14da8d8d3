"""A member of the ensemble: it pairs each colour's events in turn, given the other colour's correction."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lists import append, items, list_of
from sinter_coset.decoding.core.edge_set import EdgeSet, drop, flip, new_edge_set
from sinter_coset.decoding.graphlike.matching.balls import Balls, list_edges, new_balls
from sinter_coset.decoding.graphlike.matching.links import Pairing
from sinter_coset.decoding.graphlike.matching.matcher import pair_by_balls
from sinter_coset.decoding.graphlike.matching.shot import Shot
from sinter_coset.graph.correlations import Correlations

_WORK_PER_TURN = 4  # In the units that `effort` counts, whatever the events.


class Member(NamedTuple):
    shot: Shot
    pairing: Pairing
    balls: Balls
    edges: EdgeSet  # Its correction.
    weights: Array  # Of the edges in this shot. The balls' own are these, with the changes listed next.
    changed: Array
    surcharges: Array  # The overlay's.


def new_member(
    correlations: Correlations, shot: Shot, pairing: Pairing, typical_weight: int, surcharges: Array
) -> Member:
    weights = correlations.edges["weight"].copy()
    balls = new_balls(correlations.steps, weights.copy(), typical_weight, len(pairing.halves))
    changed = np.zeros(2 * len(weights) + 2, np.uint32)
    return Member(shot, pairing, balls, new_edge_set(correlations), weights, changed, surcharges)


@kernel
def condition(correlations: Correlations, member: Member, colour: int) -> None:
    """Lowers the weights of the edges that share a fault with those of the correction."""
    for edge in items(member.edges.listed):
        is_across = correlations.edges[edge].colour != colour
        if is_across or not correlations.has_colours:
            # An edge that this shot makes likely anyway says less about the others.
            doubt = max(0, correlations.edges[edge].weight - member.weights[edge])
            for implied in list_of(correlations.implied, edge):
                weight = implied.weight + doubt + member.surcharges[implied.edge]
                if weight < member.balls.weights[implied.edge]:
                    _set_weight(member, implied.edge, weight)


@inline_kernel
def shun(correlations: Correlations, member: Member, faults: Array, penalty: int) -> None:
    """Raises the weights of these faults' edges, so that whatever comes close to them comes out."""
    for fault in items(faults):
        for edge in list_of(correlations.edges_of, fault):
            _set_weight(member, edge, member.balls.weights[edge] + (penalty & ~1))


@inline_kernel
def _set_weight(member: Member, edge: int, weight: int) -> None:
    if member.balls.weights[edge] == member.weights[edge]:
        append(member.changed, edge)
    member.balls.weights[edge] = weight


@kernel
def pair_colour(
    correlations: Correlations, member: Member, events: Array, colour: int, key: Bits, spread: int
) -> None:
    """Replaces one colour's edges by the lightest correction, and then undoes the changes of weight."""
    shot, balls, count = member.shot, member.balls, 0
    drop(correlations, member.edges, 1 << colour)
    for detector in events:
        shot.events[count].detector = detector
        count += correlations.colour[detector] == colour
    shot.counts[0].events = count
    shot.counts[0].work += _WORK_PER_TURN
    balls.state[0].offset, balls.state[0].spread = np.int64(key >> np.uint64(40)), spread
    pair_by_balls(shot, member.pairing, balls)
    list_edges(shot, member.pairing, balls, member.pairing.touching)
    for edge in items(member.pairing.touching):
        flip(member.edges, edge)
    drop(correlations, member.edges, 0)
    restore_weights(member)


@inline_kernel
def restore_weights(member: Member) -> None:
    for edge in items(member.changed):
        member.balls.weights[edge] = member.weights[edge]
    member.changed[0] = 0
