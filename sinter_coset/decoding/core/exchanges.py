"""Exchanges: one or two faults give way to one or two others with the same effect.

They change both bases at once, which no member does. Their odds, summed, count a coset's degeneracy.
"""

import math

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, append, empty, items, list_of
from sinter_coset.decoding.core.fault_table import FaultTable, slot_of_effect
from sinter_coset.decoding.core.splicing import Pool


@inline_kernel
def degeneracy_lead(table: FaultTable, pool: Pool, place: int, rival: int) -> int:
    """Returns how much degeneracy adds to the lead of one coset on the ballot over another."""
    ours, theirs = pool.best[place], pool.best[rival]
    return _degeneracy(table, pool, ours, theirs) - _degeneracy(table, pool, theirs, ours)


@kernel
def _degeneracy(table: FaultTable, pool: Pool, faults: Array, other: Array) -> int:
    """How much the exchanges lighten a set of faults, leaving out those that the other set has too."""
    total, partners = 0.0, pool.spare[0]
    for fault in items(other):
        pool.marks[fault] = 1
    for fault in items(faults):
        for detector in list_of(table.detectors_of, fault):
            pool.owner[detector] = fault if pool.costs[fault] else NONE
    for fault in items(faults):
        # Erased edges give every coset the same freedom.
        if pool.marks[fault] or not pool.costs[fault]:
            continue
        odds = _odds(table, pool, fault, NONE)
        _find_partners(table, pool, fault, partners)
        for partner in items(partners):
            gain = _odds(table, pool, fault, partner)
            # A pair that is all the set's own is counted from both its ends.
            odds += gain if pool.marks[partner] else math.sqrt(1 + gain) - 1
        total += math.log1p(odds)
    for fault in items(other):
        pool.marks[fault] = 0
    for fault in items(faults):
        for detector in list_of(table.detectors_of, fault):
            pool.owner[detector] = NONE
    return int(total * table.units_per_nat)


@inline_kernel
def _find_partners(table: FaultTable, pool: Pool, fault: int, partners: Array) -> None:
    """Lists the faults of the set that share a detector with this one, or that a third touches too."""
    empty(partners)
    for own in list_of(table.detectors_of, fault):
        for touch in list_of(table.touching, own):
            for detector in list_of(table.detectors_of, touch.fault):
                partner = pool.owner[detector]
                if partner != NONE and partner != fault:
                    is_new = True
                    for known in items(partners):
                        is_new &= known != partner
                    if is_new:
                        append(partners, partner)


@inline_kernel
def _odds(table: FaultTable, pool: Pool, first: int, second: int) -> float:
    """Sums the odds of the alternatives to one or two faults, against theirs."""
    effect, weight = table.faults[first].effect, pool.costs[first] + 0
    # Exactly one fault of each alternative flips a detector that just one of these does.
    pivot = _own_detector(table, first, second)
    if second != NONE:
        effect, weight = effect ^ table.faults[second].effect, weight + pool.costs[second]
        pivot = _own_detector(table, second, first) if pivot == NONE else pivot
    if pivot == NONE:
        return 0.0
    odds = 0.0
    for touch in list_of(table.touching, pivot):
        rise, rest = pool.costs[touch.fault] - weight, effect ^ touch.effect
        if touch.fault in (first, second):
            continue
        if rest != ZERO:
            found = table.by_effect[slot_of_effect(table.faults, table.by_effect, rest)]
            if found == NONE:
                continue
            rise += pool.costs[found]
        odds += math.exp(min(30.0, -rise / table.units_per_nat))
    return odds


@inline_kernel
def _own_detector(table: FaultTable, fault: int, other: int) -> int:
    """Returns a detector that the fault flips and the other does not, or NONE. The other may be NONE."""
    for detector in list_of(table.detectors_of, fault):
        is_shared = False
        if other != NONE:
            for theirs in list_of(table.detectors_of, other):
                is_shared |= theirs == detector
        if not is_shared:
            return detector + 0
    return NONE
