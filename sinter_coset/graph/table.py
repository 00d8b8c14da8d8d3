"""The table behind graph compression: summed path weights to nearby detectors and to the boundary."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import is_empty
from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, record
from sinter_coset._numba.lists import NONE
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.rows import Owners, build_rows
from sinter_coset.graph.search import (
    FAR,
    LABELS_PER_VERTEX,
    Search,
    new_search,
    settle_next,
    start_search,
    units_of,
)

EXIT = record(label=np.uint64, weight=np.int32, edge=np.int32, next=np.int32)  # `next` is an exit too.
# What every shot reads of a detector, together in half a cache line.
DETECTOR = record(
    potential=np.uint64,
    exit_label=np.uint64,  # This label and weight are those of its lightest path to the boundary.
    exit_weight=np.int32,
    start=np.uint32,  # Its row starts here, or it has none if this is 0.
    reach=np.int32,
    closed_part=np.int32,  # Its component, if that has no boundary, or NONE.
)


class Table(NamedTuple):
    detectors: Array
    rows: Array
    neighbours: Array
    steps: Array
    labels: Array
    exits: Array  # Each detector has LABELS_PER_VERTEX paths to the boundary, the lightest first.
    hubs: Array


def build_table(adjacency: Adjacency, potential: Array, closed_part: Array, groups: list[Owners]) -> Table:
    search = new_search(len(potential))
    rows, entries = build_rows(adjacency, search, groups)
    exits = np.zeros(len(rows) * LABELS_PER_VERTEX, EXIT)
    exits["weight"] = FAR
    _fill_exits(adjacency, search, exits, np.empty(len(search.states), np.int32))
    detectors = np.zeros(len(rows), DETECTOR)
    detectors["potential"], detectors["closed_part"] = potential, closed_part
    detectors["start"], detectors["reach"] = rows["start"], rows["reach"]
    detectors["exit_weight"] = exits["weight"][::LABELS_PER_VERTEX]
    detectors["exit_label"] = exits["label"][::LABELS_PER_VERTEX]
    return Table(detectors, rows, *entries, exits, np.flatnonzero(rows["hub"] != NONE))


def lightest_logical_loop(table: Table) -> int:
    """The weight of two paths to one place that differ in label, at its least over the table."""
    weights = table.exits["weight"].reshape(-1, LABELS_PER_VERTEX)
    lightest = int(np.min(weights[:, 0] + weights[:, 1], initial=FAR))
    if len(table.labels):
        first_weight = np.full(2 * len(table.detectors) + 1, FAR, np.int64)
        lightest = min(lightest, _lightest_loop_in_rows(table.neighbours, first_weight))
    return lightest


@inline_kernel
def label_at(table: Table, entry: int) -> Bits:
    """Returns the label of the path at one entry of a row."""
    return table.labels[entry] if len(table.labels) else ZERO


@entry_point
def _fill_exits(adjacency: Adjacency, search: Search, exits: Array, exit_of_state: Array) -> None:
    """Searches out from the boundary, and writes each detector's lightest paths to it, one for each label."""
    start_search(search, len(adjacency.start) - 2)
    exit_of_state[settle_next(adjacency, search, FAR)] = NONE
    while not is_empty(search.heap):
        found = settle_next(adjacency, search, FAR)
        index = found - found % LABELS_PER_VERTEX
        while exits[index].weight != FAR:
            index += 1
        exit_of_state[found] = index
        state, path = search.states[found], exits[index]
        path.label, path.weight = state.label, units_of(state)
        path.edge, path.next = adjacency.arcs[state.arc].edge, exit_of_state[state.previous]


@entry_point
def _lightest_loop_in_rows(neighbours: Array, first_weight: Array) -> int:
    """`first_weight` is indexed by offset, and so from its end by those that are negative."""
    lightest, start = FAR, 0
    for entry in range(len(neighbours)):
        neighbour = neighbours[entry]
        lightest = min(lightest, first_weight[neighbour.offset] + neighbour.weight)
        first_weight[neighbour.offset] = min(first_weight[neighbour.offset], neighbour.weight)
        if neighbour.weight == FAR:
            for earlier in neighbours[start:entry]:
                first_weight[earlier.offset] = FAR
            start = entry
    return lightest
