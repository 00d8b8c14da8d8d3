"""Light logical loops on a hypergraph: two sets of faults with one syndrome and different observables.

Sets grow one fault at a time, at their first lit detector. Light ones that light few detectors go first.
"""

import numpy as np

from sinter_coset._numba.jit import Array, entry_point, kernel
from sinter_coset._numba.lists import NONE, Lists, list_of
from sinter_coset.model.faults import Sparse, row_hashes, rows_of

_SET = np.dtype(
    [
        *[("syndrome", np.uint64), ("label", np.uint64), ("weight", np.float32), ("rank", np.float32)],
        *[("parent", np.int32), ("fault", np.int32)],
    ]
)
_MORE_SETS, _SETS_PER_FAULT = 1_000_000, 200
_MOST_STEPS = 15_000_000  # This keeps a search to about three seconds.
LONGEST = 8  # A longer loop is weighed, but its faults are not kept.


def light_loops(
    detectors: Sparse, label: Array, weight: Array, steps: int = _MOST_STEPS
) -> tuple[Array, Array]:
    """Takes each fault's detectors, label and weight in nats, and finds a light logical loop through it.

    Returns each loop's weight, which is infinite if none was reached, and its faults, padded with NONE.
    """
    count, size = detectors.shape
    sets = np.zeros(1 + count + min(_MORE_SETS, _SETS_PER_FAULT * count), _SET)
    singles, toll = sets[1 : 1 + count], float(np.median(weight)) / 2 + 0.1
    singles["syndrome"] = row_hashes(detectors, np.random.PCG64(7).random_raw(size))
    singles["label"], singles["weight"], singles["fault"] = label, weight, np.arange(count)
    singles["rank"] = singles["weight"] + toll * np.diff(detectors.indptr)
    slots = np.full(4 << len(sets).bit_length() - 1, NONE, np.int32)
    found = np.full(count, np.inf), np.full((count, LONGEST), NONE)
    tables = rows_of(detectors), rows_of(detectors.T.tocsr())
    _grow_sets(*tables, sets, slots, toll, min(steps, _MOST_STEPS), np.zeros(size, np.bool_), *found)
    return found


@entry_point
def _grow_sets(
    detectors: Lists,
    faults_at: Lists,
    sets: Array,
    slots: Array,
    toll: float,
    most_steps: int,
    lit: Array,
    lightest: Array,
    loops: Array,
) -> None:
    """Grows sets of faults, the most promising first, by a fault at their lowest lit detector.

    Two sets with one syndrome and different labels make a logical loop, which `_meet` notes.
    """
    end, steps, bound = len(lightest) + 1, 0, 0.0
    for index in range(end):
        _meet(sets, slots, index, lightest, loops, True)
    while steps < most_steps and bound < np.inf:
        index, next_bound = 0, np.inf
        while index + 1 < end and steps < most_steps:
            index += 1
            if sets[index].rank > bound:
                next_bound = min(next_bound, sets[index].rank + toll / 2)
                continue
            sets[index].rank = np.inf
            size = _toggle(detectors, sets, index, lit)
            first, link = len(lit), index
            while link:
                for detector in list_of(detectors, sets[link].fault):
                    first = min(first, detector) if lit[detector] else first
                link = sets[link].parent
            if size == 0:
                _toggle(detectors, sets, index, lit)
                continue
            for fault in list_of(faults_at, first):
                if fault == sets[index].fault:
                    continue
                grown, place = size, min(end, len(sets) - 1)
                for detector in list_of(detectors, fault):
                    grown += -1 if lit[detector] else 1
                new, old, single = sets[place], sets[index], sets[fault + 1]
                new.syndrome, new.label = old.syndrome ^ single.syndrome, old.label ^ single.label
                new.weight, new.parent, new.fault = old.weight + single.weight, index, fault
                new.rank = new.weight + toll * grown
                steps += 1
                end += _meet(sets, slots, place, lightest, loops, grown <= size + 1 and end < len(sets) - 1)
            _toggle(detectors, sets, index, lit)
        bound = next_bound


@kernel
def _toggle(detectors: Lists, sets: Array, index: int, lit: Array) -> int:
    """Returns the change in how many are lit."""
    change = 0
    while index:
        for detector in list_of(detectors, sets[index].fault):
            lit[detector] = not lit[detector]
            change += 1 if lit[detector] else -1
        index = sets[index].parent
    return change


@kernel
def _meet(sets: Array, slots: Array, index: int, lightest: Array, loops: Array, may_stay: bool) -> bool:
    """Notes the loop that this set closes, or files it if its syndrome is new. Returns whether it stays."""
    slot = np.int64(sets[index].syndrome >> np.uint64(8)) & len(slots) - 1
    while slots[slot] != NONE and sets[slots[slot]].syndrome != sets[index].syndrome:
        slot = slot + 1 & len(slots) - 1
    other = np.int64(slots[slot])
    if other != NONE and sets[other].label != sets[index].label:
        for link in (np.int64(index), other):
            while link:
                fault = sets[link].fault
                if sets[index].weight + sets[other].weight < lightest[fault]:
                    lightest[fault] = sets[index].weight + sets[other].weight
                    _list_faults(sets, index, other, loops[fault])
                link = sets[link].parent
    if may_stay and (other == NONE or sets[index].weight < sets[other].weight):
        slots[slot] = index
        return True
    return False


@kernel
def _list_faults(sets: Array, one: int, other: np.int64, row: Array) -> None:
    """Writes the faults of two sets into a row, padded with NONE. If they do not fit, it is all NONE."""
    size = 0
    for link in (np.int64(one), np.int64(other)):
        while link:
            if size < len(row):
                row[size] = sets[link].fault
            size += 1
            link = sets[link].parent
    for place in range(size if size <= len(row) else 0, len(row)):
        row[place] = NONE
