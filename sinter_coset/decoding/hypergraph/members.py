"""A member of the ensemble: its own priorities, and the correction that its forests give."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ONE
from sinter_coset._numba.jit import Array, Bits, kernel, view_kernel
from sinter_coset._numba.lanes import LANES, load, new_vectors, splat, store
from sinter_coset._numba.lists import NONE, items, list_of
from sinter_coset.decoding.core.edge_set import EdgeSet, clear_edges, flip, new_edge_set
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.splicing import Pool, new_pool
from sinter_coset.decoding.core.vote import MAX_COSETS, lightest_coset
from sinter_coset.decoding.hypergraph.beliefs import Beliefs, new_beliefs, propagate
from sinter_coset.decoding.hypergraph.forests import (
    Forest,
    eliminate,
    grow,
    new_forest,
    plant,
    rank_edges,
    unexplained,
)
from sinter_coset.decoding.hypergraph.loops import Loops, keep_loop, new_loops
from sinter_coset.decoding.hypergraph.tables import HEAVIEST_BELIEF, Hypergraph

FIXED = 8 * HEAVIEST_BELIEF  # A belief that nothing overturns.
_TILT, _NUM_TILTS = (
    26,
    4096,
)  # In 64ths of a prior. With less the members are alike; with more, poor.
_SWEEPS = 6  # Eight take a fifth longer, and make no fewer errors.
_SHUNNING = 24  # In 64ths too.
_LEAST_EDGES, _EDGES_PER_EVENT = (
    32,
    4,
)  # That a forest looks at. More close more loops, at a cost in proportion.

# A member may use edges that reach past its window, or not, or also look on until it closes a logical loop.
OPEN, CLOSED, SEEKING = range(3)


class Window(NamedTuple):
    low: int
    high: int


class Ensemble(NamedTuple):
    """One thread's scratch memory."""

    is_held: Array  # The shot's correction so far, for each edge.
    is_odd: Array  # The checks that it leaves unexplained.
    member: EdgeSet
    beliefs: Beliefs
    forest: Forest
    loops: Loops
    pool: Pool
    every: Array  # The numbers of the edges.
    shortlists: Array  # For each basis, a list of the edges that some member believes in.
    solved: Array  # A list of edges.
    released: Array  # Another.
    scores: Array  # Of each coset on the ballot.


def new_ensemble(graph: Hypergraph, table: FaultTable, most_checks: int, room: int) -> Ensemble:
    edges, checks = len(graph.alone), len(graph.check_of)
    return Ensemble(
        np.zeros(edges, np.bool_),
        np.zeros(checks, np.bool_),
        new_edge_set(table),
        new_beliefs(graph),
        new_forest(edges, most_checks),
        new_loops(table, max(1 << 18, 64 * most_checks)),
        new_pool(table, max(room // 16, 4 * most_checks)),
        np.arange(edges, dtype=np.uint32),
        np.zeros((2, edges + 1), np.uint32),
        np.zeros(2 * most_checks + 1, np.uint32),
        np.zeros(edges + 1, np.uint32),
        np.zeros(MAX_COSETS, np.int64),
    )


def new_tilts(seed: int) -> Array:
    tilts = new_vectors(_NUM_TILTS)
    tilts[:] = (np.random.PCG64(seed).random_raw(tilts.shape) % np.uint64(2 * _TILT + 1)).astype(int) - _TILT
    return tilts


@kernel
def build_member(
    graph: Hypergraph,
    table: FaultTable,
    work: Ensemble,
    window: Window,
    beliefs: Array,
    lane: int,
    kind: int,
) -> int:
    """Leaves its edges in `member`, and keeps its loops. Returns a check that none explain, or NONE."""
    forest, work.loops.recent[0], work.solved[0] = work.forest, 0, 0
    for basis in range(2):
        checks, every = graph.check_start[basis], _edges_in(graph, work, window, basis)
        wanted = _LEAST_EDGES + _EDGES_PER_EVENT * plant(
            forest, work.is_odd, checks[window.low], checks[window.high]
        )
        wanted += wanted // 2 * (kind == OPEN)  # The first member must see any near rival by itself.
        rank_edges(
            forest,
            beliefs,
            lane,
            every if kind == OPEN else items(work.shortlists[basis]),
            wanted * (1 + 2 * (kind == SEEKING)),
        )
        position, has_rival = 0, kind != SEEKING
        while position < forest.order[0] and (position < wanted or not has_rival):
            position += 1
            edge = forest.order[position]
            if (kind == OPEN or graph.last_block[edge] < window.high) and not grow(
                graph.checks_of, forest, edge
            ):
                has_rival |= keep_loop(graph, table, work.loops, forest, edge, window.high)
        if unexplained(forest) != NONE:
            rank_edges(forest, beliefs, lane, every, len(every))
            for edge in items(forest.order):
                is_free = kind == OPEN or graph.last_block[edge] < window.high
                if is_free and grow(graph.checks_of, forest, edge) and unexplained(forest) == NONE:
                    break
            if unexplained(forest) != NONE:
                return unexplained(forest)
        eliminate(forest, work.solved)
    clear_edges(work.member)
    for edge in items(work.solved):
        flip(work.member, edge)
    return NONE


@view_kernel
def _edges_in(graph: Hypergraph, work: Ensemble, window: Window, basis: int) -> Array:
    return work.every[graph.edge_start[basis, window.low] : graph.edge_start[basis, window.high]]


@kernel
def fix_surroundings(graph: Hypergraph, work: Ensemble, window: Window) -> None:
    """The window's checks see only what is left to explain, so every other edge is absent to them."""
    beliefs, last = work.beliefs, graph.edge_start.shape[1] - 1
    for basis in range(2):
        starts = graph.edge_start[basis]
        for edge in range(starts[max(0, window.low - 1)], starts[min(last, window.high + 1)]):
            is_free = starts[window.low] <= edge and graph.last_block[edge] < window.high
            weight = min(HEAVIEST_BELIEF, int(work.pool.costs[edge] * graph.beliefs_per_unit + 0.5))
            store(beliefs.alone, edge, splat(weight if is_free else HEAVIEST_BELIEF))
            store(beliefs.belief, edge, splat(FIXED))
            store(beliefs.pull, edge, splat(-weight if work.is_held[edge] else weight))
        for check in range(graph.check_start[basis, window.low], graph.check_start[basis, window.high]):
            store(beliefs.fired, check, splat(-1 if work.is_odd[check] else 0))


@kernel
def believe(
    graph: Hypergraph,
    table: FaultTable,
    work: Ensemble,
    window: Window,
    tilts: Array,
    key: Bits,
    shuns: bool,
) -> None:
    """Gives sixteen members their priorities. Half may shun the leader's edges, to bring out its rivals."""
    for basis in range(2):
        for edge in _edges_in(graph, work, window, basis):
            store(work.beliefs.tilt, edge, load(tilts, graph.keys[edge] * (key | ONE) >> np.uint64(52)))
    for fault in items(work.pool.best[lightest_coset(work.pool.ballot)[0]]):
        for edge in list_of(table.edges_of, fault):
            for lane in range(LANES // 2, LANES if shuns else 0):
                work.beliefs.tilt[edge, lane] += _SHUNNING
    propagate(graph, work.beliefs, window.low, window.high, _SWEEPS)

    # A shortlist spares each member a pass over all the edges.
    average, lowest = work.beliefs.average, work.beliefs.prior
    for basis in range(2):
        every = _edges_in(graph, work, window, basis)
        for edge in every:
            belief = average[edge, 0]
            for lane in range(1, LANES):
                belief = min(belief, average[edge, lane])
            lowest[edge, 0] = belief
        events = 0
        for check in range(graph.check_start[basis, window.low], graph.check_start[basis, window.high]):
            events += work.is_odd[check]
        rank_edges(work.forest, lowest, 0, every, 3 * (_LEAST_EDGES + _EDGES_PER_EVENT * events))
        for place in range(work.forest.order[0] + 1):
            work.shortlists[basis, place] = work.forest.order[place]
