"""An exact search for an explanation with fewer faults than the winner's.

Correlations make three likely faults look lighter than two rare ones, and no member need find the two. At
low noise that would cost the code some of its distance.
"""

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, append, empty, list_of
from sinter_coset.decoding.core.fault_table import FaultTable, Symptoms, slot_of_effect

MOST_FAULTS = 8
_LEVEL = record(
    pivot=np.int64, tried=np.int64, fault=np.int64, left=np.int64, weight=np.int64, symptom=np.uint64
)


def new_stack() -> Array:
    return np.zeros(MOST_FAULTS + 1, _LEVEL)


@kernel
def find_fewer(
    table: FaultTable,
    symptoms: Symptoms | None,
    costs: Array,
    stack: Array,
    is_odd: Array,
    events: Array,
    most: int,
    limit: int,
    steps: int,
    found: Array,
) -> None:
    """Lists in `found` the lightest set of up to `most` faults that explains the events and is below the
    limit.

    The search is depth first, since some fault must flip each detection event that is left. With `symptoms`
    the last fault is looked up. `is_odd` starts and ends clear. It gives up after `steps`.
    """
    depth, root = 0, stack[0]
    root.pivot, root.tried, root.left, root.weight, root.symptom = events[0], 0, len(events), 0, ZERO
    for detector in events:
        is_odd[detector] = True
        if symptoms is not None:
            root.symptom ^= symptoms.words[detector]
    empty(found)
    while depth >= 0:
        here, after = stack[depth], stack[depth + 1]
        options = list_of(table.touching, here.pivot)
        if here.tried == len(options) or steps <= 0:
            depth -= 1
            if depth >= 0:
                _toggle(table, is_odd, stack[depth].fault)
            continue
        here.fault = options[here.tried].fault
        here.tried += 1
        steps -= 1
        left, weight, size = here.left, here.weight + costs[here.fault], depth + 1
        for detector in list_of(table.detectors_of, here.fault):
            left += -1 if is_odd[detector] else 1
        if weight >= limit or left > table.widest * (most - size):
            continue
        if symptoms is not None:
            after.symptom = here.symptom ^ symptoms.faults[here.fault].effect
            if left and size == most - 1:
                after.fault = symptoms.by_effect[
                    slot_of_effect(symptoms.faults, symptoms.by_effect, after.symptom)
                ]
                if after.fault == NONE or weight + costs[after.fault] >= limit:
                    continue
                left, weight, size = 0, weight + costs[after.fault], most
        if left:
            _toggle(table, is_odd, here.fault)
            depth += 1
            after.pivot = _an_event(table, is_odd, events, stack[:depth])
            after.tried, after.left, after.weight = 0, left, weight
        else:
            limit = weight
            empty(found)
            for level in stack[:size]:
                append(found, level.fault)
    for detector in events:
        is_odd[detector] = False


@kernel
def count_apart(table: FaultTable, is_free: Array, events: Array) -> int:
    """Counts some events of which no fault flips two, so that no explanation has fewer faults.

    `is_free` starts and ends clear.
    """
    count = 0
    for detector in events:
        is_free[detector] = True
    for detector in events:
        if is_free[detector]:
            count += 1
            is_free[detector] = False
            for touch in list_of(table.touching, detector):
                for other in list_of(table.detectors_of, touch.fault):
                    is_free[other] = False
    return count


@inline_kernel
def _toggle(table: FaultTable, is_odd: Array, fault: int) -> None:
    """Flips the detectors of a fault."""
    for detector in list_of(table.detectors_of, fault):
        is_odd[detector] ^= True


@inline_kernel
def _an_event(table: FaultTable, is_odd: Array, events: Array, levels: Array) -> int:
    """Returns a detector that is still odd. One next to the chosen faults is best, as it prunes soonest."""
    for level in levels:
        for detector in list_of(table.detectors_of, level.fault):
            if is_odd[detector]:
                return detector + 0
    for detector in events:
        if is_odd[detector]:
            return detector + 0
    return 0
