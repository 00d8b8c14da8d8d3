"""The ambiguous clusters go through the engines and the vote in turn: `coset_ensemble`, `coset_vote`."""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, Record, inline_kernel, kernel
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.forest import (
    engine_seed,
    load_cluster,
    priority_forest,
    reverse_order_elimination,
)
from sinter_coset.hardware.twin.state import Core, Switches

# Three cycles find an ambiguous root, its cluster and its members, and two more reach the engines.
_SELECT_CYCLES = 5


@kernel
def run_ensemble(core: Core, switches: Switches, result: Record) -> None:
    """Runs the forest engines and the vote on each ambiguous cluster, and counts their cycles.

    The winner takes the place of the cluster's own part of the prediction.
    """
    for member in range(1, result.roots + 1):
        if not core.roots[member].ambiguous:
            continue
        if core.roots[member].young:
            result.points |= points.YOUNG_AMBIGUOUS
            continue
        slowest = count = 0
        for engine in range(len(core.candidates)):
            count, start, random = load_cluster(
                core, switches, result, member, engine_seed(core, switches, engine)
            )
            slowest = max(slowest, priority_forest(core, switches, start, random, count))
            reverse_order_elimination(core, count, core.candidates[engine])
        winner, vote_cycles = majority_vote(core.candidates)
        flip = winner
        for index in range(member, result.roots + 1):
            root = core.roots[index]
            if root.cluster == core.roots[member].cluster:
                flip ^= root.mask
                root.ambiguous = False
        result.prediction ^= flip
        result.points |= _vote_points(core.candidates, winner) | (points.VOTE_OVERTURNS if flip else 0)
        result.points |= points.EXPLORED_SEVERAL if result.explored else points.EXPLORED
        result.explored += 1
        result.forest += _SELECT_CYCLES + count + slowest
        result.elimination += count + vote_cycles


@inline_kernel
def _vote_points(candidates: Array, winner: Bits) -> int:
    """Returns the coverage points that a vote hits, by whether weight or count decided it."""
    lightest = heaviest = candidates[0]
    for candidate in candidates:
        lightest = candidate if candidate.weight < lightest.weight else lightest
        heaviest = candidate if candidate.weight > heaviest.weight else heaviest
    found = points.VOTE_BY_WEIGHT if heaviest.weight > lightest.weight and heaviest.mask != winner else 0
    for candidate in candidates:
        found |= (
            points.VOTE_BY_COUNT if candidate.weight == lightest.weight and candidate.mask != winner else 0
        )
    return found


@inline_kernel
def majority_vote(candidates: Array) -> tuple[Bits, int]:
    """Returns the commonest mask among the lightest candidates, the earliest on a tie, and the cycles."""
    lightest, cycles = candidates[0].weight, 2
    for engine in range(len(candidates)):
        lightest = min(lightest, candidates[engine].weight)
    while 1 << (cycles - 2) < len(candidates):
        cycles += 1
    winner, most = ZERO, 0
    for engine in range(len(candidates)):
        votes, is_first = 0, candidates[engine].weight == lightest
        for other in range(len(candidates) if is_first else 0):
            if candidates[other].weight == lightest and candidates[other].mask == candidates[engine].mask:
                votes, is_first = votes + 1, is_first and other >= engine
        if is_first:
            cycles += 2
            if votes > most:
                winner, most = candidates[engine].mask, votes
    return winner, cycles
