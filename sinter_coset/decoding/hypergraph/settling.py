"""From one shot's beliefs to its correction: first a forest on each cluster, then the ensemble where in
doubt.
"""

from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, OutOfRoom, append, items, length, list_of
from sinter_coset.decoding.core import edge_set
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.vote import lightest_coset
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.ensemble import SearchPlan, adopt_member, explore, start_ballot
from sinter_coset.decoding.hypergraph.loops import descend
from sinter_coset.decoding.hypergraph.members import RegionEnsemble, build_member
from sinter_coset.decoding.hypergraph.regions import (
    UNLIMITED,
    Growth,
    TannerRegion,
    cut_out,
    grow_region,
    link_region,
)
from sinter_coset.decoding.hypergraph.tables import TYPICAL, Hypergraph

ALWAYS = 1 << 62  # This cutoff sends even the settled shots to the ensemble.
MAX_CHECKS = 32_768  # A region can have this many checks of one basis. A forest's bits then take 270 MB.
TOO_LARGE = -2  # This stands for the check to blame when a region would pass that limit.


@kernel
def explain_clusters(
    graph: Hypergraph, table: FaultTable, work: RegionEnsemble, plan: SearchPlan, seeds: Array, doubts: Array
) -> int:
    """Makes the correction explain the shot, and lists in `doubts` the checks where it may be wrong.

    Returns a check that no edges can explain, or TOO_LARGE, or NONE if all is well.
    """
    mark_seeds(work.region, seeds, True)
    for seed in items(seeds):
        if work.region.at_check[seed].is_seed:
            blame = _explain_cluster(graph, table, work, plan, seed, doubts)
            if blame != NONE:
                mark_seeds(work.region, seeds, False)
                return blame
    return NONE


@inline_kernel
def mark_seeds(region: TannerRegion, checks: Array, is_seed: bool) -> None:
    """Marks or unmarks the listed checks as seeds."""
    for check in items(checks):
        region.at_check[check].is_seed = is_seed


@inline_kernel
def _explain_cluster(
    graph: Hypergraph, table: FaultTable, work: RegionEnsemble, plan: SearchPlan, seed: int, doubts: Array
) -> int:
    """Grows a cluster until one forest explains it, and adopts that forest's correction."""
    region, local = work.region, work.region.tanner
    radius, most_checks = int(tuning.CLUSTER_RADIUS * TYPICAL), tuning.REGION_CHECKS
    while True:
        growth = Growth(radius, UNLIMITED, radius, most_checks // 4, most_checks)
        is_whole = grow_region(graph, region, work.correction, seed, growth)
        is_open = cut_out(graph, region, work.correction, True)
        widest = max(local.check_start[1], local.check_start[2] - local.check_start[1])
        if widest > MAX_CHECKS:
            return TOO_LARGE
        if widest > len(work.forest.edge_in):
            raise OutOfRoom
        start_ballot(work)
        odd = build_member(graph, table, work, region.beliefs, 0, True, False)
        if odd == NONE:
            break
        # The odd checks that this attempt took in must be reached again by the next.
        for check in items(region.checks):
            region.at_check[check].is_seed |= work.correction.is_odd[check]
            if is_whole and region.at_check[check].local == odd:
                return check
        radius, most_checks = min(UNLIMITED - 1, radius + radius // 2), min(UNLIMITED, 2 * most_checks)
    if is_open:  # Its loops may end on the checks that were left out, so they cannot be weighed.
        adopt_member(graph, work)
        for edge in items(work.member.listed):
            _doubt(graph, edge, doubts)
    else:
        _improve_and_judge(graph, table, work, plan, doubts)
    return NONE


@inline_kernel
def _improve_and_judge(
    graph: Hypergraph, table: FaultTable, work: RegionEnsemble, plan: SearchPlan, doubts: Array
) -> None:
    """Lightens the first member by its loops, adopts it, and decides whether it needs the ensemble.

    It is trusted if lead - 2 * doubt >= cutoff. The lead is the extra weight of the nearest other coset that
    its loops reach. Doubt sums the positive log odds of the edges that it chose.
    """
    loops, reach = work.loops, 3 * plan.safe_lead // 2
    rival = descend(table, work.pool, loops, work.member, items(loops.recent), reach, 1)
    edge_set.load(table, work.member, work.pool.best[lightest_coset(work.pool.ballot)[0]])
    lead, doubt, beliefs = int(tuning.UNSEEN_LEAD * plan.typical_weight), 0, work.correction.beliefs
    has_rival = rival != NONE and loops.loops[rival].rise < lead
    if has_rival:
        lead = loops.loops[rival].rise
    for edge in items(work.member.listed):
        if _matters(graph, edge):
            doubt += max(0, beliefs[edge])
    if lead - 2 * doubt / graph.beliefs_per_unit < plan.cutoff:
        for edge in items(work.member.listed):
            if beliefs[edge] > 0:
                _doubt(graph, edge, doubts)
        if has_rival:
            for edge in loops.edges[loops.loops[rival].start : loops.loops[rival].end]:
                _doubt(graph, edge, doubts)
        elif not doubt:
            append(doubts, items(work.region.checks)[0])
    adopt_member(graph, work)


@inline_kernel
def _matters(graph: Hypergraph, edge: int) -> bool:
    """Returns whether a mistake in this edge could well change what is predicted."""
    return not (graph.is_late[edge] or graph.is_idle[list_of(graph.tanner.checks_of, edge)[0]])


@inline_kernel
def _doubt(graph: Hypergraph, edge: int, doubts: Array) -> None:
    """Lists one of an edge's checks for the ensemble."""
    if _matters(graph, edge):
        append(doubts, list_of(graph.tanner.checks_of, edge)[0])


@kernel
def prepare_region(
    graph: Hypergraph, table: FaultTable, work: RegionEnsemble, seed: int, growth: Growth
) -> None:
    """Grows a region for the ensemble round a seed. The seeds in the inner half of it need no other."""
    region = work.region
    radius, dearest, unlikely, most_seeds, most_checks = growth
    while True:
        wider = Growth(radius, dearest, unlikely, most_seeds, most_checks)
        is_whole = grow_region(graph, region, work.correction, seed, wider)
        # A region with few edges costs little, so it may as well take in more.
        if is_whole or max(length(region.inner_edges), length(region.checks)) >= min(
            most_checks, tuning.REGION_CHECKS
        ):
            break
        radius, unlikely = 2 * radius, 2 * unlikely
    checks = items(region.checks)
    for check in checks if is_whole else checks[: len(checks) // 2]:
        region.at_check[check].is_seed = False
    cut_out(graph, region, work.correction, False)
    if len(checks) > len(work.forest.edge_in):
        raise OutOfRoom
    link_region(graph, table, region, work.correction, work.pool.costs, work.beliefs.alone)


@inline_kernel
def mark_all(graph: Hypergraph, region: TannerRegion) -> Growth:
    """Makes every check a seed, and returns the growth that covers them with a few large regions."""
    for check in range(len(graph.check_of)):
        region.at_check[check].is_seed = True
    most_checks = 8 * tuning.REGION_CHECKS
    return Growth(int(tuning.REGION_RADIUS * TYPICAL), 2 * TYPICAL, UNLIMITED, most_checks // 2, most_checks)


@kernel
def resolve_doubts(
    graph: Hypergraph, table: FaultTable, work: RegionEnsemble, plan: SearchPlan, doubts: Array
) -> None:
    """Runs the ensemble on a region round each doubt. The correction must explain the shot already.

    Beliefs have been wrong here, so no edge counts as very far, and the region reaches a few edges each way.
    """
    radius, unlikely = int(tuning.REGION_RADIUS * TYPICAL), int(tuning.UNLIKELY * TYPICAL)
    growth = Growth(radius, 2 * TYPICAL, unlikely, tuning.REGION_CHECKS // 16, tuning.REGION_CHECKS)
    mark_seeds(work.region, doubts, True)
    is_all = plan.cutoff >= ALWAYS
    if is_all:
        growth = mark_all(graph, work.region)
    for place in range(len(graph.check_of) if is_all else length(doubts)):
        check = place if is_all else doubts[place + 1]
        if work.region.at_check[check].is_seed:
            prepare_region(graph, table, work, check, growth)
            explore(graph, table, work, plan)
