"""Looks round an event for its links: in its own row, by way of hubs, or by a search past the table.

Each look lists what it finds in `shot.found`, and returns how many that is. There a link's `source` is
the detector whose row it was found in, which is a hub if the path passes through one.
"""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import clear, is_empty, offer, pop
from sinter_coset._numba.jit import Bits, Record, inline_kernel, kernel, signed
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.matching.compression import event_in
from sinter_coset.decoding.graphlike.matching.shot import BY_HUBS, BY_MEETING, BY_SEARCH, NEVER, Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR, LABELS_PER_VERTEX, UNREACHED, settle_next, start_search, units_of
from sinter_coset.graph.table import Table, label_at

# This many entries of a row can be scanned in the time that a search settles one state.
_ENTRIES_PER_STATE = 64


@inline_kernel
def look_around(table: Table, shot: Shot, index: int, limit: int) -> int:
    """Finds the links lighter than `limit`, as far as the table holds them."""
    event, count = shot.events[index], 0
    detector = table.detectors[event.detector]
    if limit > detector.reach and len(table.hubs):
        return look_by_hubs(table, shot, index, limit)[0]
    entry = detector.start if len(table.labels) else event.first_entry
    while table.neighbours[entry].weight < min(limit, FAR):
        other = event_in(table, shot, event.detector, entry)
        if other != NONE:
            weight, label = table.neighbours[entry].weight, label_at(table, entry)
            count = _note(shot, count, event.detector, other, weight, label, entry)
        entry += 1
    return count


@kernel
def look_far(graph: DecodingGraph, shot: Shot, index: int, least: int, most: int) -> tuple[int, int]:
    """Finds all links lighter than some weight above `least`, and returns that weight too.

    It goes as far toward `most` as is cheap.
    """
    table, limit = graph.table, min(most, least + max(graph.typical_weight // 2, least // 4))
    if len(table.hubs):
        count, extent = look_by_hubs(table, shot, index, limit)
        if extent > least:
            return count, extent
    search, source, count, last_place = shot.search, shot.events[index].detector, 0, 0
    start_search(search, source)
    settle_next(graph.adjacency, search, FAR)
    own, entries, may_meet = table.detectors[source], 0, table.detectors[source].start != 0
    while table.neighbours[own.start + entries].weight < FAR:
        entries += 1
    while not is_empty(search.heap):
        found = settle_next(graph.adjacency, search, FAR)
        state, other = search.states[found], shot.event_at[found // LABELS_PER_VERTEX]
        weight = units_of(state)
        # Going twice as far each time keeps the work of all an event's searches within twice the last one's.
        if weight <= least:
            last_place = 2 * state.place
        elif weight >= most or state.place > last_place:
            return count, weight
        if other != NONE:
            count = _note(shot, count, source, other, weight, state.label, BY_SEARCH)
        # The events' own rows can cover the rest of the way. In an expander that saves most of the search.
        while entries and table.neighbours[own.start + entries - 1].weight >= limit - weight:
            entries -= 1
        is_cheap = (entries + 8) * shot.counts[0].decoded < _ENTRIES_PER_STATE * state.place
        if may_meet and is_cheap and limit - own.reach <= weight <= least:
            met, extent = _meet_rows(table, shot, index, weight, limit, count)
            if extent > least:
                return met, extent
            may_meet = False
    return count, NEVER


@kernel
def _meet_rows(
    table: Table, shot: Shot, index: int, searched: int, limit: int, count: int
) -> tuple[int, int]:
    """Links each event whose row leads to a vertex that the search has come to."""
    extent = limit
    for other in range(shot.counts[0].events):
        owner = shot.events[other].detector
        detector, lightest, label, way = table.detectors[owner], limit, ZERO, NONE
        if other == index or not detector.start:
            continue
        extent, entry = min(extent, searched + _or_never(detector.reach)), signed(detector.start)
        # Entry 0 is in no row, and stands for the event's own detector.
        vertex, met, weight = signed(owner), 0, 0
        while weight < min(limit - searched, FAR):
            for slot in range(vertex * LABELS_PER_VERTEX, (vertex + 1) * LABELS_PER_VERTEX):
                state = shot.search.states[slot]
                if state.weight < UNREACHED and units_of(state) + weight < lightest:
                    lightest, label, way = units_of(state) + weight, state.label ^ label_at(table, met), met
            vertex, weight = owner + table.neighbours[entry].offset, table.neighbours[entry].weight
            met, entry = entry, entry + 1
        if way != NONE:
            source = shot.events[index].detector
            count = _note(shot, count, source, other, min(lightest, FAR - 2), label, BY_MEETING - way)
    return count, extent


@kernel
def look_by_hubs(table: Table, shot: Shot, index: int, limit: int) -> tuple[int, int]:
    """Dijkstra's search from hub to hub, with rows for steps. Also returns how far it missed nothing."""
    source, hubs, heap = shot.events[index].detector, shot.hubs, shot.search.heap
    clear(heap)
    count = num_reached = 0
    entry, extent = table.rows[source].start, min(limit, _or_never(table.rows[source].extent))
    while table.neighbours[entry].weight < min(limit, FAR):
        count, num_reached = _follow(table, shot, source, source, entry, 0, ZERO, count, num_reached)
        entry += 1
    while not is_empty(heap):
        number = pop(heap)
        hub, detector = hubs.states[number], table.hubs[number]
        _cut_down_row(table, shot, number, limit - hub.weight)
        for entry in hubs.kept[hub.first : hub.last]:
            if hub.weight + table.neighbours[entry].weight >= limit:
                break
            count, num_reached = _follow(
                table, shot, source, detector, entry, hub.weight, hub.label, count, num_reached
            )
        extent = min(extent, hub.weight + _or_never(table.rows[detector].extent))
    for number in hubs.reached[:num_reached]:
        hubs.states[number].weight = NEVER
    return count, extent


@inline_kernel
def _or_never(reach: int) -> int:
    """Returns a row's reach, or NEVER if the row holds its whole part of the graph."""
    return NEVER if reach == FAR else reach


@inline_kernel
def _follow(
    table: Table,
    shot: Shot,
    source: int,
    owner: int,
    entry: int,
    weight: int,
    label: Bits,
    count: int,
    num_reached: int,
) -> tuple[int, int]:
    """Takes a path on from the owner of a row to one of its entries."""
    detector = owner + table.neighbours[entry].offset
    other, number = shot.event_at[detector], table.rows[detector].hub
    if detector == source or (other == NONE and number == NONE):
        return count, num_reached
    weight, label = weight + table.neighbours[entry].weight, label ^ label_at(table, entry)
    if other != NONE:
        count = _note(shot, count, owner, other, min(weight, FAR - 2), label, entry)
    if number != NONE and weight < shot.hubs.states[number].weight:
        hub = shot.hubs.states[number]
        if hub.weight == NEVER:
            shot.hubs.reached[num_reached] = number
            num_reached += 1
        hub.weight, hub.label, hub.previous, hub.entry = weight, label, owner, entry
        offer(shot.search.heap, number, weight)
    return count, num_reached


@inline_kernel
def _cut_down_row(table: Table, shot: Shot, number: int, limit: int) -> None:
    """Many events look through one hub, so its long row is scanned only once a shot."""
    hub, detector = shot.hubs.states[number], table.hubs[number]
    if hub.shot != shot.counts[0].shots:
        hub.shot, hub.last, hub.next_entry = shot.counts[0].shots, hub.first, table.rows[detector].start
    entry, reach = hub.next_entry, table.rows[detector].reach
    while table.neighbours[entry].weight < min(limit, FAR):
        if event_in(table, shot, detector, entry) != NONE or (
            table.neighbours[entry].weight >= reach
            and table.rows[detector + table.neighbours[entry].offset].hub != NONE
        ):
            shot.hubs.kept[hub.last] = entry
            hub.last += 1
        entry += 1
    hub.next_entry = entry


@inline_kernel
def _note(shot: Shot, count: int, owner: int, target: int, weight: int, label: Bits, way: int) -> int:
    """Appends a link to those found, and returns their new count."""
    link = shot.found[count]
    link.source, link.target, link.weight, link.label, link.way = owner, target, weight, label, way
    return count + 1


@inline_kernel
def way_of(shot: Shot, index: int, found: Record) -> int:
    """How to trace a link that a look round this event found."""
    return found.way if found.source == shot.events[index].detector else BY_HUBS
