"""The table behind graph compression: summed path weights to nearby detectors and to the boundary."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import is_empty
from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, record
from sinter_coset.graph.adjacency import Adjacency, Components
from sinter_coset.graph.search import LABELS_PER_VERTEX, NONE, Search, new_search, settle_next, start_search

UNITS_PER_NAT = 64
FAR = 1 << 29  # Heavier than any path. Three of them still fit in 32 bits.

# About four edges in every direction on a surface code. Not a power of two, or all rows would compete
# for the same cache sets.
ROW_LENGTH = 328

NEIGHBOUR = record(detector=np.uint32, weight=np.int32)
EXIT = record(label=np.uint64, weight=np.int32, edge=np.int32, next=np.int32)  # `next` is an exit too.
DETECTOR = record(
    potential=np.uint64,
    row=np.int32,  # Row 0 is empty, and serves the components that have no logical loop.
    reach=np.int32,  # The row holds every path lighter than this.
    seam=np.int32,  # The weight of the lightest labelled path in the row.
    exit_weight=np.int32,  # Of the lightest exit, which stands here to save a cache miss.
    exit_label=np.uint64,
)


class Table(NamedTuple):
    detectors: Array
    neighbours: Array  # (rows, ROW_LENGTH + 1), lightest first. A weight of FAR ends the row.
    labels: Array  # Of `neighbours`. It has no rows if only boundary edges carry labels.
    exits: Array  # Paths to the boundary: LABELS_PER_VERTEX for each detector, lightest first.


def build_table(adjacency: Adjacency, components: Components) -> Table:
    num_detectors = len(components.number)
    detectors = np.zeros(num_detectors, DETECTOR)
    detectors["potential"], detectors["seam"] = components.potential, FAR
    detectors["row"] = np.cumsum(components.is_logical) * components.is_logical
    neighbours = np.zeros((np.count_nonzero(components.is_logical) + 1, ROW_LENGTH + 1), NEIGHBOUR)
    neighbours["weight"] = FAR
    inner = adjacency.arcs[: adjacency.start[num_detectors]]
    has_seam = np.any(inner["label"][inner["vertex"] != num_detectors])
    labels = np.zeros(neighbours.shape if has_seam else (0, 0), np.uint64)
    exits = np.zeros(num_detectors * LABELS_PER_VERTEX, EXIT)
    exits["weight"] = FAR
    table, search = Table(detectors, neighbours, labels, exits), new_search(num_detectors)
    _fill_rows(adjacency, search, table)
    _fill_exits(adjacency, search, exits, np.empty(len(search.states), np.int32))
    detectors["exit_weight"] = exits["weight"][::LABELS_PER_VERTEX]
    detectors["exit_label"] = exits["label"][::LABELS_PER_VERTEX]
    return table


def lightest_logical_loop(table: Table) -> int:
    """The weight of two paths to one place that differ in label, at its least over the table."""
    weights = table.exits["weight"].reshape(-1, LABELS_PER_VERTEX)
    lightest = int(np.min(weights[:, 0] + weights[:, 1], initial=FAR))
    if len(table.labels):
        lightest = min(lightest, _lightest_loop_in_rows(table, np.full(len(table.detectors), FAR, np.int64)))
    return lightest


@inline_kernel
def to_units(nats: float) -> int:
    """Rounds to an even number of units, so that two regions can meet halfway."""
    return min(2 * int(nats * (UNITS_PER_NAT / 2) + 0.5), FAR - 2)


@inline_kernel
def label_at(table: Table, row: int, column: int) -> Bits:
    return table.labels[row, column] if len(table.labels) else np.uint64(0)


@entry_point
def _fill_rows(adjacency: Adjacency, search: Search, table: Table) -> None:
    for source in range(len(table.detectors)):
        detector = table.detectors[source]
        if detector.row == 0:
            continue
        start_search(search, source)
        column = 0
        while column < ROW_LENGTH:
            if is_empty(search.heap):
                detector.reach = FAR
                break
            found = settle_next(adjacency, search)
            if found // LABELS_PER_VERTEX == source:
                continue
            state, neighbour = search.states[found], table.neighbours[detector.row, column]
            detector.reach = max(detector.reach, to_units(state.weight))
            neighbour.detector, neighbour.weight = found // LABELS_PER_VERTEX, detector.reach
            if state.label:
                table.labels[detector.row, column] = state.label
                detector.seam = min(detector.seam, neighbour.weight)
            column += 1


@entry_point
def _fill_exits(adjacency: Adjacency, search: Search, exits: Array, exit_of_state: Array) -> None:
    start_search(search, len(adjacency.start) - 2)
    exit_of_state[settle_next(adjacency, search)] = NONE
    while not is_empty(search.heap):
        found = settle_next(adjacency, search)
        index = found - found % LABELS_PER_VERTEX
        while exits[index].weight != FAR:
            index += 1
        exit_of_state[found] = index
        state, path = search.states[found], exits[index]
        path.label, path.weight = state.label, to_units(state.weight)
        path.edge, path.next = state.edge, exit_of_state[state.previous]


@entry_point
def _lightest_loop_in_rows(table: Table, first_weight: Array) -> int:
    lightest = FAR
    for row in range(len(table.neighbours)):
        for column in range(ROW_LENGTH):
            neighbour = table.neighbours[row, column]
            lightest = min(lightest, first_weight[neighbour.detector] + neighbour.weight)
            first_weight[neighbour.detector] = min(first_weight[neighbour.detector], neighbour.weight)
        for column in range(ROW_LENGTH):
            first_weight[table.neighbours[row, column].detector] = FAR
    return lightest
