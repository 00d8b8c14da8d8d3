"""A member of the ensemble: its own priorities, and the correction that its forests give."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ONE, ZERO, copy_words, keyed_hash
from sinter_coset._numba.intrinsics import bit_count
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset._numba.lanes import LANES, load, new_vectors, splat, store
from sinter_coset._numba.lists import NONE, append, empty, items, length, list_of
from sinter_coset.decoding.core.edge_set import EdgeSet, clear_edges, flip, new_edge_set
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.splicing import Pool, new_pool
from sinter_coset.decoding.core.vote import MAX_COSETS, lightest_coset
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.beliefs import Beliefs, Pin, forget, new_beliefs, new_pin, propagate
from sinter_coset.decoding.hypergraph.forests import (
    EliminatedForest,
    eliminate,
    grow,
    new_forest,
    plant,
    rank_edges,
    unexplained,
)
from sinter_coset.decoding.hypergraph.light_loops import LONGEST
from sinter_coset.decoding.hypergraph.loops import Loops, keep_loop, new_loops
from sinter_coset.decoding.hypergraph.regions import Correction, TannerRegion, new_region
from sinter_coset.decoding.hypergraph.tables import Hypergraph

_TILT_BITS = 12  # The table of random tilts has 2 to this power rows.


class RegionEnsemble(NamedTuple):
    """One thread's scratch memory for the region that is being decoded."""

    region: TannerRegion
    correction: Correction
    member: EdgeSet
    beliefs: Beliefs
    pin: Pin
    forest: EliminatedForest
    loops: Loops
    pool: Pool
    every: Array  # These are the numbers from 0, one for each edge.
    shortlists: Array  # Each basis has a list of the edges that some member believes in.
    solved: Array  # This lists the edges that a member's forests have chosen.
    scores: Array  # Each coset on the ballot has one, after a vote.
    parities: Array  # Each lane pins the parity of the label bits that are set in its word.
    guides: Array  # Some forced lanes each have a row of faults, which make a logical loop to start from.
    no_lanes: Array  # This is one vector of zeros.


def new_ensemble(graph: Hypergraph, table: FaultTable, most_checks: int) -> RegionEnsemble:
    """Its forests can hold this many checks of one basis."""
    edges = len(graph.alone)
    return RegionEnsemble(
        new_region(graph.tanner),
        Correction(new_edge_set(table), np.zeros(len(graph.check_of), np.bool_), np.zeros(edges, np.int16)),
        new_edge_set(table),
        new_beliefs(graph.tanner),
        new_pin(edges),
        new_forest(edges, most_checks),
        new_loops(table, max(1 << 18, 64 * most_checks)),
        new_pool(table, 16 * most_checks + 64),
        every=np.arange(edges, dtype=np.uint32),
        shortlists=np.zeros((2, edges + 1), np.uint32),
        solved=np.zeros(2 * most_checks + 1, np.uint32),
        scores=np.zeros(MAX_COSETS, np.int64),
        parities=np.zeros(LANES, np.uint64),
        guides=np.zeros((3 * tuning.FORCED_MEMBERS // 4, LONGEST + 1), np.int64),
        no_lanes=new_vectors(1),
    )


def new_tilts(seed: int) -> Array:
    tilts = new_vectors(1 << _TILT_BITS)
    draws = np.random.PCG64(seed).random_raw(tilts.shape) % np.uint64(2 * tuning.TILT + 1)
    tilts[:] = draws.astype(int) - tuning.TILT
    return tilts


@kernel
def build_member(
    graph: Hypergraph,
    table: FaultTable,
    work: RegionEnsemble,
    beliefs: Array,
    lane: int,
    is_first: bool,
    seeks_rival: bool,
) -> int:
    """Solves the region by ordered statistics on one lane's beliefs, and keeps the loops that this closes.

    The solution is left in `member`. A first member ranks all the region's edges, and the others only the
    shortlists. One that seeks a rival looks further down the ranking, until it has closed a logical loop.
    Returns a local check that no edges can explain, or NONE.
    """
    forest, region, local = work.forest, work.region, work.region.tanner
    empty(work.loops.recent)
    empty(work.solved)
    for basis in range(2):
        every = work.every[local.edge_start[basis] : local.edge_start[basis + 1]]
        wanted = _edges_wanted(
            plant(forest, region.is_odd, local.check_start[basis], local.check_start[basis + 1])
        )
        if is_first:  # It must see any near rival by itself.
            wanted += wanted // 2
        if seeks_rival:
            wanted = _widened(wanted, len(every))
        among = every if is_first else items(work.shortlists[basis])
        rank_edges(forest, beliefs, lane, among, len(among) if seeks_rival else wanted)
        has_rival = not seeks_rival
        for position, edge in enumerate(items(forest.order)):
            if position >= wanted and has_rival:
                break
            if not grow(local.checks_of, forest, edge):
                has_rival |= keep_loop(graph, table, work.loops, forest, edge, region.edges)
        if unexplained(forest) != NONE:
            rank_edges(forest, beliefs, lane, every, len(every))
            for edge in items(forest.order):
                if grow(local.checks_of, forest, edge) and unexplained(forest) == NONE:
                    break
            if unexplained(forest) != NONE:
                return unexplained(forest)
        eliminate(forest, work.solved)
    clear_edges(work.member)
    for edge in items(work.solved):
        flip(work.member, region.edges[edge])
    return NONE


@inline_kernel
def _edges_wanted(num_events: int) -> int:
    """Returns how many of the likeliest edges a forest looks at."""
    return tuning.LEAST_EDGES + tuning.EDGES_PER_EVENT * num_events


@inline_kernel
def _widened(wanted: int, num_edges: int) -> int:
    """Returns how many edges a forced member looks at: more than usual, and more again if there are many."""
    least = tuning.FORCED_WIDTH * wanted
    return max(least, min(num_edges // 5, tuning.FORCED_WIDTH * least))


@kernel
def believe(
    graph: Hypergraph, table: FaultTable, work: RegionEnsemble, tilts: Array, key: Bits, is_forced: bool
) -> None:
    """Gives sixteen members their priorities, by belief propagation on priors that each tilts its own way.

    Forced members get one more check, which the leader's coset breaks.
    """
    local, beliefs = work.region.tanner, work.beliefs
    for edge in range(local.edge_start[2]):
        row = graph.keys[work.region.edges[edge]] * (key | ONE) >> np.uint64(64 - _TILT_BITS)
        store(beliefs.tilt, edge, load(tilts, row))
    for check in range(local.check_start[2]):
        store(beliefs.fired, check, splat(-1 if work.region.is_odd[check] else 0))
    empty(work.pin.edges)
    if is_forced:
        _pin_lanes(table, work, key)
        # The pinned check scatters the members by itself, so they take three quarters of the tilt.
        for edge in range(local.edge_start[2]):
            store(beliefs.tilt, edge, load(beliefs.tilt, edge) * splat(3) >> splat(2))
        _tilt_toward_guides(table, work)
    forget(local, beliefs, work.no_lanes)
    propagate(local, beliefs, work.pin, False)
    _make_shortlists(work, is_forced)


@inline_kernel
def _pin_lanes(table: FaultTable, work: RegionEnsemble, key: Bits) -> None:
    """Gives each lane a parity of the observables that must differ from the leader's.

    The parities are random, so any rival differs in half of them, however many observables there are.
    """
    pin, region, flipped = work.pin, work.region, ZERO
    for edge in range(region.tanner.edge_start[2]):
        label = table.faults[region.edges[edge]].label
        if label:
            append(pin.edges, edge)
            flipped = flipped | label
    leader = work.pool.ballot[lightest_coset(work.pool.ballot)[0]].label
    for lane in range(LANES):
        # A parity of no observables could never differ.
        parity = keyed_hash(key, lane) & flipped
        if not parity:
            parity = flipped
        guide = _label_of_guide(table, work.guides, lane)
        if guide and not bit_count(guide & parity) & 1:
            parity = parity ^ (guide & ~(guide - ONE))
        work.parities[lane] = parity
        pin.fired[0, lane] = 0 if bit_count(leader & parity) & 1 else -1
    pinned = items(pin.edges)
    for place in range(len(pinned)):
        store(pin.messages, place, splat(0))
        label = table.faults[region.edges[pinned[place]]].label
        for lane in range(LANES):
            pin.is_in[place, lane] = -(bit_count(label & work.parities[lane]) & 1)


@inline_kernel
def _label_of_guide(table: FaultTable, guides: Array, lane: int) -> Bits:
    """Returns the label of a lane's guide, or zero if it has none."""
    label = ZERO
    if lane < len(guides):
        for fault in guides[lane, :-1]:
            if fault != NONE:
                label ^= table.faults[fault].label
    return label


@inline_kernel
def _tilt_toward_guides(table: FaultTable, work: RegionEnsemble) -> None:
    """Makes the edges of each lane's guide cheap in that lane."""
    for lane in range(len(work.guides)):
        for fault in work.guides[lane, :-1]:
            if fault != NONE:
                for edge in list_of(table.edges_of, fault):
                    if work.region.at_edge[edge].local != NONE:
                        work.beliefs.tilt[work.region.at_edge[edge].local, lane] = -2 * tuning.TILT


@inline_kernel
def _make_shortlists(work: RegionEnsemble, is_forced: bool) -> None:
    """Lists the edges that any lane ranks high, which spares each member a pass over all the edges."""
    region, local, average = work.region, work.region.tanner, work.beliefs.average
    for edge in range(local.edge_start[2]):
        belief = average[edge, 0]
        for lane in range(1, LANES):
            belief = min(belief, average[edge, lane])
        region.beliefs[edge, 0] = belief
    for basis in range(2):
        num_events = 0
        for is_odd in region.is_odd[local.check_start[basis] : local.check_start[basis + 1]]:
            num_events += is_odd
        every = work.every[local.edge_start[basis] : local.edge_start[basis + 1]]
        wanted = _edges_wanted(num_events)
        longest = _widened(wanted, len(every)) if is_forced else wanted
        rank_edges(work.forest, region.beliefs, 0, every, longest + 2 * wanted)
        copy_words(work.forest.order[: length(work.forest.order) + 1], work.shortlists[basis])
