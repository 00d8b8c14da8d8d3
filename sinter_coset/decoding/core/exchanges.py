"""Exchanges: one or two faults give way to one or two others with the same effect.

They change both bases at once, which no member does. Their odds, summed, count a coset's degeneracy.
"""

import math

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, append, items, list_of
from sinter_coset.decoding.core.splicing import Pool
from sinter_coset.graph.correlations import Correlations, slot_of_effect


@kernel
def degeneracy(correlations: Correlations, pool: Pool, faults: Array, other: Array) -> int:
    """How much the exchanges lighten a set of faults, leaving out those that the other set has too."""
    total, partners = 0.0, pool.spare[0]
    for fault in items(other):
        pool.marks[fault] = 1
    for fault in items(faults):
        for detector in list_of(correlations.detectors_of, fault):
            pool.owner[detector] = fault if pool.costs[fault] else NONE
    for fault in items(faults):
        # Erased edges give every coset the same freedom.
        if pool.marks[fault] or not pool.costs[fault]:
            continue
        odds = _odds(correlations, pool, fault, NONE)
        _find_partners(correlations, pool, fault, partners)
        for partner in items(partners):
            gain = _odds(correlations, pool, fault, partner)
            # A pair that is all the set's own is counted from both its ends.
            odds += gain if pool.marks[partner] else math.sqrt(1 + gain) - 1
        total += math.log1p(odds)
    for fault in items(other):
        pool.marks[fault] = 0
    for fault in items(faults):
        for detector in list_of(correlations.detectors_of, fault):
            pool.owner[detector] = NONE
    return int(total * correlations.units_per_nat)


@inline_kernel
def _find_partners(correlations: Correlations, pool: Pool, fault: int, partners: Array) -> None:
    """Lists the faults of the set that share a detector with this one, or that a third touches too."""
    partners[0] = 0
    for own in list_of(correlations.detectors_of, fault):
        for touch in list_of(correlations.touching, own):
            for detector in list_of(correlations.detectors_of, touch.fault):
                partner = pool.owner[detector]
                if partner != NONE and partner != fault:
                    is_new = True
                    for known in items(partners):
                        is_new &= known != partner
                    if is_new:
                        append(partners, partner)


@inline_kernel
def _odds(correlations: Correlations, pool: Pool, first: int, second: int) -> float:
    """Sums the odds of the alternatives to one or two faults, against theirs."""
    effect, weight = correlations.faults[first].effect, pool.costs[first] + 0
    # Exactly one fault of each alternative flips a detector that just one of these does.
    pivot = _own_detector(correlations, first, second)
    if second != NONE:
        effect, weight = effect ^ correlations.faults[second].effect, weight + pool.costs[second]
        pivot = _own_detector(correlations, second, first) if pivot == NONE else pivot
    if pivot == NONE:
        return 0.0
    odds = 0.0
    for touch in list_of(correlations.touching, pivot):
        rise, rest = pool.costs[touch.fault] - weight, effect ^ touch.effect
        if touch.fault in (first, second):
            continue
        if rest != ZERO:
            found = correlations.by_effect[slot_of_effect(correlations.faults, correlations.by_effect, rest)]
            if found == NONE:
                continue
            rise += pool.costs[found]
        odds += math.exp(min(30.0, -rise / correlations.units_per_nat))
    return odds


@inline_kernel
def _own_detector(correlations: Correlations, fault: int, other: int) -> int:
    for detector in list_of(correlations.detectors_of, fault):
        is_shared = False
        for theirs in list_of(correlations.detectors_of, max(other, 0)):
            is_shared |= theirs == detector and other != NONE
        if not is_shared:
            return detector + 0
    return NONE
