"""The model's own light logical loops, which bound the gap of every shot, however quiet.

State injection and cultivation have hundreds of loops of three faults at one weak moment, and their odds add
up, so all of those are listed. Of the longer ones, each fault keeps the lightest that it lies on. Belief
propagation misses them in a quiet shot, where no event leads it there.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.bits import copy_words
from sinter_coset._numba.jit import Array, entry_point, inline_kernel, kernel
from sinter_coset._numba.lists import NONE, items, list_of
from sinter_coset.decoding.core.fault_table import FaultTable, Symptoms, slot_of_effect
from sinter_coset.decoding.core.splicing import Pool
from sinter_coset.decoding.core.vote import UNSEEN
from sinter_coset.decoding.hypergraph import tuning
from sinter_coset.decoding.hypergraph.light_loops import light_loops

_MOST_LOOPS = 1 << 13  # Each is priced in each shot. The lightest are kept.


class ShortLoops(NamedTuple):
    faults: Array  # Each loop has a row of three, with NONE for one of them if it has only two.
    checks: Array  # This lists a check of each of those faults.
    through: Array  # Each fault has a row with its own loop.
    lightest: Array  # These are the lightest of those loops, each once, in order of weight.


NO_LOOPS = ShortLoops(np.zeros((0, 3), np.int64), np.zeros(1, np.uint32), *np.zeros((2, 0, 1), np.int64))


def short_loops(table: FaultTable, symptoms: Symptoms, check_of: Array) -> ShortLoops:
    found = np.zeros((64 * _MOST_LOOPS, 3), np.int64)
    by_weight = np.argsort(table.faults["weight"], kind="stable")
    count = _list_loops(table, symptoms, by_weight[table.faults["label"][by_weight] != 0], found)
    loops = np.unique(np.sort(found[:count]), axis=0)
    weight = np.append(table.faults["weight"], 0)[loops].sum(axis=1)
    loops = loops[np.argsort(weight, kind="stable")[:_MOST_LOOPS]]
    starts, detectors = table.detectors_of
    checks = np.unique(check_of[detectors[starts[loops[loops != NONE]]]])
    flipped = scipy.sparse.csr_array(
        (np.ones(len(detectors), np.uint8), detectors, starts), (len(starts) - 1, len(check_of))
    )
    nats, steps = (
        table.faults["weight"] / table.units_per_nat,
        tuning.LOOP_STEPS_PER_FAULT * len(table.faults),
    )
    weight, through = light_loops(flipped, table.faults["label"], nats, steps)
    distinct, first = np.unique(np.sort(through), axis=0, return_index=True)
    is_empty = distinct[:, -1] == NONE
    lightest = distinct[np.lexsort((weight[first], is_empty))[: _MOST_LOOPS // 4]]
    return ShortLoops(loops, np.append(len(checks), checks).astype(np.uint32), through, lightest)


@entry_point
def _list_loops(table: FaultTable, symptoms: Symptoms, flipping: Array, found: Array) -> int:
    """Fills `found` with loops through the faults that flip an observable, and returns how many there are.

    A second fault must undo the first one's first detector, and the third is then looked up.
    """
    count = 0
    for first in flipping:
        detectors = list_of(table.detectors_of, first)
        if not len(detectors):
            continue
        for touch in list_of(table.touching, detectors[0]):
            rest = symptoms.faults[first].effect ^ symptoms.faults[touch.fault].effect
            label, third = table.faults[first].label ^ table.faults[touch.fault].label, NONE
            if rest:
                third = symptoms.by_effect[slot_of_effect(symptoms.faults, symptoms.by_effect, rest)]
                if third == NONE:
                    continue
                label ^= table.faults[third].label
            if label and count < len(found):
                found[count, 0], found[count, 1], found[count, 2] = first, touch.fault, third
                count += 1
    return count


@kernel
def odds_of_loops(table: FaultTable, pool: Pool, loops: ShortLoops, faults: Array) -> tuple[float, float]:
    """Returns the odds, against a list of faults, of that list with a loop added.

    The first is the sum over the loops of up to three faults, and the second is the best of the others.
    """
    for fault in items(faults):
        pool.marks[fault] = 1
    of_short, of_long = 0.0, _odds_of(table, pool, loops.lightest[0])
    for loop in range(len(loops.faults)):
        of_short += _odds_of(table, pool, loops.faults[loop])
    for fault in items(faults):
        of_long = max(of_long, _odds_of(table, pool, loops.through[fault]))
    for fault in items(faults):
        pool.marks[fault] = 0
    return of_short, of_long


@inline_kernel
def _odds_of(table: FaultTable, pool: Pool, loop: Array) -> float:
    """Returns the odds of adding one loop to the marked faults, or 0 if its row is empty."""
    rise, size = 0, 0
    for fault in loop:
        if fault != NONE:
            rise += -pool.costs[fault] if pool.marks[fault] else pool.costs[fault]
            size += 1
    return math.exp(min(0.0, -rise / table.units_per_nat)) if size else 0.0


@kernel
def choose_guides(
    table: FaultTable,
    costs: Array,
    loops: ShortLoops,
    faults: Array,
    is_odd: Array,
    bonus: int,
    guides: Array,
) -> None:
    """Fills the rows of `guides` with the loops that a rival of these faults is likeliest to follow.

    A loop counts as lighter by `bonus` wherever it meets a detection event, since a rival can then explain
    that event on its way. A row ends with its score. `is_odd` starts and ends clear.
    """
    _toggle_detectors(table, faults, is_odd)
    for row in range(len(guides)):
        for place in range(guides.shape[1]):
            guides[row, place] = NONE
        guides[row, -1] = UNSEEN
    worst = 0
    for number in range(len(loops.lightest)):
        loop, score = loops.lightest[number], 0
        for fault in loop:
            if fault != NONE:
                score += costs[fault]
                for detector in list_of(table.detectors_of, fault):
                    score -= bonus * is_odd[detector]
        if score < guides[worst, -1] and loop[-1] != NONE:
            copy_words(loop, guides[worst])
            guides[worst, -1] = score
            for row in range(len(guides)):
                if guides[row, -1] > guides[worst, -1]:
                    worst = row
    _toggle_detectors(table, faults, is_odd)


@inline_kernel
def _toggle_detectors(table: FaultTable, faults: Array, is_odd: Array) -> None:
    """Flips the detectors of each listed fault."""
    for fault in items(faults):
        for detector in list_of(table.detectors_of, fault):
            is_odd[detector] ^= True
