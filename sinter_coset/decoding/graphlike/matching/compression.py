"""Graph compression: keep only the fired detectors, and take the paths between them from the table."""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.intrinsics import prefetch
from sinter_coset._numba.jit import Array, Bits, inline_kernel, unsigned
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.matching.shot import BOUNDARY, Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR
from sinter_coset.graph.table import Table

_ENTRIES_PER_LINE = 8


@inline_kernel
def compress(graph: DecodingGraph, shot: Shot, fired: Array, keeps_all: bool) -> Bits:
    """Makes events of the fired detectors that need decoding. Returns the syndrome's potential."""
    table, count, decoded, potential = graph.table, 0, 0, ZERO
    for index in range(len(fired)):
        detector = table.detectors[fired[index]]
        potential ^= detector.potential
        # A large table outgrows the cache, and clustering would wait for each row.
        prefetch(table.neighbours, detector.start)
        prefetch(table.neighbours, detector.start + _ENTRIES_PER_LINE)
        # Half the events are dropped at random, so a branch here could not be predicted.
        is_kept = keeps_all | (detector.start != 0)
        shot.event_at[fired[index]] = count if is_kept else NONE
        shot.events[count].detector = fired[index]
        count += is_kept
        decoded += graph.part[fired[index]] != NONE if keeps_all else is_kept
    shot.counts[0].events, shot.counts[0].decoded = count, decoded
    shot.counts[0].shots += 1
    return potential


@inline_kernel
def release(shot: Shot) -> None:
    """Unmarks the shot's detectors, so that `event_at` is all NONE for the next shot."""
    for index in range(shot.counts[0].events):
        shot.event_at[shot.events[index].detector] = NONE


@inline_kernel
def event_in(table: Table, shot: Shot, owner: int, entry: int) -> int:
    """The event at an entry of a detector's row, or NONE."""
    return shot.event_at[unsigned(owner + table.neighbours[entry].offset)]


@inline_kernel
def find_nearest(table: Table, shot: Shot, index: int) -> None:
    """Finds what the event would meet first if all events grew, and gives it the radius at which it would."""
    event = shot.events[index]
    detector = table.detectors[event.detector]
    entry, limit = detector.start, min(2 * detector.exit_weight, detector.reach)
    while table.neighbours[entry].weight < limit and event_in(table, shot, event.detector, entry) == NONE:
        entry = unsigned(entry + 1)
    event.first_entry = entry
    weight = table.neighbours[entry].weight
    if weight < limit:
        event.linked_to, event.radius = event_in(table, shot, event.detector, entry), weight >> 1
    elif 2 * detector.exit_weight <= detector.reach:
        event.linked_to, event.radius = BOUNDARY, detector.exit_weight
    else:
        event.linked_to, event.radius = NONE, detector.reach >> 1 if detector.reach < FAR else 0


@inline_kernel
def unexplained_detector(table: Table, fired: Array, parity: Array) -> int:
    """Returns a detector of a closed component with an odd number of events, or NONE.

    `parity` is all zero on entry, and again on return.
    """
    num_odd = 0
    for detector in fired:
        part = table.detectors[detector].closed_part
        if part != NONE:
            parity[part] ^= 1
            num_odd += 1 if parity[part] else -1
    blame = NONE
    if num_odd:
        for detector in range(len(parity) - 1, -1, -1):
            if parity[detector]:
                blame = detector
                parity[detector] = 0
    return blame
