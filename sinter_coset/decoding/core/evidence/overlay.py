"""An overlay: the weights that differ in one shot, from its heralds and from what the caller knows."""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel, record
from sinter_coset._numba.lists import append, empty, items, list_of
from sinter_coset.decoding.core.evidence.lists import Evidence
from sinter_coset.decoding.core.fault_table import HEAVIEST, LEAST_SHARE_ALONE, FaultTable
from sinter_coset.graph.edges import Edges

_EDGE = record(
    usual_bias=np.float64,  # An edge's bias is 1 - 2p.
    usual_weight=np.float64,  # This is the weight that `return_weight` counts.
    bias=np.float64,
    weight=np.float64,  # This shot's weight is in the caller's units, and is negative if the edge is likely.
    is_presumed=np.bool_,
    is_changed=np.bool_,
    is_set=np.bool_,  # Its weight was given outright.
    is_used=np.bool_,
)


class Overlay(NamedTuple):
    edges: Array
    changed: Array  # A list of edges.
    surcharges: Array  # What it adds to the weight of each edge's joint faults.
    units: float  # This many of the kernels' units of weight make one of the caller's.


def new_overlay(edges: Edges, usual_weights: Array, units: float) -> Overlay:
    table = np.zeros(len(edges.ends), _EDGE)
    table["usual_bias"] = (1 - 2 * scipy.special.expit(-edges.weight)) * np.where(edges.presumed, -1, 1)
    table["usual_weight"], table["is_presumed"] = usual_weights, edges.presumed
    return Overlay(table, np.zeros(len(table) + 1, np.uint32), np.zeros(len(table), np.int32), units)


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
        if given.index < len(overlay.edges):
            state = _touch(overlay, given.index)
            state.weight, state.is_set = given.value, True
    for edge in items(overlay.changed):
        state = overlay.edges[edge]
        if not state.is_set:
            state.weight = math.log(max(1 + state.bias, 1e-16) / max(1 - state.bias, 1e-16))


@inline_kernel
def _touch(overlay: Overlay, edge: int) -> Record:
    """Returns an edge's state in this shot, which starts from its usual bias the first time."""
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


@kernel
def apply_overlay(table: FaultTable, overlay: Overlay, weights: Array, costs: Array) -> None:
    """An edge's joint faults keep their weights, unless together they are likelier than it now is."""
    units = overlay.units
    for edge in items(overlay.changed):
        weight = 2 * int(min(abs(overlay.edges[edge].weight) * units, HEAVIEST) / 2 + 0.5)
        weights[edge] = costs[edge] = weight
        usual, alone = table.edges[edge].weight, table.faults[edge].weight
        if alone <= usual or not weight:
            continue
        excess = (weight - usual) / units + math.log(-math.expm1((usual - alone) / units))
        costs[edge] -= int(units * math.log(max(LEAST_SHARE_ALONE, -math.expm1(min(0.0, excess)))))
        overlay.surcharges[edge] = 2 * int(max(0.0, excess) * units / 2)
        for shared in list_of(table.shared, edge):
            costs[shared.fault] += overlay.surcharges[edge]


@kernel
def remove_overlay(table: FaultTable, overlay: Overlay, weights: Array, costs: Array) -> None:
    """Puts back the usual weights and costs, and leaves the overlay empty."""
    for edge in items(overlay.changed):
        weights[edge] = table.edges[edge].weight
        costs[edge], overlay.edges[edge].is_changed = table.faults[edge].weight, False
        if overlay.surcharges[edge]:
            for shared in list_of(table.shared, edge):
                costs[shared.fault] -= overlay.surcharges[edge]
            overlay.surcharges[edge] = 0
    empty(overlay.changed)
