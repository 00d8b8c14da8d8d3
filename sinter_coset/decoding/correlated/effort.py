"""How many members a model can afford, found by counting the work on a few seeded shots of its own.

Where few shots are ambiguous each can have many members. Near threshold all are, and few must do.
"""

from collections.abc import Callable

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges
from sinter_coset.graph.faults import parity_matrix
from sinter_coset.graph.shots import MAX_LISTED_SHOTS, EventLists

_FAULTS = 6000  # In all the trial shots together.
_SHARES = 1 / 24, 1 / 8, 1 / 4, 1 / 2, 1.0
# These are in the work of one member on whole shots, which takes about a third of correlated matching's time.
_BUDGET = 2.2
_PLAIN_PAIRING = 0.25


def trial_shots(edges: Edges) -> EventLists:
    """Only roughly the model's noise, but the same on every machine."""
    running = np.cumsum(edges.fault_probability)
    shots = int(np.clip(_FAULTS / running[-1], 1, MAX_LISTED_SHOTS))
    uniform = np.random.PCG64(3).random_raw((2, min(int(shots * running[-1]), 4 * _FAULTS))) / 2.0**64
    fault = np.minimum(np.searchsorted(running, uniform[0] * running[-1]), len(running) - 1)
    occurring = edges.fault_edges[fault].tocoo()
    ends: Array = edges.ends[occurring.col[edges.usable[occurring.col]]]
    shot = (uniform[1] * shots).astype(np.int64)[occurring.row[edges.usable[occurring.col]]] % shots
    fired = parity_matrix(np.repeat(shot, 2), ends.ravel(), (shots, edges.num_detectors + 1))[:, :-1]
    return EventLists(fired.indptr.astype(np.int64), fired.indices.astype(np.uint32))


def affordable(work_of: Callable[[float, bool], int]) -> tuple[float, bool]:
    """Returns the share of the usual members, and whether to defer whole shots with no gap test.

    `work_of` takes those two. With a share of 0 only the first member runs, and no answer is remembered.
    """
    unit = max(1, work_of(0, True))
    options = []
    for is_whole in (True, False):
        for share in _SHARES:
            cost = _PLAIN_PAIRING * (not is_whole) + work_of(share, is_whole) / unit
            options.append((share if cost <= _BUDGET else 0, -cost, share, is_whole))
            if cost > _BUDGET:
                break
    return max(options)[2:]
