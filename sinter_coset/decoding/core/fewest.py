"""An exact search for an explanation with fewer faults than the winner's.

Correlations make three likely faults look lighter than two rare ones, and no member need find the two. At
low noise that would cost the code some of its distance.
"""

import numpy as np

from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset._numba.lists import append, list_of
from sinter_coset.graph.correlations import Correlations

MOST_FAULTS = 8
_LEVEL = record(pivot=np.int64, tried=np.int64, fault=np.int64, left=np.int64, weight=np.int64)


def new_stack() -> Array:
    return np.zeros(MOST_FAULTS + 1, _LEVEL)


@kernel
def find_fewer(
    correlations: Correlations,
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
    depth, found[0] = 0, 0
    stack[0].pivot, stack[0].tried, stack[0].left, stack[0].weight = events[0], 0, len(events), 0
    while depth >= 0:
        here = stack[depth]
        options = list_of(correlations.touching, here.pivot)
        if here.tried == len(options) or steps <= 0:
            depth -= 1
            if depth >= 0:
                _toggle(correlations, is_odd, stack[depth].fault)
            continue
        here.fault, here.tried, steps = options[here.tried].fault, here.tried + 1, steps - 1
        left, weight = here.left, here.weight + costs[here.fault]
        for detector in list_of(correlations.detectors_of, here.fault):
            left += 1 - 2 * is_odd[detector]
        if weight >= limit or left > correlations.widest * (most - depth - 1):
            continue
        if left:
            _toggle(correlations, is_odd, here.fault)
            depth += 1
            after = stack[depth]
            after.pivot, after.tried = _an_event(correlations, is_odd, events, stack[:depth]), 0
            after.left, after.weight = left, weight
        else:
            limit, found[0] = weight, 0
            for level in stack[: depth + 1]:
                append(found, level.fault)
    for detector in events:
        is_odd[detector] = False
    return found[0] > 0


@inline_kernel
def _toggle(correlations: Correlations, is_odd: Array, fault: int) -> None:
    for detector in list_of(correlations.detectors_of, fault):
        is_odd[detector] ^= True


@inline_kernel
def _an_event(correlations: Correlations, is_odd: Array, events: Array, levels: Array) -> int:
    for level in levels:
        for detector in list_of(correlations.detectors_of, level.fault):
            if is_odd[detector]:
                return detector + 0
    for detector in events:
        if is_odd[detector]:
            return detector + 0
    return 0
