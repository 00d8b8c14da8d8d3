"""The hypergraph engine's steps in order, for a batch of shots.

Sixteen shots at a time share belief propagation, each in a lane of its own. A shot leaves its lane once its
beliefs have settled or ceased to gain, and the next takes its place. Lanes never affect each other.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, kernel, record
from sinter_coset._numba.lanes import LANES, load, negative_lanes, new_vectors, splat, store
from sinter_coset._numba.lists import NONE, append, empty, items, length, list_of
from sinter_coset.decoding.core import edge_set
from sinter_coset.decoding.core.answers import Results, add_edge, recall, remember
from sinter_coset.decoding.core.doubts import Parts
from sinter_coset.decoding.core.edge_set import clear_edges, compact, cover
from sinter_coset.decoding.core.evidence.lists import Evidence, has_overlay
from sinter_coset.decoding.core.evidence.overlay import (
    Overlay,
    apply_overlay,
    change_of_weight,
    gather_overlay,
    remove_overlay,
)
from sinter_coset.decoding.core.fault_table import HEAVIEST, FaultTable, Symptoms
from sinter_coset.decoding.core.fewest import MOST_FAULTS, count_apart, find_fewer, new_stack
from sinter_coset.decoding.core.memo import key_of
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.beliefs import (
    Beliefs,
    find_unsettled,
    forget,
    look_again,
    new_beliefs,
    propagate,
)
from sinter_coset.decoding.hypergraph.ensemble import SearchPlan
from sinter_coset.decoding.hypergraph.exact import Exact, look_up
from sinter_coset.decoding.hypergraph.gap import odds_against
from sinter_coset.decoding.hypergraph.members import RegionEnsemble, new_ensemble
from sinter_coset.decoding.hypergraph.parts import settle_parts
from sinter_coset.decoding.hypergraph.regions import UNLIMITED, as_belief, toggle
from sinter_coset.decoding.hypergraph.settling import explain_clusters, resolve_doubts
from sinter_coset.decoding.hypergraph.short_loops import ShortLoops
from sinter_coset.decoding.hypergraph.tables import Hypergraph, Tanner
from sinter_coset.model.shots import EventLists

_LANE = record(shot=np.int64, rounds=np.int64, fewest_odd=np.int64, last_gain=np.int64)


class Model(NamedTuple):
    """All that the kernels read and never write."""

    graph: Hypergraph
    table: FaultTable
    gap_table: FaultTable  # This differs only if the observables do not tell cosets apart.
    exact: Exact
    symptoms: Symptoms
    short_loops: ShortLoops  # These are listed only once a gap has been asked for.
    search_depths: Array  # A correction of k faults gets a search for up to search_depths[k].


class SearchWorkspace(NamedTuple):
    """One thread's scratch memory."""

    beliefs: Beliefs
    lanes: Array
    is_busy: Array  # This one vector is -1 in the lanes that go on with their shots.
    num_odd: Array  # This one vector counts each lane's odd checks.
    unsettled: Array  # Each check has a bit for each lane.
    seeds: Array  # This and the next are lists of checks.
    doubts: Array
    ensemble: RegionEnsemble
    overlay: Overlay
    weights: Array  # These are the edges' weights, as an overlay leaves them.
    syndromes: Array  # The exact table uses one for each part.
    stack: Array  # The search for fewer faults uses this and the next.
    is_odd: Array


def new_workspace(model: Model, overlay: Overlay, most_checks: int) -> SearchWorkspace:
    graph, checks = model.graph, len(model.graph.check_of)
    beliefs = new_beliefs(graph.tanner)
    beliefs.alone[: len(graph.alone)] = graph.alone[:, None]
    return SearchWorkspace(
        beliefs,
        np.zeros(LANES, _LANE),
        is_busy=new_vectors(1),
        num_odd=new_vectors(1),
        unsettled=np.zeros(checks, np.uint16),
        seeds=np.zeros(checks + 1, np.uint32),
        doubts=np.zeros(checks + 16 * most_checks, np.uint32),
        ensemble=new_ensemble(graph, model.table, most_checks),
        overlay=overlay,
        weights=model.table.edges["weight"].copy(),
        syndromes=np.zeros(checks, np.int64),
        stack=new_stack(),
        is_odd=np.zeros(checks, np.bool_),
    )


@entry_point
def decode_shots(
    model: Model,
    work: SearchWorkspace,
    plan: SearchPlan,
    lists: EventLists,
    evidence: Evidence,
    shots: Array,
    parts: Parts,
    results: Results,
) -> tuple[int, int]:
    """Decodes the chosen shots of the lists, and settles the parts that the graph engine doubts.

    Returns the first shot that cannot be decoded and the check to blame, or NONE twice.
    """
    tanner, taken, failed, blame = model.graph.tanner, 0, NONE, NONE
    results.corrections.size[0] = 0
    if len(parts.records):
        settle_parts(model.graph, model.table, work.ensemble, plan, parts, work.doubts, results.corrections)
    store(work.is_busy, 0, splat(0))
    while True:
        is_kept = load(work.is_busy, 0)
        for lane in range(LANES):
            while not work.is_busy[0, lane] and taken < len(shots) and failed == NONE:
                shot, taken = shots[taken], taken + 1
                if not _answer_at_once(model, work, plan, lists, evidence, shot, results):
                    _start_lane(model, work, plan, lists, evidence, shot, lane)
        if not negative_lanes(load(work.is_busy, 0)):
            return failed, blame
        if negative_lanes(load(work.is_busy, 0) ^ is_kept):
            store(work.num_odd, 0, is_kept)
            forget(tanner, work.beliefs, work.num_odd)
        empty(work.ensemble.pin.edges)
        propagate(tanner, work.beliefs, work.ensemble.pin, plan.has_own_joints)
        look_again(tanner, work.beliefs)
        find_unsettled(tanner, work.beliefs, work.unsettled, work.num_odd)
        for lane in range(LANES):
            if work.is_busy[0, lane] and _is_finished(tanner, work, lane):
                check = _finish(model, work, plan, lists, evidence, lane, results)
                work.is_busy[0, lane] = 0
                if check != NONE and plan.is_lenient:
                    results.gaps[work.lanes[lane].shot] = NONE
                elif check != NONE and (failed == NONE or work.lanes[lane].shot < failed):
                    failed, blame = work.lanes[lane].shot, check


@inline_kernel
def _answer_at_once(
    model: Model,
    work: SearchWorkspace,
    plan: SearchPlan,
    lists: EventLists,
    evidence: Evidence,
    shot: int,
    results: Results,
) -> bool:
    """Answers from the exact table or from memory, and returns whether it could."""
    fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
    if has_overlay(evidence, shot, fired):
        return False
    if look_up(model.exact, model.table, work.syndromes, fired, plan.wants_edges, results, shot):
        return True
    return recall(results, shot, _key(plan, results, fired))


@inline_kernel
def _key(plan: SearchPlan, results: Results, fired: Array) -> Bits:
    """Returns the key for a shot's answer under this plan, or zero if it cannot be remembered."""
    return ZERO if plan.wants_edges else key_of(results.memo, fired, int(plan.max_gap > 0))


@kernel
def _start_lane(
    model: Model,
    work: SearchWorkspace,
    plan: SearchPlan,
    lists: EventLists,
    evidence: Evidence,
    shot: int,
    lane: int,
) -> None:
    """Gives a lane a shot's detection events, and its own priors if it has any."""
    graph, beliefs, state, costs = model.graph, work.beliefs, work.lanes[lane], work.ensemble.pool.costs
    state.shot, state.rounds, state.fewest_odd, state.last_gain = shot, 0, UNLIMITED, 0
    work.is_busy[0, lane] = -1
    for check in range(len(graph.check_of)):
        beliefs.fired[check, lane] = 0
    fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
    for detector in fired:
        beliefs.fired[graph.check_of[detector], lane] = -1
    is_special = _take_overlay(model.table, work, evidence, shot, fired)
    for edge in items(work.overlay.changed):
        beliefs.alone[edge, lane] = as_belief(graph, costs[edge])
        if _is_inverted(work.overlay, edge):
            for check in list_of(graph.tanner.checks_of, edge):
                beliefs.fired[check, lane] ^= -1
    if plan.has_own_joints:
        for place, shared in enumerate(model.table.shared.items):
            beliefs.joint_weights[place, lane] = as_belief(graph, costs[shared.fault])
    if is_special:
        _drop_overlay(model.table, work, evidence, shot)


@inline_kernel
def _is_finished(tanner: Tanner, work: SearchWorkspace, lane: int) -> bool:
    """Counts a round of sweeps, and returns whether more would be unlikely to gain."""
    state, num_odd = work.lanes[lane], work.num_odd[0, lane]
    state.rounds += 1
    if num_odd < (1 if tanner.ln_two else tuning.GAIN) * state.fewest_odd:
        state.fewest_odd, state.last_gain = num_odd, state.rounds
    # Where the graph is like a tree, beliefs can stand nearly still for a long time and then converge.
    patience = tuning.TREE_PATIENCE if tanner.ln_two and num_odd > tuning.FEW_ODD_CHECKS else 1
    is_sparse = not tanner.ln_two and num_odd * tuning.EDGES_PER_ODD_CHECK < tanner.edge_start[2]
    return num_odd == 0 or is_sparse or state.rounds - state.last_gain >= patience


@kernel
def _take_overlay(
    table: FaultTable, work: SearchWorkspace, evidence: Evidence, shot: int, fired: Array
) -> bool:
    """Gives the faults this shot's own costs, and returns whether it has any."""
    if not has_overlay(evidence, shot, fired):
        return False
    overlay, costs = work.overlay, work.ensemble.pool.costs
    gather_overlay(overlay, evidence, shot, fired)
    apply_overlay(table, overlay, work.weights, costs)
    for given in list_of(evidence.weights, shot):
        if given.index >= len(table.edges):
            costs[given.index - len(table.edges)] = int(min(given.value * overlay.units, HEAVIEST))
    for edge in items(overlay.changed):
        work.ensemble.loops.prices[edge] = costs[edge]
    return True


@kernel
def _drop_overlay(table: FaultTable, work: SearchWorkspace, evidence: Evidence, shot: int) -> None:
    """Undoes `_take_overlay`."""
    costs = work.ensemble.pool.costs
    for edge in items(work.overlay.changed):
        work.ensemble.loops.prices[edge] = table.faults[edge].weight
    remove_overlay(table, work.overlay, work.weights, costs)
    for given in list_of(evidence.weights, shot):
        if given.index >= len(table.edges):
            costs[given.index - len(table.edges)] = table.faults[given.index - len(table.edges)].weight


@inline_kernel
def _is_inverted(overlay: Overlay, edge: int) -> bool:
    """Returns whether this shot's evidence overturns what the model presumes of the edge."""
    return (overlay.edges[edge].weight < 0) != overlay.edges[edge].is_presumed  # type: ignore[no-any-return]


@kernel
def _finish(
    model: Model,
    work: SearchWorkspace,
    plan: SearchPlan,
    lists: EventLists,
    evidence: Evidence,
    lane: int,
    results: Results,
) -> int:
    """Takes a shot from its beliefs to its results, and leaves the lane's priors as the model has them.

    Returns a check to blame, or NONE.
    """
    graph, table, ensemble, shot = model.graph, model.table, work.ensemble, work.lanes[lane].shot
    fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
    is_special = _take_overlay(table, work, evidence, shot, fired)
    _take_beliefs(graph, work, lane)
    blame = explain_clusters(graph, table, ensemble, plan, work.seeds, work.doubts)
    if blame == NONE:
        if not is_special:
            _try_fewer_faults(model, work, fired)
        resolve_doubts(graph, table, ensemble, plan, work.doubts)
        compact(ensemble.correction.edges)
        results.gaps[shot] = _measure_gap(model, work, plan) if plan.max_gap else 0
        _answer(graph, work, plan, results, shot)
    if is_special:
        for edge in items(work.overlay.changed):
            work.beliefs.alone[edge, lane] = graph.alone[edge]
        _drop_overlay(table, work, evidence, shot)
    elif blame == NONE:
        remember(results, shot, _key(plan, results, fired))
    return blame


@inline_kernel
def _take_beliefs(graph: Hypergraph, work: SearchWorkspace, lane: int) -> None:
    """Starts the correction from the edges that a lane believes in. Its unsettled checks become seeds.

    A tie in an idle basis can hardly change the prediction, so there only the odd checks do.
    """
    correction, beliefs = work.ensemble.correction, work.beliefs
    clear_edges(correction.edges)
    empty(work.seeds)
    empty(work.doubts)
    for check in range(len(graph.check_of)):
        correction.is_odd[check] = beliefs.fired[check, lane] < 0
    for edge in range(graph.tanner.edge_start[2]):
        correction.beliefs[edge] = beliefs.average[edge, lane]
        if beliefs.belief[edge, lane] < 0:
            toggle(graph, correction, edge)
    for check in range(len(graph.check_of)):
        if work.unsettled[check] >> lane & 1 and (correction.is_odd[check] or not graph.is_idle[check]):
            append(work.seeds, check)


@inline_kernel
def _try_fewer_faults(model: Model, work: SearchWorkspace, fired: Array) -> None:
    """Searches exactly for a lighter explanation with fewer faults, which keeps the code's distance.

    If there is one, it becomes the correction, and the ensemble is asked to look at it.
    """
    table, pool, edges = model.table, work.ensemble.pool, work.ensemble.correction.edges
    if not 0 < len(fired) <= table.widest * MOST_FAULTS:
        return
    compact(edges)
    faults, found, weight = pool.spare[0], pool.spare[1], 0
    cover(table, pool.costs, edges, faults)
    for fault in items(faults):
        weight += pool.costs[fault]
    deepest = model.search_depths[min(length(faults), len(model.search_depths) - 1)]
    fewest = (len(fired) - 1) // table.widest + 1
    if deepest > 2:
        fewest = max(fewest, count_apart(table, work.is_odd, fired))
    for most in range(fewest, deepest + 1):
        find_fewer(
            table,
            model.symptoms,
            pool.costs,
            work.stack,
            work.is_odd,
            fired,
            most,
            weight,
            tuning.MOST_SEARCH_STEPS,
            found,
        )
        if length(found):
            edge_set.load(table, edges, found)
            for edge in items(edges.listed):
                work.ensemble.correction.beliefs[edge] = 0
            append(work.doubts, model.graph.check_of[fired[0]])
            return


@inline_kernel
def _measure_gap(model: Model, work: SearchWorkspace, plan: SearchPlan) -> int:
    """Returns the shot's gap. The faults that no detector sees count against it too."""
    graph, table = model.graph, model.gap_table
    odds = 1e-300 + odds_against(graph, table, work.ensemble, plan, model.short_loops, work.doubts)
    for edge in range(graph.tanner.edge_start[2], len(graph.alone)):
        odds += math.exp(-work.weights[edge] / table.units_per_nat)
    return min(plan.max_gap, int(max(0.0, -math.log(odds)) * table.units_per_nat))


@inline_kernel
def _answer(graph: Hypergraph, work: SearchWorkspace, plan: SearchPlan, results: Results, shot: int) -> None:
    """Writes the label of the correction and of the edges that the overlay inverts, and those if wanted."""
    label, corrections, start = ZERO, results.corrections, results.corrections.size[0]
    for edges, is_overlay in ((work.ensemble.correction.edges.listed, False), (work.overlay.changed, True)):
        for edge in items(edges):
            if not is_overlay or _is_inverted(work.overlay, edge):
                label ^= graph.labels[edge]
                if plan.wants_edges:
                    add_edge(corrections, edge)
    results.labels[shot] = label
    corrections.bounds[shot, 0], corrections.bounds[shot, 1] = start, corrections.size[0]
    if plan.wants_edges and length(work.overlay.changed):
        results.reweighting[shot] = change_of_weight(
            work.overlay, corrections.edges[start : corrections.size[0]]
        )
