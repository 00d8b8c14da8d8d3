"""The gap on a hypergraph. It looks for the rival, by forcing members out of the correction's coset."""

import math

from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lanes import LANES
from sinter_coset._numba.lists import length
from sinter_coset.decoding.core.edge_set import cover
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.decoding.core.vote import MAX_COSETS, UNSEEN
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.ensemble import SearchPlan, nominate_correction, run_batch
from sinter_coset.decoding.hypergraph.members import RegionEnsemble
from sinter_coset.decoding.hypergraph.regions import UNLIMITED, Growth
from sinter_coset.decoding.hypergraph.settling import mark_all, mark_seeds, prepare_region
from sinter_coset.decoding.hypergraph.short_loops import ShortLoops, choose_guides, odds_of_loops
from sinter_coset.decoding.hypergraph.tables import TYPICAL, Hypergraph
from sinter_coset.decoding.hypergraph.vote import vote


@kernel
def odds_against(
    graph: Hypergraph,
    table: FaultTable,
    work: RegionEnsemble,
    plan: SearchPlan,
    loops: ShortLoops,
    doubts: Array,
) -> float:
    """Returns the odds of all other cosets against the correction's, which it leaves as it is.

    A rival may lie anywhere, so as a rule large regions cover the whole model. But if the short loops already
    hold the gap low, only close rivals matter. Those lie round the short loops, or where decoding had doubts.
    """
    region, pool, odds = work.region, work.pool, 0.0
    cover(table, pool.costs, work.correction.edges, pool.spare[0])
    known, of_long = odds_of_loops(table, pool, loops, pool.spare[0])
    bonus = int(tuning.GUIDE_BONUS * plan.typical_weight)
    choose_guides(table, pool.costs, loops, pool.spare[0], work.correction.is_odd, bonus, work.guides)
    if known > math.exp(-2 * tuning.SAFE_LEAD):
        growth = Growth(
            int(3 * tuning.CLUSTER_RADIUS * TYPICAL),
            2 * TYPICAL,
            UNLIMITED,
            tuning.REGION_CHECKS // 4,
            tuning.REGION_CHECKS // 2,
        )
        for checks in (loops.checks, doubts):
            mark_seeds(region, checks, True)
    else:
        growth = mark_all(graph, region)
    for check in range(len(graph.check_of)):
        if region.at_check[check].is_seed:
            prepare_region(graph, table, work, check, growth)
            odds += _odds_in_region(graph, table, work, plan, length(doubts) > 0)
    # The search finds the lightest of those loops too, so the odds are not added.
    return max(known, of_long, odds)


@inline_kernel
def _odds_in_region(
    graph: Hypergraph, table: FaultTable, work: RegionEnsemble, plan: SearchPlan, has_doubts: bool
) -> float:
    """Returns the odds of the cosets that changes within the region can reach, or 1 if one of them wins."""
    ballot, odds = work.pool.ballot, 0.0
    nominate_correction(table, work)
    label = ballot[0].label
    # Free members find the rivals that are a close call, and forced ones those that are far behind.
    if has_doubts:
        run_batch(graph, table, work, plan, -LANES, 2 * plan.max_gap, False)
    run_batch(graph, table, work, plan, -2 * LANES, 2 * plan.max_gap, True)
    winner = vote(graph, table, work, 2 * plan.max_gap // 3)
    for place in range(MAX_COSETS):
        if place != winner and ballot[place].weight != UNSEEN:
            odds += math.exp((work.scores[winner] - work.scores[place]) / table.units_per_nat)
    return odds if ballot[winner].label == label else 1.0
