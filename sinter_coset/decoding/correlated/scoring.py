"""Scores a correction on whole faults.

Each edge costs the weight of its occurring alone. Joint faults then claim their edges greedily, the
greatest saving first. A change to a few edges is scored on just the faults that it can affect.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import has_bit
from sinter_coset._numba.heap import Heap, is_empty, new_heap, offer, pop
from sinter_coset._numba.jit import Array, inline_kernel, kernel
from sinter_coset.graph.correlations import Correlations

# What is known of each edge while a change is scored.
_CHANGES, _REACHED, _CLAIMED_BEFORE, _CLAIMED_AFTER = 1, 2, 4, 8


class Scorer(NamedTuple):
    marks: Array
    reached: Array
    faults: Heap


def new_scorer(correlations: Correlations) -> Scorer:
    num_edges = len(correlations.edges)
    return Scorer(
        np.zeros(num_edges, np.uint8), np.zeros(num_edges, np.uint32), new_heap(len(correlations.saving))
    )


@kernel
def score_change(correlations: Correlations, scorer: Scorer, correction: Array, change: Array) -> int:
    """Returns how much the score would rise if the edges listed in `change` were flipped."""
    rise, head, size = 0, 0, len(change)
    for position in range(size):
        edge = change[position]
        scorer.marks[edge], scorer.reached[position] = _CHANGES | _REACHED, edge
        rise += correlations.edges[edge].alone * (-1 if has_bit(correction, edge) else 1)
    while head < size:
        edge = scorer.reached[head]
        head += 1
        for index in range(correlations.shared_start[edge], correlations.shared_start[edge + 1]):
            shared = correlations.shared[index]
            if scorer.marks[shared.witness] or has_bit(correction, shared.witness):
                size = _consider(correlations, scorer, correction, shared.fault, size)
    while not is_empty(scorer.faults):
        fault = pop(scorer.faults)
        rise += _claim(correlations, scorer, correction, fault, False)
        rise -= _claim(correlations, scorer, correction, fault, True)
    for position in range(size):
        scorer.marks[scorer.reached[position]] = 0
    return rise


@inline_kernel
def _consider(correlations: Correlations, scorer: Scorer, correction: Array, fault: int, size: int) -> int:
    """Queues a fault whose edges are all there before or after, and lists them to be looked at in turn."""
    first, last = correlations.joint_start[fault], correlations.joint_start[fault + 1]
    for index in range(first, last):
        edge = correlations.joint_edges[index]
        if not (scorer.marks[edge] or has_bit(correction, edge)):
            return size
    offer(scorer.faults, fault, 0)
    for index in range(first, last):
        edge = correlations.joint_edges[index]
        if not scorer.marks[edge]:
            scorer.marks[edge], scorer.reached[size] = _REACHED, edge
            size += 1
    return size


@inline_kernel
def _claim(correlations: Correlations, scorer: Scorer, correction: Array, fault: int, is_after: bool) -> int:
    """Returns the fault's saving if all its edges are there and unclaimed."""
    first, last = correlations.joint_start[fault], correlations.joint_start[fault + 1]
    claimed = _CLAIMED_AFTER if is_after else _CLAIMED_BEFORE
    for index in range(first, last):
        edge = correlations.joint_edges[index]
        is_flipped = is_after and scorer.marks[edge] & _CHANGES != 0
        if has_bit(correction, edge) == is_flipped or scorer.marks[edge] & claimed:
            return 0
    for index in range(first, last):
        scorer.marks[correlations.joint_edges[index]] |= claimed
    return correlations.saving[fault]
