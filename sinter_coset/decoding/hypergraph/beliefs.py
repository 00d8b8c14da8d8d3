"""Priorities: layered min-sum belief propagation, with one shot or one member in each lane.

A belief is an edge's log odds against occurring. Faults that lie on both bases are kept out of the checks,
where they would make short loops, and only lower the prior of an edge whose partner is likely.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lanes import if_less, least, load, most, negative_lanes, new_vectors, splat, store
from sinter_coset._numba.lists import list_of
from sinter_coset.decoding.hypergraph.tables import TYPICAL, Hypergraph

_CACHED_BLOCKS = 12
_UNSURE = 3 * TYPICAL // 8  # A belief weaker than this may hide a tie between cosets.
_AVERAGED = 4  # Of the last sweeps. Beliefs swing between equally good explanations.


class Beliefs(NamedTuple):
    """The first six have a vector for each edge."""

    alone: Array
    tilt: Array  # What is added to the prior, in 64ths of it.
    prior: Array
    belief: Array
    pull: Array  # What the edge adds to the weight of its joint faults.
    average: Array
    messages: Array
    fired: Array  # For each check, negative in the lanes where it has.
    unsettled: Array  # For each block, the lanes whose beliefs are weak there or leave a check odd.


def new_beliefs(graph: Hypergraph) -> Beliefs:
    of_edges = (new_vectors(len(graph.alone)) for _ in range(6))
    of_checks = new_vectors(len(graph.edges_at.items)), new_vectors(len(graph.check_of))
    beliefs = Beliefs._make([*of_edges, *of_checks, np.zeros(graph.edge_start.shape[1], np.uint64)])
    beliefs.alone[:] = graph.alone[:, None]
    return beliefs


@kernel
def propagate(graph: Hypergraph, beliefs: Beliefs, low: int, high: int, sweeps: int) -> None:
    """Starts afresh on the blocks from `low` to `high`."""
    zero = splat(0)
    for basis in range(2):
        for edge in range(graph.edge_start[basis, low], graph.edge_start[basis, high]):
            for vectors in (beliefs.prior, beliefs.belief, beliefs.pull, beliefs.average):
                store(vectors, edge, zero)
        first, last = graph.check_start[basis, low], graph.check_start[basis, high]
        for place in range(graph.edges_at.start[first], graph.edges_at.start[last]):
            store(beliefs.messages, place, zero)
    # In a long shot the sweeps follow each other a block apart, so that what they work on stays in the cache.
    length = high - low if high - low <= _CACHED_BLOCKS else 1
    for front in range(low, high + (sweeps - 1) * length, length):
        for sweep in range(sweeps):
            block = front - sweep * length
            for basis in range(2 if low <= block < high else 0):
                first, last = graph.edge_start[basis, block], graph.edge_start[basis, block + length]
                _take_priors(graph, beliefs, first, last)
                for check in range(graph.check_start[basis, block], graph.check_start[basis, block + length]):
                    _update_check(graph, beliefs, check)
                _give_pulls(beliefs, first, last, sweep >= sweeps - _AVERAGED)
        check_signals()


@inline_kernel
def _take_priors(graph: Hypergraph, beliefs: Beliefs, first: int, last: int) -> None:
    """An edge costs what its likeliest fault does."""
    for edge in range(first, last):
        prior = load(beliefs.alone, edge)
        for place in range(np.uint64(graph.joints.start[edge]), np.uint64(graph.joints.start[edge + 1])):
            joint = graph.joints.items[place]
            prior = least(prior, splat(joint.weight) + load(beliefs.pull, joint.partner))
        prior = most(prior, splat(0))
        prior = prior + (prior * load(beliefs.tilt, edge) >> splat(6))
        store(beliefs.belief, edge, load(beliefs.belief, edge) + prior - load(beliefs.prior, edge))
        store(beliefs.prior, edge, prior)


@inline_kernel
def _update_check(graph: Hypergraph, beliefs: Beliefs, check: int) -> None:
    """Tells each edge three quarters of the least certainty among the others, with the sign that fits."""
    zero, sign, edges = splat(0), load(beliefs.fired, check), graph.edges_at.items
    first, last = np.uint64(graph.edges_at.start[check]), np.uint64(graph.edges_at.start[check + 1])
    lowest = second = splat(graph.strongest_message)
    for place in range(first, last):
        told = load(beliefs.belief, edges[place]) - load(beliefs.messages, place)
        store(beliefs.messages, place, told)
        size, sign = most(told, zero - told), sign ^ told
        lowest, second = least(lowest, size), least(second, most(lowest, size))
    usual, own = lowest - (lowest >> splat(2)), second - (second >> splat(2))
    for place in range(first, last):
        told, edge = load(beliefs.messages, place), edges[place]
        flip = (sign ^ told) >> splat(15)
        message = (if_less(lowest, most(told, zero - told), usual, own) ^ flip) - flip
        store(beliefs.messages, place, message)
        store(beliefs.belief, edge, told + message)


@inline_kernel
def _give_pulls(beliefs: Beliefs, first: int, last: int, is_averaged: bool) -> None:
    for edge in range(first, last):
        belief, alone = load(beliefs.belief, edge), load(beliefs.alone, edge)
        # It can save no more than the edge costs anyway, which another of its partners may have lowered.
        other = alone + load(beliefs.prior, edge) >> splat(1)
        pull = most(least(belief - load(beliefs.prior, edge), other), splat(0) - other)
        store(beliefs.pull, edge, pull - (pull >> splat(2)))
        if is_averaged:
            store(beliefs.average, edge, load(beliefs.average, edge) + (belief >> splat(2)))


@inline_kernel
def find_unsettled(graph: Hypergraph, beliefs: Beliefs) -> None:
    for block in range(len(beliefs.unsettled)):
        beliefs.unsettled[block] = ZERO
    for check in range(len(graph.check_of)):
        parity, weakest = load(beliefs.fired, check), splat(_UNSURE)
        for edge in list_of(graph.edges_at, check):
            belief = load(beliefs.belief, edge)
            parity, weakest = parity ^ belief, least(weakest, most(belief, splat(0) - belief))
        beliefs.unsettled[graph.block_of[check]] |= negative_lanes(parity | weakest - splat(_UNSURE))
