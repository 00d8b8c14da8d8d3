"""The steps of `coset_ensemble` in order, for a batch of shots."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, kernel
from sinter_coset.decoding.clustering.clusters import MAX_TIGHT_SIZE, cluster_events
from sinter_coset.decoding.clustering.compression import compress, release, unexplained_detector
from sinter_coset.decoding.clustering.gap import LoopSearch, cluster_gap, may_improve, new_loop_search
from sinter_coset.decoding.clustering.shot import Shot, new_shot
from sinter_coset.decoding.correction import flip_pairing
from sinter_coset.decoding.ensemble.exploration import Ensemble, explore, new_ensemble
from sinter_coset.decoding.ensemble.region import Region, gather_region, new_region
from sinter_coset.decoding.ensemble.vote import UNSEEN
from sinter_coset.decoding.settings import MAX_GAP
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import NONE, Search, new_search
from sinter_coset.graph.table import UNITS_PER_NAT

DEFERRED = -1  # In place of a gap. The shot's label is then only its syndrome's potential.
MAX_GAP_UNITS = int(MAX_GAP * UNITS_PER_NAT)


class Plan(NamedTuple):
    """The settings of one call, with weights in the table's units."""

    candidates: int
    seed: Bits
    cutoff: int  # A cluster gap below this sends the shot to the ensemble.
    wants_gaps: bool
    defers: bool  # Leave the ambiguous shots to the correlated ensemble.


class Workspace(NamedTuple):
    """One thread's scratch memory. Most of it is never touched, and so never becomes resident."""

    shot: Shot
    search: Search
    loops: LoopSearch
    region: Region
    ensemble: Ensemble
    parity: Array


class Results(NamedTuple):
    labels: Array
    gaps: Array
    flipped: Array  # Shots by edges, or with no columns if the correction is not wanted.


def new_workspace(num_detectors: int) -> Workspace:
    return Workspace(
        shot=new_shot(num_detectors),
        search=new_search(num_detectors),
        loops=new_loop_search(num_detectors),
        region=new_region(num_detectors),
        ensemble=new_ensemble(num_detectors),
        parity=np.zeros(num_detectors, np.uint8),
    )


@entry_point
def decode_shots(
    graph: DecodingGraph, work: Workspace, plan: Plan, syndromes: Array, results: Results
) -> tuple[int, int]:
    """Returns the first impossible shot and a detector to blame, or NONE twice."""
    wants_edges = results.flipped.shape[1] > 0
    wanted = graph.sets.everything if wants_edges else graph.sets.logical
    has_closed = _any(graph.sets.closed)
    for index in range(len(syndromes)):
        detector = unexplained_detector(graph, syndromes[index], work.parity) if has_closed else NONE
        if detector != NONE:
            return index, detector
        num_events, label = compress(graph, work.shot, syndromes[index], wanted)
        gap = min(MAX_GAP_UNITS, graph.girth)
        if plan.defers and graph.girth < plan.cutoff and _differ(syndromes[index], graph.sets.presumed):
            gap = DEFERRED
        elif num_events:
            clusters_label, max_radius, max_size = cluster_events(graph, work.shot, work.search, num_events)
            can_change = (
                max_size > MAX_TIGHT_SIZE
                and not plan.defers
                and may_improve(graph.table, work.shot, work.loops, num_events, max_radius, _reach(plan))
            )
            is_ambiguous = (can_change or plan.wants_gaps or plan.defers) and (
                cluster_gap(graph.table, work.shot, work.loops, num_events, max_radius, plan.cutoff, False)
                < plan.cutoff
            )
            if is_ambiguous and plan.defers:
                gap, clusters_label = DEFERRED, ZERO
            elif is_ambiguous or wants_edges or plan.wants_gaps:
                flipped = results.flipped[index]
                change, lead = _explore_regions(
                    graph, work, plan, num_events, max_radius, is_ambiguous, can_change, flipped
                )
                label, gap = label ^ change, min(gap, lead)
            label ^= clusters_label
        release(work.shot, num_events)
        results.labels[index], results.gaps[index] = label, gap
    return NONE, NONE


@inline_kernel
def _reach(plan: Plan) -> int:
    """Clusters on loops slightly heavier than the cutoff may still be worth re-pairing."""
    return plan.cutoff + plan.cutoff // 4


@inline_kernel
def _differ(first: Array, second: Array) -> bool:
    for index in range(len(first)):
        if first[index] != second[index]:
            return True
    return False


@inline_kernel
def _any(words: Array) -> bool:
    for word in words:
        if word:
            return True
    return False


@kernel
def _explore_regions(
    graph: DecodingGraph,
    work: Workspace,
    plan: Plan,
    num_events: int,
    max_radius: int,
    is_ambiguous: bool,
    can_change: bool,
    flipped: Array,
) -> tuple[Bits, int]:
    """Returns how the ensemble changes the clusters' label, and the shot's gap in the light of it."""
    shot, region, ensemble = work.shot, work.region, work.ensemble
    gap = unopposed = MAX_GAP_UNITS
    if is_ambiguous or plan.wants_gaps:
        limit = _reach(plan) if is_ambiguous else MAX_GAP_UNITS
        gap = cluster_gap(graph.table, shot, work.loops, num_events, max_radius, limit, is_ambiguous)
        # A region whose forests find one coset leads by at least the cluster gap, and often by little more.
        unopposed = (gap + limit) // 2
        # The regions' leads replace the cluster gap, unless some regions must keep to their coset.
        gap = limit if is_ambiguous and len(flipped) == 0 else gap
    change = ZERO
    # The first round takes the regions that can change the prediction. The second serves only the gap
    # or the edges, and comes after it so that asking for those cannot change the prediction.
    for turn in range(
        0 if can_change else num_events, 2 * num_events if plan.wants_gaps or len(flipped) else num_events
    ):
        root, may_change = turn % num_events, turn < num_events
        cluster = shot.clusters[root]
        if shot.events[root].cluster != root or cluster.gathered:
            continue
        if may_change and not (cluster.ambiguous and cluster.size > MAX_TIGHT_SIZE):
            continue
        if not (cluster.ambiguous or len(flipped)):
            continue
        # Without `ambiguous`, a cluster's region keeps to its own coset.
        cluster.ambiguous &= may_change or len(flipped) == 0
        gather_region(graph.table, shot, region, root, max_radius, graph.typical_weight)
        winner, lead = explore(region, ensemble, shot.heap, plan.candidates, plan.seed)
        gap = min(gap, lead if lead < UNSEEN // 2 else unopposed)
        if may_change:
            change ^= ensemble.ballot[winner].label
            for vertex in range(1, region.counts[0].vertices):
                change ^= shot.events[region.event[vertex]].label
        if len(flipped):
            flip_pairing(
                graph, shot, work.search, region, ensemble.forest, ensemble.best[winner], plan.seed, flipped
            )
    return change, gap
