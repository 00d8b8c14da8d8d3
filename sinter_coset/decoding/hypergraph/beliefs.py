"""Layered belief propagation, with one shot or one member in each of sixteen lanes.

A belief is an edge's log-likelihood ratio against occurring. Joint faults, which lie in both bases, are kept
out of the checks, where they would make short loops. They only lower the prior of an edge whose partner is
likely.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lanes import (
    Lanes,
    if_less,
    least,
    load,
    most,
    negative_lanes,
    new_vectors,
    splat,
    store,
)
from sinter_coset._numba.lists import items, list_of
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.tables import HEAVIEST_BELIEF, TYPICAL, Tanner

# Beliefs swing between equally good explanations, so they are averaged over a round of this many sweeps.
_ROUND = 4


class Beliefs(NamedTuple):
    """The first seven arrays have a vector for each edge."""

    alone: Array
    tilt: Array  # This is added to the prior, in 64ths of it.
    prior: Array
    belief: Array
    pull: Array  # The edge adds this to the weight of its joint faults.
    average: Array
    rise: Array  # This is the second opinion of `look_again`.
    messages: Array  # Each check has one for each of its edges.
    fired: Array  # Each check's vector is negative in the lanes where it has fired.
    shares: Array  # Each check that has fired holds its share of the weight of the edges that explain it.
    joint_weights: Array  # These replace the model's own when each shot has its own priors.


class Pin(NamedTuple):
    """One more check, on a parity of the observables, which forces a lane into another coset."""

    edges: Array  # This lists the edges that flip any observable.
    is_in: Array  # For each of those, the lanes whose parity it flips hold -1, and the others 0.
    messages: Array
    fired: Array


def new_beliefs(tanner: Tanner) -> Beliefs:
    sizes = [len(tanner.checks_of.start)] * 7
    sizes += [len(tanner.edges_at.items), *[len(tanner.edges_at.start)] * 2, len(tanner.joints.items)]
    return Beliefs._make(map(new_vectors, sizes))


def new_pin(num_edges: int) -> Pin:
    return Pin(
        np.zeros(num_edges + 1, np.uint32), new_vectors(num_edges), new_vectors(num_edges), new_vectors(1)
    )


@kernel
def forget(tanner: Tanner, beliefs: Beliefs, is_kept: Array) -> None:
    """Starts afresh in the lanes where the one vector of `is_kept` is 0, and keeps those where it is -1."""
    mask = load(is_kept, 0)
    for edge in range(tanner.edge_start[2]):
        for vectors in (beliefs.prior, beliefs.belief, beliefs.pull):
            store(vectors, edge, load(vectors, edge) & mask)
    for place in range(tanner.edges_at.start[tanner.check_start[2]]):
        store(beliefs.messages, place, load(beliefs.messages, place) & mask)


@kernel
def propagate(tanner: Tanner, beliefs: Beliefs, pin: Pin, has_own_joints: bool) -> None:
    """Runs one round of sweeps over each basis in turn, and leaves in `average` its mean beliefs."""
    for edge in range(tanner.edge_start[2]):
        store(beliefs.average, edge, splat(0))
    for _ in range(_ROUND):
        for basis in range(2):
            first, last = tanner.edge_start[basis], tanner.edge_start[basis + 1]
            _take_priors(tanner, beliefs, first, last, has_own_joints)
            for check in range(tanner.check_start[basis], tanner.check_start[basis + 1]):
                if tanner.ln_two:
                    _update_by_sum_product(tanner, beliefs, check)
                else:
                    _update_by_min_sum(tanner, beliefs, check)
            _give_pulls(beliefs, first, last)
        _update_pin(tanner, beliefs, pin)
        check_signals()


@inline_kernel
def _take_priors(tanner: Tanner, beliefs: Beliefs, first: int, last: int, has_own_joints: bool) -> None:
    """Gives each edge the cost of its likeliest fault, given what is now believed of its partners."""
    for edge in range(first, last):
        prior = load(beliefs.alone, edge)
        for place in range(np.uint64(tanner.joints.start[edge]), np.uint64(tanner.joints.start[edge + 1])):
            joint = tanner.joints.items[place]
            weight = load(beliefs.joint_weights, place) if has_own_joints else splat(joint.weight)
            prior = least(prior, weight + load(beliefs.pull, joint.partner))
        prior = most(prior, splat(0))
        prior = prior + (prior * load(beliefs.tilt, edge) >> splat(6))
        store(beliefs.belief, edge, load(beliefs.belief, edge) + prior - load(beliefs.prior, edge))
        store(beliefs.prior, edge, prior)


@inline_kernel
def _update_by_min_sum(tanner: Tanner, beliefs: Beliefs, check: int) -> None:
    """Tells each edge three quarters of the least certainty among the others, with the sign that fits."""
    first, last = np.uint64(tanner.edges_at.start[check]), np.uint64(tanner.edges_at.start[check + 1])
    sign = load(beliefs.fired, check)
    lowest = second = splat(tanner.strongest_message)
    for place in range(first, last):
        told = _told(tanner, beliefs, place)
        sign ^= told
        lowest, second = least(lowest, _size(told)), least(second, most(lowest, _size(told)))
    _send(tanner, beliefs, first, last, sign, lowest, _damped(lowest), _damped(second))


@inline_kernel
def _update_by_sum_product(tanner: Tanner, beliefs: Beliefs, check: int) -> None:
    """Tells the least certain edge the log odds of the others' parity, and the rest those of all the edges'.

    This is the approximate-min* rule of Jones et al., which is as good as sum-product with one sum an edge.
    """
    first, last = np.uint64(tanner.edges_at.start[check]), np.uint64(tanner.edges_at.start[check + 1])
    sign = load(beliefs.fired, check)
    lowest = others = splat(tanner.strongest_message)
    for place in range(first, last):
        told = _told(tanner, beliefs, place)
        sign ^= told
        lowest, others = least(lowest, _size(told)), _of_parity(tanner, others, most(lowest, _size(told)))
    _send(tanner, beliefs, first, last, sign, lowest, _of_parity(tanner, lowest, others), others)


@inline_kernel
def _of_parity(tanner: Tanner, left: Lanes, right: Lanes) -> Lanes:
    """Returns how certain the parity of two bits is."""
    loss = _softening(tanner, _size(left - right)) - _softening(tanner, left + right)
    return most(splat(0), least(left, right) - loss)


@inline_kernel
def _softening(tanner: Tanner, x: Lanes) -> Lanes:
    """Returns ln(1 + exp(-x)), as two straight lines give it."""
    steep, shallow = splat(tanner.ln_two) - (x >> splat(1)), splat(5 * tanner.ln_two // 8) - (x >> splat(3))
    return most(splat(0), most(steep, shallow))


@inline_kernel
def _told(tanner: Tanner, beliefs: Beliefs, place: int) -> Lanes:
    """Returns what an edge believes apart from one check's message, and keeps that in the message's place."""
    told = load(beliefs.belief, tanner.edges_at.items[place]) - load(beliefs.messages, place)
    store(beliefs.messages, place, told)
    return told


@inline_kernel
def _send(
    tanner: Tanner,
    beliefs: Beliefs,
    first: Bits,
    last: Bits,
    sign: Lanes,
    lowest: Lanes,
    usual: Lanes,
    own: Lanes,
) -> None:
    """Sends a check's messages. The least certain edge gets the strength `own`, and the others `usual`."""
    for place in range(first, last):
        told = load(beliefs.messages, place)
        message = _signed(if_less(lowest, _size(told), usual, own), sign ^ told)
        store(beliefs.messages, place, message)
        store(beliefs.belief, tanner.edges_at.items[place], told + message)


@inline_kernel
def _update_pin(tanner: Tanner, beliefs: Beliefs, pin: Pin) -> None:
    """Does for the pinned check what min-sum does for any other, with each lane on edges of its own."""
    edges, sign = items(pin.edges), load(pin.fired, 0)
    lowest = second = strongest = splat(tanner.strongest_message)
    for place in range(len(edges)):
        told = load(beliefs.belief, edges[place]) - load(pin.messages, place)
        store(pin.messages, place, told)
        told = if_less(load(pin.is_in, place), splat(0), told, strongest)
        sign ^= told
        lowest, second = least(lowest, _size(told)), least(second, most(lowest, _size(told)))
    for place in range(len(edges)):
        told = load(pin.messages, place)
        # One check must outweigh all the others, so its messages are doubled where theirs are damped.
        size = if_less(lowest, _size(told), lowest, second)
        message = _signed(size + size, sign ^ told) & load(pin.is_in, place)
        store(pin.messages, place, message)
        store(beliefs.belief, edges[place], told + message)


@inline_kernel
def _size(value: Lanes) -> Lanes:
    """Returns the absolute value."""
    return most(value, splat(0) - value)


@inline_kernel
def _signed(size: Lanes, sign: Lanes) -> Lanes:
    """Negates the lanes where `sign` is negative."""
    return (size ^ sign >> splat(15)) - (sign >> splat(15))


@inline_kernel
def _damped(value: Lanes) -> Lanes:
    """Returns three quarters of it, since evidence that comes round a short loop is counted again."""
    return value - (value >> splat(2))


@inline_kernel
def _give_pulls(beliefs: Beliefs, first: int, last: int) -> None:
    """Notes what the checks say of each edge, for its partners' priors to use."""
    for edge in range(first, last):
        belief, prior = load(beliefs.belief, edge), load(beliefs.prior, edge)
        # It can save no more than the edge costs anyway, which another of its partners may have lowered.
        cost = load(beliefs.alone, edge) + prior >> splat(1)
        store(beliefs.pull, edge, _damped(most(least(belief - prior, cost), splat(0) - cost)))
        store(beliefs.average, edge, load(beliefs.average, edge) + (belief >> splat(2)))


@kernel
def look_again(tanner: Tanner, beliefs: Beliefs) -> None:
    """Gives a second opinion of each edge, since beliefs can lock onto one explanation and hide a lighter
    one.

    Each believed edge shares its weight among its detection events. Another edge's *rise* is its weight less
    the shares of the events that it would explain, and a rival with no more weight must have an edge with no
    positive rise. The average belief is then lowered to a little over the rise.
    """
    zero, unfired = splat(0), splat(-int(tuning.UNSURE * TYPICAL))
    for check in range(tanner.check_start[2]):
        store(beliefs.shares, check, zero)
    for edge in range(tanner.edge_start[2]):
        if negative_lanes(load(beliefs.belief, edge)):
            events = zero
            for check in list_of(tanner.checks_of, edge):
                events = events - load(beliefs.fired, check)
            share = if_less(load(beliefs.belief, edge), zero, load(beliefs.prior, edge), zero) // most(
                events, splat(1)
            )
            for check in list_of(tanner.checks_of, edge):
                store(
                    beliefs.shares, check, least(load(beliefs.shares, check) + share, splat(HEAVIEST_BELIEF))
                )
    for edge in range(tanner.edge_start[2]):
        rise, has_event = load(beliefs.prior, edge), zero
        for check in list_of(tanner.checks_of, edge):
            fired = load(beliefs.fired, check)
            rise = rise - if_less(fired, zero, load(beliefs.shares, check), unfired)
            rise, has_event = most(least(rise, splat(16_000)), splat(-16_000)), has_event | fired
        is_rival = if_less(load(beliefs.belief, edge), zero, zero, has_event)
        rise = if_less(is_rival, zero, rise, splat(16_000))
        store(beliefs.rise, edge, rise)
        hedged = most(rise, zero) + splat(int(2 * tuning.UNSURE * TYPICAL))
        store(beliefs.average, edge, least(load(beliefs.average, edge), hedged))


@kernel
def find_unsettled(tanner: Tanner, beliefs: Beliefs, unsettled: Array, num_odd: Array) -> None:
    """Gives each check a bit for each lane whose beliefs leave it odd, or may hide a tie or a rival there.

    Also counts each lane's odd checks in the one vector of `num_odd`, as far as 16 bits can.
    """
    count, unsure = splat(0), splat(int(tuning.UNSURE * TYPICAL))
    for check in range(tanner.check_start[2]):
        parity, weakest, lowest = load(beliefs.fired, check), unsure, unsure
        for edge in list_of(tanner.edges_at, check):
            belief = load(beliefs.belief, edge)
            parity, weakest = parity ^ belief, least(weakest, _size(belief))
            lowest = least(lowest, load(beliefs.rise, edge))
        has_rival = lowest & load(beliefs.fired, check)
        unsettled[check] = negative_lanes(parity | weakest - unsure | has_rival)
        count = least(count - (parity >> splat(15)), splat(32_000))
    store(num_odd, 0, count)
