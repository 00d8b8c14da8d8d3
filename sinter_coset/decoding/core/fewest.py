"""An exact search for an explanation with fewer faults than the winner's.

Correlations make three likely faults look lighter than two rare ones, and no member need find the two. At
low noise that would cost the code some of its distance.
"""

import numpy as np

from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset._numba.lists import append, empty, length, list_of
from sinter_coset.decoding.core.fault_table import FaultTable

MOST_FAULTS = 8
_LEVEL = record(pivot=np.int64, tried=np.int64, fault=np.int64, left=np.int64, weight=np.int64)


def new_stack() -> Array:
    return np.zeros(MOST_FAULTS + 1, _LEVEL)


@kernel
def find_fewer(
    table: FaultTable,
    costs: Array,
    stack: Array,
    is_odd: Array,
    events: Array,
    most: int,
    limit: int,
    steps: int,
    found: Array,
) -> bool:
    """Lists in `found` the lightest set of up to `most` faults that is below the limit, if it finds one.

    Depth first: some fault must flip each detection event that is left. `is_odd` starts and ends clear.
    """
    for detector in events:
        is_odd[detector] = True
    depth = 0
    empty(found)
    stack[0].pivot, stack[0].tried, stack[0].left, stack[0].weight = events[0], 0, len(events), 0
    while depth >= 0:
        here = stack[depth]
        options = list_of(table.touching, here.pivot)
        if here.tried == len(options) or steps <= 0:
            depth -= 1
            if depth >= 0:
                _toggle(table, is_odd, stack[depth].fault)
            continue
        here.fault = options[here.tried].fault
        here.tried += 1
        steps -= 1
        left, weight = here.left, here.weight + costs[here.fault]
        for detector in list_of(table.detectors_of, here.fault):
            left += -1 if is_odd[detector] else 1
        if weight >= limit or left > table.widest * (most - depth - 1):
            continue
        if left:
            _toggle(table, is_odd, here.fault)
            depth += 1
            after = stack[depth]
            after.pivot, after.tried = _an_event(table, is_odd, events, stack[:depth]), 0
            after.left, after.weight = left, weight
        else:
            limit = weight
            empty(found)
            for level in stack[: depth + 1]:
                append(found, level.fault)
    for detector in events:
        is_odd[detector] = False
    return length(found) > 0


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
