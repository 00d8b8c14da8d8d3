"""Exact matching with no table, for scripts that build a decoder for each shot to give it new weights.

A table repays its cost only over many shots. One is put off once several decoders of a shape have each
decoded a single shot.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, entry_point, inline_kernel
from sinter_coset._numba.lists import Lists, OutOfRoom, items, list_of
from sinter_coset.decoding.graphlike.matching.balls import Balls, list_edges, new_balls
from sinter_coset.decoding.graphlike.matching.links import Pairing, new_pairing
from sinter_coset.decoding.graphlike.matching.matcher import pair_by_balls
from sinter_coset.decoding.graphlike.matching.shot import Shot, new_shot
from sinter_coset.graph.correlations import STEP
from sinter_coset.model.small_matrix import MAX_CHECKS, MAX_COLUMNS, SmallMatrix

_ROOM = 1 << 18
_HEAVIEST, _LEAST_TYPICAL = (
    1 << 20,
    256,
)  # In units. If most weights are finer than this, a table copes better.
_HABIT = 2  # So many decoders in a row.


class _Scratch(NamedTuple):
    shot: Shot
    pairing: Pairing
    balls: Balls
    is_odd: Array
    is_used: Array


_idle: list[_Scratch] = []
_used_once: dict[tuple[int, int], int] = {}  # For each shape, how many decoders in a row.


def is_habit(matrix: SmallMatrix) -> bool:
    """Counts a decoder's first shot."""
    if len(_used_once) > MAX_CHECKS:
        _used_once.clear()
    count = _used_once[_shape(matrix)] = _used_once.get(_shape(matrix), 0) + 1
    return count > _HABIT


def break_habit(matrix: SmallMatrix) -> None:
    _used_once.pop(_shape(matrix), None)


def _shape(matrix: SmallMatrix) -> tuple[int, int]:
    return matrix.checks.height, matrix.observables.height == len(matrix.weights)


def match_once(matrix: SmallMatrix, syndrome: Array) -> tuple[Array, float] | None:
    """Takes a row of bytes. Returns the prediction and the weight, or None if the full decoder is needed."""
    try:
        scratch = _idle.pop()
    except IndexError:
        steps = Lists(np.zeros(MAX_CHECKS + 2, np.int64), np.zeros(2 * MAX_COLUMNS, STEP))
        balls = new_balls(steps, np.zeros(MAX_COLUMNS, np.int32), 0, _ROOM)
        marks = np.zeros(MAX_CHECKS, bool), np.zeros(MAX_COLUMNS, bool)
        scratch = _Scratch(new_shot(MAX_CHECKS), new_pairing(MAX_CHECKS, _ROOM), balls, *marks)
    prediction = np.zeros(matrix.observables.height, np.uint8)
    try:
        weight = _match(
            scratch, matrix.checks.rows, matrix.observables.rows, matrix.weights, syndrome, prediction
        )
    except (OutOfRoom, RuntimeError):
        return None
    _idle.append(scratch)
    return None if weight == np.inf else (prediction, weight)


@entry_point
def _match(
    scratch: _Scratch, checks: Lists, observables: Lists, weights: Array, syndrome: Array, prediction: Array
) -> float:
    shot, count, total = scratch.shot, 0, 0.0
    for check in range(len(syndrome)):
        if syndrome[check] > 1:
            return np.inf
        scratch.is_odd[check] = syndrome[check]
    if not _scale_weights(scratch.balls, weights):
        return np.inf
    _link_checks(scratch.balls.steps, checks, len(syndrome))
    for column in range(len(weights)):
        scratch.is_used[column] = weights[column] < 0
        for check in list_of(checks, column):
            scratch.is_odd[check] ^= weights[column] < 0
    for check in range(len(syndrome)):
        shot.events[count].detector = check
        count += scratch.is_odd[check]
    shot.counts[0].events = count
    pair_by_balls(shot, scratch.pairing, scratch.balls)
    list_edges(shot, scratch.pairing, scratch.balls, scratch.pairing.touching)
    for column in items(scratch.pairing.touching):
        scratch.is_used[column] ^= True
    for column in range(len(weights)):
        if scratch.is_used[column]:
            total += weights[column]
            for observable in list_of(observables, column):
                prediction[observable] ^= 1
    return total


@inline_kernel
def _scale_weights(balls: Balls, weights: Array) -> bool:
    heaviest, total, fine, ample = 1e-300, 0, 0, 0
    for weight in weights:
        heaviest = max(heaviest, abs(weight))
    for column in range(len(weights)):
        units = balls.weights[column] = 2 * int(abs(weights[column]) / heaviest * (_HEAVIEST // 2) + 0.5)
        total, ample = total + units, ample + (units >= _LEAST_TYPICAL)
        fine += weights[column] != 0 and units < _LEAST_TYPICAL
    balls.state[0].typical_weight = max(_LEAST_TYPICAL, total // max(1, ample))
    return ample >= fine


@inline_kernel
def _link_checks(steps: Lists, checks: Lists, num_checks: int) -> None:
    """Sorts the arcs by check. Counting two places up leaves `start` right once they are all placed."""
    start = steps.start
    for check in range(num_checks + 2):
        start[check] = 0
    for check in checks.items:
        start[check + 2] += 1
    for check in range(num_checks):
        start[check + 2] += start[check + 1]
    for column in range(len(checks.start) - 1):
        ends = list_of(checks, column)
        for side in range(len(ends)):
            step = steps.items[start[ends[side] + 1]]
            step.vertex, step.edge = ends[1 - side] if len(ends) == 2 else MAX_CHECKS, column
            start[ends[side] + 1] += 1
