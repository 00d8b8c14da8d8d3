"""Builds each detector's row: the summed path weights to its nearest detectors, lightest first.

A row names its detectors by their offset from its owner. Detectors with the same surroundings, as in the
repeated rounds of a memory, therefore share one row.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO, keyed_hash
from sinter_coset._numba.heap import is_empty
from sinter_coset._numba.jit import Array, entry_point, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.search import (
    FAR,
    LABELS_PER_VERTEX,
    Search,
    settle_next,
    start_search,
    ticks_of,
    units_of,
)

# A row's length sets only the speed: whatever lies beyond it is found by the search that built it.
_ROW_LENGTH, _ENTRIES_PER_ARC = 320, 24  # The longer counts: about four edges each way on a surface code.
_MAX_ENTRIES, _SHORTEST_ROW = 1 << 25, 48  # Rows are shortened to keep their total near the first.
_LIKENESS_DEPTH, _MAX_TRIES = 3, 32

NEIGHBOUR = record(offset=np.int32, weight=np.int32)
# The last step of the lightest path: the entry that it comes from, or NONE, and which of that one's arcs.
STEP = record(previous=np.int32, arc=np.int32)
ROW = record(
    start=np.int32,  # 0 is an empty row.
    extent=np.int32,  # It holds every path lighter than this that passes through no hub.
    reach=np.int32,  # It holds every path lighter than this, and none of them comes to a hub.
    seam=np.int32,  # The weight of its lightest path that has a label, or might gain one past a hub.
    hub=np.int32,  # This is the owner's number among the hubs, or NONE.
    alike=np.int32,  # This earlier detector's row might serve wherever this one might.
)


class Entries(NamedTuple):
    """All rows, end to end. A weight of FAR ends each."""

    neighbours: Array
    steps: Array
    labels: Array  # This is empty if only boundary edges carry labels.


class Owners(NamedTuple):
    """Detectors that get rows. Those rows do not depend on any other group's."""

    detectors: Array
    max_degree: int  # Above this, a detector is a hub.
    length: int


def usual_owners(adjacency: Adjacency, detectors: Array) -> Owners:
    """A hub would fill its neighbours' rows with its own. So paths end there, and its row is long."""
    degree = np.diff(adjacency.start)[detectors]
    return Owners(detectors, max(32, 4 * int(np.median(degree))) if len(degree) else 0, _ROW_LENGTH)


def trivial_owners(adjacency: Adjacency, detectors: Array, part: Array) -> list[Owners]:
    """With no logical loop, a hub is usually an observable made a detector, and paths cross the whole part.

    So its part gets whole rows, and if there is room for those it needs no hub.
    """
    usual = usual_owners(adjacency, detectors)
    is_crossed = np.isin(
        part[detectors], part[detectors[np.diff(adjacency.start)[detectors] > usual.max_degree]]
    )
    sizes = np.bincount(part[detectors[is_crossed]])
    max_degree = FAR if sizes @ sizes <= _MAX_ENTRIES else usual.max_degree
    crossed = Owners(detectors[is_crossed], max_degree, int(sizes.max(initial=0)))
    return [usual._replace(detectors=detectors[~is_crossed]), crossed]


def build_rows(adjacency: Adjacency, search: Search, groups: list[Owners]) -> tuple[Array, Entries]:
    degree = np.diff(adjacency.start)[:-1]
    rows = np.zeros(len(degree), ROW)
    rows["hub"], rows["seam"] = NONE, FAR
    hubs = np.sort(np.concatenate([owners[degree[owners] > most] for owners, most, _ in groups]))
    rows["hub"][hubs] = np.arange(len(hubs))

    arcs_hash, hashes = np.zeros(len(degree), np.uint64), np.zeros((2, len(degree)), np.uint64)
    _hash_surroundings(adjacency, arcs_hash, hashes)
    kinds, kind = np.unique(hashes[_LIKENESS_DEPTH % 2], return_inverse=True)
    inner = adjacency.arcs[: adjacency.start[len(degree)]]
    has_seam = int(np.any(inner["label"][inner["vertex"] != len(degree)]))
    entries = Entries(np.array([(0, FAR)], NEIGHBOUR), np.zeros(1, STEP), np.zeros(has_seam, np.uint64))
    used = 1
    for owners, max_degree, length in groups:
        wanted = np.maximum(length, _ENTRIES_PER_ARC * degree) * (LABELS_PER_VERTEX if has_seam else 1)
        total = wanted[owners[np.unique(kind[owners], return_index=True)[1]]].sum()
        lengths = np.maximum(_SHORTEST_ROW, wanted * _MAX_ENTRIES // max(_MAX_ENTRIES, total))
        plan, done = _Plan(owners, lengths, kind, np.full(len(kinds), NONE), arcs_hash, max_degree), 0
        while done < len(owners):
            room = max(used // 2, int(lengths[owners[done]]) + 1, min(1 << 18, (len(degree) + 1) ** 2))
            entries = Entries(
                *(np.concatenate([each, np.zeros(room * (len(each) > 0), each.dtype)]) for each in entries)
            )
            done, used = _fill_rows(adjacency, search, plan, rows, entries, done, used)
    return rows, Entries(*(each[:used].copy() for each in entries))


class _Plan(NamedTuple):
    owners: Array
    lengths: Array
    kind: Array  # Detectors of one kind look alike for a few edges in every direction.
    latest: Array  # The last detector of each kind to get a row of its own.
    arcs_hash: Array
    max_degree: int


@entry_point
def _hash_surroundings(adjacency: Adjacency, arcs_hash: Array, hashes: Array) -> None:
    """Hashes each detector's own arcs, and then its surroundings to a depth of a few edges."""
    count = len(arcs_hash)
    for depth in range(_LIKENESS_DEPTH + 1):
        for vertex in range(count):
            mixed = arcs_hash[vertex]
            for arc in adjacency.arcs[adjacency.start[vertex] : adjacency.start[vertex + 1]]:
                if arc.vertex == count:
                    mixed = keyed_hash(mixed, ZERO)
                elif depth:
                    mixed = keyed_hash(mixed, hashes[(depth - 1) % 2, arc.vertex])
                else:
                    mixed = keyed_hash(keyed_hash(mixed ^ arc.label, arc.vertex - vertex), ticks_of(arc))
            hashes[depth % 2, vertex] = mixed
            if depth == 0:
                arcs_hash[vertex] = mixed


@entry_point
def _fill_rows(
    adjacency: Adjacency, search: Search, plan: _Plan, rows: Array, entries: Entries, done: int, used: int
) -> tuple[int, int]:
    """Goes on until the entries are full. Returns the owners done and the entries used."""
    for position in range(done, len(plan.owners)):
        owner = plan.owners[position]
        twin = _find_twin(plan, rows, entries, owner)
        if twin != NONE:
            hub = rows[owner].hub
            rows[owner] = rows[twin]
            rows[owner].hub = hub
        elif used + plan.lengths[owner] >= len(entries.neighbours):
            return position, used
        else:
            used = _fill_row(adjacency, search, plan, rows, entries, owner, used)
            rows[owner].alike, plan.latest[plan.kind[owner]] = plan.latest[plan.kind[owner]], owner
    return len(plan.owners), used


@inline_kernel
def _find_twin(plan: _Plan, rows: Array, entries: Entries, owner: int) -> int:
    """An earlier detector whose search met the same arcs that the owner's would, or NONE."""
    twin, hashes = plan.latest[plan.kind[owner]], plan.arcs_hash
    for _ in range(_MAX_TRIES):
        if twin == NONE:
            break
        entry = np.int64(rows[twin].start)
        while entries.neighbours[entry].weight < FAR:
            offset = entries.neighbours[entry].offset
            if owner + offset >= len(hashes) or hashes[owner + offset] != hashes[twin + offset]:
                break
            entry += 1
        if entries.neighbours[entry].weight == FAR:
            return twin
        twin = rows[twin].alike
    return NONE


@kernel
def _fill_row(
    adjacency: Adjacency, search: Search, plan: _Plan, rows: Array, entries: Entries, owner: int, start: int
) -> int:
    """Searches out from the owner and writes its row from `start`. Returns where the next row starts."""
    row, entry = rows[owner], start
    row.start, row.reach = start, FAR
    start_search(search, owner)
    settle_next(adjacency, search, plan.max_degree)
    while entry < start + plan.lengths[owner] and not is_empty(search.heap):
        found = settle_next(adjacency, search, plan.max_degree)
        state, vertex = search.states[found], found // LABELS_PER_VERTEX
        row.extent = units_of(state)
        entries.neighbours[entry].offset, entries.neighbours[entry].weight = vertex - owner, row.extent
        place, step = search.states[state.previous].place, entries.steps[entry]
        step.previous = start + place - 1 if place else NONE
        step.arc = state.arc - adjacency.start[state.previous // LABELS_PER_VERTEX]
        if state.label:
            entries.labels[entry], row.seam = state.label, min(row.seam, row.extent)
        if rows[vertex].hub != NONE:
            row.reach, row.seam = min(row.reach, row.extent), min(row.seam, row.extent)
        entry += 1
    if is_empty(search.heap):
        row.extent = FAR
    row.reach, entries.neighbours[entry].weight = min(row.reach, row.extent), FAR
    return entry + 1
