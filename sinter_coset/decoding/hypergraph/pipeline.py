"""The hypergraph engine's steps in order. Sixteen shots share a pass of beliefs, which settles most of them.

The ensemble then works only round the blocks that did not settle, so a long shot costs by its length.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ONE, ZERO
from sinter_coset._numba.intrinsics import lowest_set_bit
from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, kernel
from sinter_coset._numba.lanes import LANES, load, negative_lanes, splat, store
from sinter_coset._numba.lists import NONE, OutOfRoom, append, items, list_of
from sinter_coset.decoding.core.answers import Results, add_edge, recall, remember
from sinter_coset.decoding.core.evidence.lists import Evidence, has_overlay
from sinter_coset.decoding.core.evidence.overlay import (
    Overlay,
    apply_overlay,
    change_of_weight,
    gather_overlay,
    remove_overlay,
)
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.memo import key_of
from sinter_coset.decoding.hypergraph.beliefs import Beliefs, find_unsettled, new_beliefs, propagate
from sinter_coset.decoding.hypergraph.ensemble import Plan, improve, odds_against, toggle
from sinter_coset.decoding.hypergraph.exact import Exact, look_up
from sinter_coset.decoding.hypergraph.members import Ensemble, Window, new_ensemble
from sinter_coset.decoding.hypergraph.tables import HEAVIEST_BELIEF, Hypergraph
from sinter_coset.model.shots import EventLists

ALWAYS = 1 << 62  # A cutoff that sends even the settled shots to the ensemble.
MAX_CHECKS = 32_768  # Of one basis in one window. A forest's bits then take 270 MB.
_SWEEPS = 8  # With five, a sixth more shots are left unsettled.
_MARGIN, LONGEST_WINDOW = 2, 9  # In blocks. A margin of 3 is a quarter slower, for no fewer errors.


class Workspace(NamedTuple):
    """One thread's scratch memory."""

    beliefs: Beliefs
    shots: Array  # A list of the shots in the lanes.
    believed: Array  # For each lane, a list of edges.
    ensemble: Ensemble
    overlay: Overlay
    weights: Array  # Of the edges, as an overlay leaves them.
    syndromes: Array


def widest_window(graph: Hypergraph) -> int:
    starts, blocks = graph.check_start, min(LONGEST_WINDOW, graph.check_start.shape[1] - 1)
    return int(np.max(starts[:, blocks:] - starts[:, :-blocks]))


def new_workspace(
    graph: Hypergraph, table: FaultTable, overlay: Overlay, most_checks: int, room: int
) -> Workspace:
    lists = np.zeros(LANES + 1, np.int64), np.zeros((LANES, len(graph.alone) + 1), np.uint32)
    ensemble = new_ensemble(graph, table, most_checks, room)
    return Workspace(
        new_beliefs(graph),
        *lists,
        ensemble,
        overlay,
        table.edges["weight"].copy(),
        np.zeros(len(graph.check_of), np.int64),
    )


@entry_point
def decode_shots(
    graph: Hypergraph,
    table: FaultTable,
    exact: Exact,
    work: Workspace,
    plan: Plan,
    lists: EventLists,
    evidence: Evidence,
    count: int,
    results: Results,
) -> tuple[int, int]:
    """Returns the first impossible shot and a check to blame, or NONE twice."""
    results.corrections.size[0] = work.shots[0] = 0
    for shot in range(count):
        fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
        if has_overlay(evidence, shot, fired) or not (
            look_up(exact, table, work.syndromes, fired, plan.wants_edges, results, shot)
            or recall(results, shot, _key(plan, results, fired))
        ):
            append(work.shots, shot)
        if work.shots[0] == LANES or (work.shots[0] and shot == count - 1):
            _believe(graph, table, work, lists, evidence)
            for lane in range(work.shots[0]):
                check = _finish(graph, table, work, plan, lists, evidence, lane, results)
                if check != NONE:
                    return work.shots[1 + lane], check
            work.shots[0] = 0
    return NONE, NONE


@inline_kernel
def _key(plan: Plan, results: Results, fired: Array) -> Bits:
    return ZERO if plan.wants_edges else key_of(results.memo, fired, int(plan.max_gap > 0))


@kernel
def _believe(
    graph: Hypergraph, table: FaultTable, work: Workspace, lists: EventLists, evidence: Evidence
) -> None:
    """Lists each lane's likely edges."""
    beliefs, overlay, has_overlays = work.beliefs, work.overlay, False
    for check in range(len(graph.check_of)):
        store(beliefs.fired, check, splat(0))
    for lane in range(work.shots[0]):
        shot, work.believed[lane, 0] = work.shots[1 + lane], 0
        fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
        for detector in fired:
            beliefs.fired[graph.check_of[detector], lane] = -1
        has_overlays |= _take_overlay(table, work, evidence, shot, fired)
        for edge in items(overlay.changed):
            weight = work.ensemble.pool.costs[edge] * graph.beliefs_per_unit
            beliefs.alone[edge, lane] = min(HEAVIEST_BELIEF, int(weight + 0.5))
            for check in list_of(graph.checks_of, edge)[: len(graph.check_of) * _is_inverted(overlay, edge)]:
                beliefs.fired[check, lane] ^= -1
        _drop_overlay(table, work)
    propagate(graph, beliefs, 0, graph.edge_start.shape[1] - 1, _SWEEPS)
    find_unsettled(graph, beliefs)
    for edge in range(graph.edge_start[1, -1]):
        lanes = negative_lanes(load(beliefs.belief, edge)) & (ONE << np.uint64(work.shots[0])) - ONE
        while lanes:
            append(work.believed[lowest_set_bit(lanes)], edge)
            lanes &= lanes - ONE
    for edge in range(len(graph.alone) if has_overlays else 0):
        store(beliefs.alone, edge, splat(graph.alone[edge]))


@kernel
def _take_overlay(table: FaultTable, work: Workspace, evidence: Evidence, shot: int, fired: Array) -> bool:
    if not has_overlay(evidence, shot, fired):
        return False
    gather_overlay(work.overlay, evidence, shot, fired)
    apply_overlay(table, work.overlay, work.weights, work.ensemble.pool.costs)
    for edge in items(work.overlay.changed):
        work.ensemble.loops.prices[edge] = work.ensemble.pool.costs[edge]
    return True


@kernel
def _drop_overlay(table: FaultTable, work: Workspace) -> None:
    for edge in items(work.overlay.changed):
        work.ensemble.loops.prices[edge] = table.faults[edge].weight
    remove_overlay(table, work.overlay, work.weights, work.ensemble.pool.costs)


@inline_kernel
def _is_inverted(overlay: Overlay, edge: int) -> bool:
    """Whether this shot's evidence overturns what the model presumes of the edge."""
    return (overlay.edges[edge].weight < 0) != overlay.edges[edge].is_presumed  # type: ignore[no-any-return]


@kernel
def _finish(
    graph: Hypergraph,
    table: FaultTable,
    work: Workspace,
    plan: Plan,
    lists: EventLists,
    evidence: Evidence,
    lane: int,
    results: Results,
) -> int:
    shot, correction, unsettled = work.shots[1 + lane], work.believed[lane], ZERO
    fired = lists.detectors[lists.starts[shot] : lists.starts[shot + 1]]
    is_special = _take_overlay(table, work, evidence, shot, fired)
    for lanes in work.beliefs.unsettled:
        unsettled |= lanes >> np.uint64(lane) & ONE
    if unsettled or plan.max_gap or plan.cutoff >= ALWAYS:
        check = _settle(graph, table, work, plan, lane, correction)
        if check != NONE:
            return check
        results.gaps[shot] = _measure_gap(graph, table, work, plan) if plan.max_gap else 0
        correction[0] = 0
        for edge in range(len(graph.alone)):
            if work.ensemble.is_held[edge]:
                append(correction, edge)
                work.ensemble.is_held[edge] = False
    _answer(graph, work, plan, correction, results, shot)
    if is_special:
        _drop_overlay(table, work)
    else:
        remember(results, shot, _key(plan, results, fired))
    return NONE


@kernel
def _settle(
    graph: Hypergraph, table: FaultTable, work: Workspace, plan: Plan, lane: int, believed: Array
) -> int:
    ensemble, blocks = work.ensemble, graph.edge_start.shape[1] - 1
    for check in range(len(graph.check_of)):
        ensemble.is_odd[check] = work.beliefs.fired[check, lane] < 0
    for edge in items(believed):
        toggle(graph, ensemble, edge)
    block = 0
    while block < blocks:
        if plan.cutoff < ALWAYS and not _is_unsettled(graph, work, lane, block):
            block += 1
            continue
        window = _window_from(graph, work, lane, block)
        if improve(graph, table, ensemble, plan, window, work.beliefs.average, lane) != NONE:
            # What lies before the window can rule out all that would explain it.
            window, widest = (
                Window(0, blocks),
                max(graph.check_start[0, -1], len(graph.check_of) - graph.check_start[0, -1]),
            )
            if len(ensemble.forest.edge_in) < widest <= MAX_CHECKS:
                raise OutOfRoom
            if widest > MAX_CHECKS:
                return graph.check_start[0, block]  # type: ignore[no-any-return]
            check = improve(graph, table, ensemble, plan, window, work.beliefs.average, lane)
            if check != NONE:
                return check
        block = blocks if window.high == blocks else window.high - _MARGIN
    return NONE


@kernel
def _is_unsettled(graph: Hypergraph, work: Workspace, lane: int, block: int) -> bool:
    is_unsettled = work.beliefs.unsettled[block] >> np.uint64(lane) & ONE != ZERO
    for basis in range(2):
        for check in range(graph.check_start[basis, block], graph.check_start[basis, block + 1]):
            is_unsettled |= work.ensemble.is_odd[check]
    return is_unsettled  # type: ignore[no-any-return]


@inline_kernel
def _window_from(graph: Hypergraph, work: Workspace, lane: int, block: int) -> Window:
    """It has a margin round this block, and round each later one that is unsettled and near enough."""
    blocks = graph.edge_start.shape[1] - 1
    if blocks <= LONGEST_WINDOW:
        return Window(0, blocks)
    low, high = max(0, block - _MARGIN), block + 1 + _MARGIN
    for later in range(block + 1, min(blocks, low + LONGEST_WINDOW - _MARGIN)):
        if later < high + 1 and _is_unsettled(graph, work, lane, later):
            high = later + 1 + _MARGIN
    return Window(low, min(blocks, high))


@kernel
def _measure_gap(graph: Hypergraph, table: FaultTable, work: Workspace, plan: Plan) -> int:
    blocks, odds, low = graph.edge_start.shape[1] - 1, 1e-300, 0
    for edge in range(graph.edge_start[1, -1], len(graph.alone)):
        odds += math.exp(-work.weights[edge] / table.units_per_nat)
    while low < blocks:
        high = min(blocks, low + LONGEST_WINDOW)
        odds += odds_against(graph, table, work.ensemble, plan, Window(low, high))
        low = blocks if high == blocks else high - _MARGIN
    return min(plan.max_gap, int(max(0.0, -math.log(odds)) * table.units_per_nat))


@inline_kernel
def _answer(
    graph: Hypergraph, work: Workspace, plan: Plan, correction: Array, results: Results, shot: int
) -> None:
    label, corrections, start = ZERO, results.corrections, results.corrections.size[0]
    for edges, is_overlay in ((items(correction), False), (items(work.overlay.changed), True)):
        for edge in edges:
            if not is_overlay or _is_inverted(work.overlay, edge):
                label ^= graph.labels[edge]
                if plan.wants_edges:
                    add_edge(corrections, edge)
    results.labels[shot] = label
    corrections.bounds[shot, 0], corrections.bounds[shot, 1] = start, corrections.size[0]
    if plan.wants_edges and work.overlay.changed[0]:
        results.reweighting[shot] = change_of_weight(
            work.overlay, corrections.edges[start : corrections.size[0]]
        )
