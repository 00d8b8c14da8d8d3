"""Clustering: regions grow in the Tanner graph, from the checks that need work, in order of belief.

The checks that need work are *seeds*. Regions that meet merge, as in localised statistics decoding. A region
then becomes a small Tanner graph of its own, so that all later steps cost what the region does.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import Heap, clear, is_empty, lowest_key, new_heap, offer, pop
from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset._numba.lanes import splat, store
from sinter_coset._numba.lists import NONE, Lists, append, empty, items, length, list_of
from sinter_coset.decoding.core.edge_set import EdgeSet, flip, has_edge
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.hypergraph.tables import HEAVIEST_BELIEF, TYPICAL, Hypergraph, Tanner

UNLIMITED = 1 << 30
_CHECK = record(distance=np.int32, local=np.int32, is_inside=np.bool_, is_seed=np.bool_)
_EDGE = record(distance=np.int32, local=np.int32, checks_left=np.int32, size=np.int32)


class Correction(NamedTuple):
    """The shot's correction so far."""

    edges: EdgeSet
    is_odd: Array  # It leaves these checks unexplained.
    beliefs: Array  # The shot has a belief in each edge. None of the correction's is positive.


class Growth(NamedTuple):
    """How far a region grows. Distances are sums of beliefs."""

    radius: int  # Every check this near a seed is taken.
    dearest: int  # No edge counts for more than this.
    unlikely: int  # An edge with this belief or more is left out, even if its checks are all taken.
    most_seeds: int
    most_checks: int


class TannerRegion(NamedTuple):
    tanner: Tanner  # Its checks and edges have local numbers.
    checks: Array  # This lists the model's checks in the order in which they were reached.
    edges: Array  # Each local edge is this edge of the model.
    is_odd: Array  # The region's edges must explain these local checks.
    beliefs: Array  # This column holds the shot's belief in each local edge.
    at_check: Array  # This and the next have a record for each of the model's checks and edges.
    at_edge: Array
    touched_checks: Array  # These two list the records that are in use.
    touched_edges: Array
    inner_edges: Array  # This lists the edges whose checks are all inside.
    heap: Heap


def new_region(whole: Tanner) -> TannerRegion:
    """There is room for the whole model, but memory that no region uses never becomes resident."""
    checks, edges = len(whole.edges_at.start), len(whole.checks_of.start)
    lists = (Lists(*(np.zeros(each.shape, each.dtype) for each in pair)) for pair in whole[:3])
    tanner = Tanner._make([*lists, np.zeros(3, np.int64), np.zeros(3, np.int64), *whole[5:]])
    at_check, at_edge = np.zeros(checks, _CHECK), np.zeros(edges, _EDGE)
    at_check["distance"] = at_edge["distance"] = UNLIMITED
    at_check["local"] = at_edge["local"] = NONE
    at_edge["checks_left"][:-1] = at_edge["size"][:-1] = np.diff(whole.checks_of.start)
    local = np.zeros(edges, np.uint32), np.zeros(checks, np.bool_), np.zeros((edges, 1), np.int16)
    touched = np.zeros(checks, np.uint32), np.zeros(edges, np.uint32), np.zeros(edges, np.uint32)
    return TannerRegion(
        tanner, np.zeros(checks, np.uint32), *local, at_check, at_edge, *touched, new_heap(checks)
    )


@inline_kernel
def toggle(graph: Hypergraph, correction: Correction, edge: int) -> None:
    """Puts an edge into the correction or takes it out, and flips its checks."""
    flip(correction.edges, edge)
    correction.beliefs[edge] = min(0, correction.beliefs[edge])
    for check in list_of(graph.tanner.checks_of, edge):
        correction.is_odd[check] ^= True


@kernel
def grow_region(
    graph: Hypergraph, region: TannerRegion, correction: Correction, seed: int, growth: Growth
) -> bool:
    """Lists the checks round a seed, by Dijkstra's search, and the edges among them.

    Another seed that is reached becomes a source too, while there is room, and is then a seed no longer.
    Returns whether no edge was left out, so that the region is a whole part of the model.
    """
    _forget_region(region)
    whole, beliefs, likely = graph.tanner, correction.beliefs, TYPICAL
    hop = TYPICAL // 4  # Even a certain edge costs this much, so that a region grows as a ball.
    num_seeds, num_loose = 1, 0
    region.at_check[seed].is_seed = False
    _offer_check(region, seed, 0)
    while not is_empty(region.heap):
        distance, check = lowest_key(region.heap), pop(region.heap)
        if distance and length(region.checks) >= growth.most_checks:
            break
        is_new = not region.at_check[check].is_inside
        if is_new:
            region.at_check[check].is_inside = True
            append(region.checks, check)
            num_loose += len(list_of(whole.edges_at, check))
        for edge in list_of(whole.edges_at, check):
            if beliefs[edge] >= growth.unlikely:
                continue
            if is_new:
                num_loose -= _count_check(region, edge)
            further = distance + hop + min(max(0, beliefs[edge]), growth.dearest)
            if further >= min(growth.radius, region.at_edge[edge].distance):
                continue
            num_seeds += _reach(graph, region, correction, edge, further, num_seeds, growth)
            # The two edges of a likely joint fault are decided together, whatever their bases.
            if beliefs[edge] < likely:
                for joint in list_of(whole.joints, edge):
                    across = further + max(0, beliefs[joint.partner])
                    if beliefs[joint.partner] < likely and across < min(
                        growth.radius, region.at_edge[joint.partner].distance
                    ):
                        num_seeds += _reach(
                            graph, region, correction, joint.partner, across, num_seeds, growth
                        )
    return num_loose == 0


@inline_kernel
def _count_check(region: TannerRegion, edge: int) -> int:
    """Counts one more of an edge's checks as inside. At the last, lists the edge and returns its size."""
    state = region.at_edge[edge]
    if state.distance == UNLIMITED:
        state.distance = UNLIMITED - 1
        append(region.touched_edges, edge)
    state.checks_left -= 1
    if state.checks_left:
        return 0
    append(region.inner_edges, edge)
    return state.size + 0


@inline_kernel
def _reach(
    graph: Hypergraph,
    region: TannerRegion,
    correction: Correction,
    edge: int,
    distance: int,
    num_seeds: int,
    growth: Growth,
) -> int:
    """Offers an edge's checks to the search. Returns how many of them were seeds that it took in."""
    if region.at_edge[edge].distance == UNLIMITED:
        append(region.touched_edges, edge)
    region.at_edge[edge].distance = distance
    taken = 0
    for check in list_of(graph.tanner.checks_of, edge):
        # An odd check may be all that can explain another, so there is far more room for those.
        room = growth.most_seeds * (4 if correction.is_odd[check] else 1)
        if region.at_check[check].is_seed and num_seeds + taken < room:
            region.at_check[check].is_seed = False
            taken += 1
            _offer_check(region, check, 0)
        else:
            _offer_check(region, check, distance)
    return taken


@inline_kernel
def _offer_check(region: TannerRegion, check: int, distance: int) -> None:
    """Queues a check, unless it has been reached at this distance or less."""
    state = region.at_check[check]
    if distance < state.distance:
        if state.distance == UNLIMITED:
            append(region.touched_checks, check)
        state.distance = distance
        offer(region.heap, check, distance)


@inline_kernel
def _forget_region(region: TannerRegion) -> None:
    """Resets every record that the last region used. Seeds stay seeds."""
    for check in items(region.touched_checks):
        state = region.at_check[check]
        state.distance, state.local, state.is_inside = UNLIMITED, NONE, False
    for edge in items(region.touched_edges):
        state = region.at_edge[edge]
        state.distance, state.local, state.checks_left = UNLIMITED, NONE, state.size
    for listed in (region.touched_checks, region.touched_edges, region.inner_edges, region.checks):
        empty(listed)
    clear(region.heap)


@kernel
def cut_out(graph: Hypergraph, region: TannerRegion, correction: Correction, with_late: bool) -> bool:
    """Gives the region's checks and edges their local numbers, and lists each edge's checks.

    The correction's edges there are the region's to choose again, so `is_odd` is what is left without them.
    An odd seed for which there was no room is left out, and may end up either way. Returns whether one was.
    """
    whole, local = graph.tanner, region.tanner
    num_checks = num_edges = end = 0
    is_open = False
    for basis in range(2):
        for check in items(region.checks):
            if not whole.check_start[basis] <= check < whole.check_start[basis + 1]:
                continue
            if region.at_check[check].is_seed and correction.is_odd[check]:
                is_open = True
            else:
                region.at_check[check].local = num_checks
                region.is_odd[num_checks] = correction.is_odd[check]
                num_checks += 1
        for edge in items(region.inner_edges):
            is_in_basis = whole.edge_start[basis] <= edge < whole.edge_start[basis + 1]
            if not is_in_basis or (graph.is_late[edge] and not with_late):
                continue
            region.at_edge[edge].local = num_edges
            region.edges[num_edges], region.beliefs[num_edges, 0] = edge, correction.beliefs[edge]
            is_held = has_edge(correction.edges, edge)
            for check in list_of(whole.checks_of, edge):
                number = region.at_check[check].local
                if number != NONE:
                    region.is_odd[number] ^= is_held
                    local.checks_of.items[end] = number
                    end += 1
            num_edges += 1
            local.checks_of.start[num_edges] = end
        local.check_start[basis + 1], local.edge_start[basis + 1] = num_checks, num_edges
    return is_open


@kernel
def link_region(
    graph: Hypergraph,
    table: FaultTable,
    region: TannerRegion,
    correction: Correction,
    costs: Array,
    alone: Array,
) -> None:
    """Adds what belief propagation needs: each check's edges, and each edge's joint faults and prior."""
    local, num_edges = region.tanner, region.tanner.edge_start[2]
    start = local.edges_at.start
    for check in range(local.check_start[2] + 1):
        start[check] = 0
    for check in local.checks_of.items[: local.checks_of.start[num_edges]]:
        start[check] += 1
    for check in range(local.check_start[2]):
        start[check + 1] += start[check]
    # Each check's entry now marks its end. Filling backwards leaves it at the start.
    end = 0
    for number in range(num_edges):
        for check in list_of(local.checks_of, number):
            start[check] -= 1
            local.edges_at.items[start[check]] = number
        weight = costs[region.edges[number]] + 0
        for shared in list_of(table.shared, region.edges[number]):
            partner = region.at_edge[shared.witness].local
            if partner != NONE:
                joint = local.joints.items[end]
                joint.partner, joint.weight = partner, as_belief(graph, costs[shared.fault])
                end += 1
            elif has_edge(correction.edges, shared.witness):
                weight = min(weight, max(0, costs[shared.fault] - costs[shared.witness]))
        local.joints.start[number + 1] = end
        store(alone, number, splat(as_belief(graph, weight)))


@inline_kernel
def as_belief(graph: Hypergraph, weight: int) -> int:
    """Converts a weight from the fault table's units."""
    return min(HEAVIEST_BELIEF, int(weight * graph.beliefs_per_unit + 0.5))
