"""The steps of `coset_ensemble` in order, for a batch of shots."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.core.answers import Corrections, Results, recall, remember
from sinter_coset.decoding.core.evidence.lists import Evidence, has_overlay
from sinter_coset.decoding.core.memo import Memo, key_of
from sinter_coset.decoding.core.vote import UNSEEN
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.forests.exploration import (
    Ensemble,
    adopt,
    explore,
    new_ensemble,
    peel_cluster,
)
from sinter_coset.decoding.graphlike.forests.region import Region, gather_region, new_region
from sinter_coset.decoding.graphlike.matching.compression import compress, release, unexplained_detector
from sinter_coset.decoding.graphlike.matching.gap import (
    LoopSearch,
    cluster_gap,
    mark_near_tie,
    new_loop_search,
)
from sinter_coset.decoding.graphlike.matching.links import Pairing, new_pairing
from sinter_coset.decoding.graphlike.matching.matcher import cluster_pairs, pair_events
from sinter_coset.decoding.graphlike.matching.patches import (
    Deferred,
    defer_patches,
    defer_whole,
    new_deferred,
)
from sinter_coset.decoding.graphlike.matching.shot import Shot, new_shot
from sinter_coset.decoding.graphlike.matching.suspects import Harmful, list_suspects
from sinter_coset.decoding.graphlike.matching.tracing import trace_merges
from sinter_coset.decoding.graphlike.matching.union_find import grow_clusters
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR
from sinter_coset.model.shots import EventLists


class Plan(NamedTuple):
    """The settings of one call, with weights in the table's units."""

    candidates: int
    seed: Bits
    is_union_find: bool  # Clusters only grow, and there is no ensemble.
    cutoff: int  # Clusters on a logical loop lighter than this go to the forests.
    defer_below: int  # Clusters on a lighter loop go to the correlated ensemble. From FAR, whole shots do.
    overlay_members: (
        int  # It runs `candidates` after its first, but this many for a shot with its own weights.
    )
    is_correlated: bool
    is_asked_to_correlate: bool  # The plain name may use correlations too, but in fewer shots.
    hands_on: bool  # Suspect shots and near ties are noted for the hypergraph engine.
    near_tie: int  # The correlated ensemble's lead is in doubt below this.
    most_parts: int  # A shot that is in doubt at this many places is handed on whole.
    max_gap: int  # 0 if gaps are not wanted.
    wants_edges: bool
    keeps_all: bool  # Decode even the components that cannot change the prediction.

    @property
    def is_bare(self) -> bool:
        """Whether it asks only for the plain ensemble's predictions."""
        return not (self.is_union_find or self.defer_below or self.max_gap or self.wants_edges)


class Workspace(NamedTuple):
    """One thread's scratch memory. Most of it is never touched, and so never becomes resident."""

    shot: Shot
    pairing: Pairing
    loops: LoopSearch
    region: Region
    ensemble: Ensemble
    deferred: Deferred
    parity: Array
    harmful: Harmful
    suspects: Array  # A list of detectors.


def new_workspace(graph: DecodingGraph, anchor: Array, harmful: Harmful, room: int) -> Workspace:
    count = len(graph.table.detectors)
    return Workspace(
        shot=new_shot(count, graph.table),
        pairing=new_pairing(count, room),
        loops=new_loop_search(count),
        region=new_region(count),
        ensemble=new_ensemble(count),
        deferred=new_deferred(anchor, room),
        parity=np.zeros(count, np.uint8),
        harmful=harmful,
        suspects=np.zeros(count + 1, np.uint32),
    )


@entry_point
def decode_shots(
    graph: DecodingGraph,
    work: Workspace,
    plan: Plan,
    lists: EventLists,
    evidence: Evidence,
    count: int,
    results: Results,
) -> tuple[int, int]:
    """Returns the first impossible shot and a detector to blame, or NONE twice."""
    return _decode_batch(graph, work, plan, plan, lists, evidence, count, results)


@entry_point
def predict_shots(
    graph: DecodingGraph,
    work: Workspace,
    plan: Plan,
    lists: EventLists,
    evidence: Evidence,
    count: int,
    results: Results,
) -> tuple[int, int]:
    """Does what `decode_shots` does for a bare plan, and compiles sooner."""
    return _decode_batch(graph, work, plan, None, lists, evidence, count, results)


@inline_kernel
def _decode_batch(
    graph: DecodingGraph,
    work: Workspace,
    plan: Plan,
    extras: Plan | None,
    lists: EventLists,
    evidence: Evidence,
    count: int,
    results: Results,
) -> tuple[int, int]:
    """`extras` is the plan again, or None for a bare one. numba leaves out the branches that need it."""
    results.corrections.size[0] = 0
    work.deferred.counts[0].patches = work.deferred.counts[0].events = 0
    for index in range(count):
        fired = lists.detectors[lists.starts[index] : lists.starts[index + 1]]
        is_special = has_overlay(evidence, index, fired)
        if not is_special and recall(results, index, memo_key(plan, results.memo, fired)):
            continue
        detector = unexplained_detector(graph.table, fired, work.parity) if graph.has_closed_parts else NONE
        if detector != NONE:
            return index, detector
        results.labels[index] = compress(graph, work.shot, fired, plan.keeps_all)
        if extras is not None and plan.hands_on and not is_special:
            is_special = list_suspects(work.harmful, fired, work.parity, work.suspects) > 0
        if is_special or (plan.defer_below >= FAR and len(fired)):
            # A suspect shot, or one with weights of its own, is left whole for the correlated ensemble.
            results.corrections.bounds[index, 0] = results.corrections.bounds[index, 1] = 0
            defer_whole(work.deferred, index, fired)
        elif extras is None:
            label, is_contested = _match(graph, work, plan)
            if is_contested:
                label ^= _vote_on_near_ties(graph, work, plan)
            results.labels[index] ^= label
            remember(results, index, memo_key(plan, results.memo, fired))
        else:
            _decode_shot(graph, work, extras, results, index, fired)
        release(work.shot)
    return NONE, NONE


@inline_kernel
def _decode_shot(
    graph: DecodingGraph, work: Workspace, plan: Plan, results: Results, index: int, fired: Array
) -> None:
    """Matches a shot, and either finishes it or leaves patches of it for the correlated ensemble."""
    if plan.is_union_find:
        label, is_contested = grow_clusters(graph, work.shot), False
    else:
        label, is_contested = _match(graph, work, plan)
    is_deferred = plan.defer_below != 0 and _is_ambiguous(graph, work, plan)
    if is_deferred:
        cluster_gap(graph.table, work.shot, work.loops, plan.defer_below, True)
        defer_patches(graph, work.shot, work.deferred, index, fired)
    else:
        results.gaps[index] = _measure_gap(graph, work, plan) if plan.max_gap else 0
        if is_contested:
            label ^= _vote_on_near_ties(graph, work, plan)
    results.labels[index] ^= label
    if plan.wants_edges:
        _trace_correction(graph, work, plan, is_contested or is_deferred, results.corrections, index)
    if not is_deferred:
        remember(results, index, memo_key(plan, results.memo, fired))


@inline_kernel
def memo_key(plan: Plan, memo: Memo, fired: Array) -> Bits:
    """Returns the key for a shot's answer under this plan, or zero if the answer cannot be remembered."""
    return (
        ZERO if plan.wants_edges else key_of(memo, fired, 2 * plan.is_asked_to_correlate + (plan.max_gap > 0))
    )


@inline_kernel
def _match(graph: DecodingGraph, work: Workspace, plan: Plan) -> tuple[Bits, bool]:
    """Returns the label of the lightest pairing, and whether the ensemble could overturn it."""
    label, is_contested = pair_events(graph, work.shot, work.pairing)
    return label, is_contested and graph.has_trivial_loops and not plan.defer_below


@inline_kernel
def _is_ambiguous(graph: DecodingGraph, work: Workspace, plan: Plan) -> bool:
    """Returns whether the matching leaves a logical loop light enough for correlations to overturn it."""
    width = 0
    for index in range(work.shot.counts[0].events):
        width += 2 * max(0, work.shot.events[index].radius)
    if graph.least_loop - width >= plan.defer_below:
        return False
    cluster_pairs(work.shot, work.pairing)
    return cluster_gap(graph.table, work.shot, work.loops, plan.defer_below, False) < plan.defer_below


@kernel
def _vote_on_near_ties(graph: DecodingGraph, work: Workspace, plan: Plan) -> Bits:
    """Explores each near tie with forests, and returns how their votes change the label.

    The lightest pairing need not be in the likeliest coset.
    """
    shot, change = work.shot, ZERO
    cluster_pairs(shot, work.pairing)
    least_size = (plan.candidates - 1) // tuning.CANDIDATES_PER_CLUSTER + 1
    size = min(plan.candidates, max(least_size, shot.counts[0].decoded // tuning.EVENTS_PER_CLUSTER))
    patience = max(1, size // tuning.PATIENCE)
    for root in range(shot.counts[0].events):
        is_due = shot.events[root].contested and shot.events[root].cluster == root
        if is_due and mark_near_tie(graph.table, shot, work.loops, root, plan.cutoff, size):
            gather_region(graph.table, shot, work.region, root, graph.typical_weight)
            winner, _ = explore(shot, work.region, work.ensemble, plan.candidates, patience, plan.seed)
            change ^= adopt(shot, work.region, work.ensemble, winner)
    return change


@kernel
def _measure_gap(graph: DecodingGraph, work: Workspace, plan: Plan) -> int:
    """Returns the shot's gap.

    The cluster gap understates the odds, so where it is small the leads that forests find take its place.
    """
    shot, limit = work.shot, min(max(plan.cutoff, graph.typical_weight), plan.max_gap)
    if not plan.is_union_find:
        cluster_pairs(shot, work.pairing)
    gap = cluster_gap(graph.table, shot, work.loops, plan.max_gap, False)
    if plan.is_union_find or gap >= limit:
        return min(gap, graph.girth)
    cluster_gap(graph.table, shot, work.loops, limit, True)
    # A region whose forests find one coset leads by at least the cluster gap, and often by little more.
    unopposed = (gap + limit) // 2
    gap, patience = limit, max(tuning.PATIENCE, plan.candidates // 4)
    for root in range(shot.counts[0].events):
        cluster = shot.clusters[root]
        if shot.events[root].cluster == root and cluster.ambiguous and not cluster.gathered:
            gather_region(graph.table, shot, work.region, root, graph.typical_weight)
            _, lead = explore(shot, work.region, work.ensemble, plan.candidates, patience, plan.seed)
            gap = min(gap, lead if lead < UNSEEN // 2 else unopposed)
    return min(gap, graph.girth)


@kernel
def _trace_correction(
    graph: DecodingGraph,
    work: Workspace,
    plan: Plan,
    is_clustered: bool,
    corrections: Corrections,
    index: int,
) -> None:
    """Writes the edges of the shot's correction into the results."""
    shot = work.shot
    if plan.is_union_find:
        for root in range(shot.counts[0].events):
            if shot.events[root].cluster == root:
                peel_cluster(graph.table, shot, work.region, work.ensemble.forest, root)
    elif not is_clustered:
        cluster_pairs(shot, work.pairing)
    corrections.bounds[index, 0] = corrections.size[0]
    trace_merges(graph, shot, corrections)
    corrections.bounds[index, 1] = corrections.size[0]
