"""An overlay: the weights that differ in one shot, from its heralds and from what the caller knows."""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel, record
from sinter_coset._numba.lists import append, items, list_of
from sinter_coset.decoding.evidence.lists import Evidence
from sinter_coset.decoding.forests.forests import Forest, new_forest
from sinter_coset.graph.edges import Edges

_EDGE = record(
    usual_bias=np.float64,  # 1 - 2p.
    usual_weight=np.float64,  # As `return_weight` counts it.
    bias=np.float64,
    weight=np.float64,  # In this shot, in the caller's units. It is negative if the edge is likely.
    is_presumed=np.bool_,
    is_changed=np.bool_,
    is_set=np.bool_,  # Its weight was given outright.
    is_used=np.bool_,
)


class Overlay(NamedTuple):
    edges: Array
    changed: Array  # A list of edges.
    events: Array  # A list of the detection events that are left to explain.
    forest: Forest
    labels: Array  # Of each vertex's way to its root.


def new_overlay(edges: Edges, usual_weights: Array) -> Overlay:
    table, size = np.zeros(len(edges.ends), _EDGE), edges.num_detectors + 1
    table["usual_bias"] = (1 - 2 * scipy.special.expit(-edges.weight)) * np.where(edges.presumed, -1, 1)
    table["usual_weight"], table["is_presumed"] = usual_weights, edges.presumed
    forest = new_forest(size)
    forest.nodes["parent"] = _UNVISITED
    return Overlay(
        table,
        np.zeros(len(table) + 1, np.uint32),
        np.zeros(size + 1, np.uint32),
        forest,
        np.zeros(size, np.uint64),
    )


@kernel
def gather_overlay(overlay: Overlay, evidence: Evidence, shot: int, fired: Array) -> None:
    """Evidence multiplies an edge's bias, and a weight that is given outright overrules it."""
    for detector in fired:
        for herald in list_of(evidence.heralds, detector):
            _touch(overlay, herald.index).bias *= herald.value
    for column in list_of(evidence.factors, shot):
        for edge in list_of(evidence.edges_of_column, column.index):
            _touch(overlay, edge).bias *= column.value
    for given in list_of(evidence.weights, shot):
        state = _touch(overlay, given.index)
        state.weight, state.is_set = given.value, True
    for edge in items(overlay.changed):
        state = overlay.edges[edge]
        if not state.is_set:
            state.weight = math.log(max(1 + state.bias, 1e-16) / max(1 - state.bias, 1e-16))


@inline_kernel
def _touch(overlay: Overlay, edge: int) -> Record:
    state = overlay.edges[edge]
    if not state.is_changed:
        state.is_changed, state.is_set, state.is_used, state.bias = True, False, False, state.usual_bias
        append(overlay.changed, edge)
    return state


@kernel
def change_of_weight(overlay: Overlay, correction: Array) -> float:
    """What the overlay adds to the weight of a correction, in which an edge may be listed twice."""
    change = 0.0
    for edge in correction:
        overlay.edges[edge].is_used ^= True
    for edge in items(overlay.changed):
        state = overlay.edges[edge]
        if state.is_used != state.is_presumed:
            change += state.weight - state.usual_weight
    return change


_UNVISITED = -2  # In place of a parent.
