"""How many members a model can afford, found by counting the work on a few seeded shots of its own.

Where few shots are ambiguous each can have many members. Near threshold all are, and few must do.
"""

from collections.abc import Callable

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.graph.edges import Edges
from sinter_coset.model.faults import parity_matrix
from sinter_coset.model.shots import MAX_LISTED_SHOTS, EventLists


def trial_shots(edges: Edges) -> EventLists:
    """Only roughly the model's noise, but the same on every machine."""
    running = np.cumsum(edges.fault_probability)
    shots = int(np.clip(tuning.TRIAL_FAULTS / running[-1], 1, MAX_LISTED_SHOTS))
    uniform = (
        np.random.PCG64(3).random_raw((2, min(int(shots * running[-1]), 4 * tuning.TRIAL_FAULTS))) / 2.0**64
    )
    fault = np.minimum(np.searchsorted(running, uniform[0] * running[-1]), len(running) - 1)
    occurring = edges.fault_edges[fault].tocoo()
    ends: Array = edges.ends[occurring.col[edges.usable[occurring.col]]]
    shot = (uniform[1] * shots).astype(np.int64)[occurring.row[edges.usable[occurring.col]]] % shots
    fired = parity_matrix(np.repeat(shot, 2), ends.ravel(), (shots, edges.num_detectors + 1))[:, :-1]
    return EventLists(fired.indptr.astype(np.int64), fired.indices.astype(np.uint32))


def affordable(
    shots: EventLists, work_of: Callable[[EventLists, float, bool], int], adapts: bool
) -> tuple[float, bool]:
    """Returns the share of the usual members, and whether to defer whole shots with no gap test.

    `work_of` takes the shots and those two. With a share of 0 only the first member runs, and no answer
    is remembered.
    """
    count, unit = len(shots.starts) - 1, max(1, work_of(shots, 0, True))
    budget = max(
        np.interp(len(shots.detectors) / count, tuning.BUDGET_EVENTS, tuning.BUDGETS),
        tuning.CHEAP_WORK * count / unit,
    )
    options = []
    for is_whole in (True, False):
        for share in tuning.SHARES if adapts else tuning.SHARES[-1:]:
            cost = (0 if is_whole else tuning.GAP_TEST_COST) + work_of(shots, share, is_whole) / unit
            options.append((share if cost <= budget else 0, -cost, share, is_whole))
            if cost > budget:
                break
    return max(options)[2:]
