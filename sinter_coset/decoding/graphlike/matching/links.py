"""The compressed graph, built only as far as growth needs it.

Two events can touch only if one of them has grown to half their link's weight. So each event scans to twice
its radius, and files what it finds under both ends.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel, record, unsigned
from sinter_coset._numba.lists import NONE, OutOfRoom
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.matching.compression import event_in
from sinter_coset.decoding.graphlike.matching.neighbours import look_far, way_of
from sinter_coset.decoding.graphlike.matching.shot import BY_SEARCH, NEVER, Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR
from sinter_coset.graph.table import Table, label_at

NO_HALF = 0

# One direction of a link; half h ^ 1 is the other, and the even one leaves the event that found it. A link
# to the boundary has the same event at both ends.
HALF = record(label=np.uint64, target=np.uint32, weight=np.int32, next=np.uint32, way=np.int32)
# An event, or from index `num_detectors` on a blossom: an odd ring of nodes that grows and shrinks as one.
NODE = record(
    base=np.int64,  # A blossom's first event had this radius when the blossom formed.
    stamp=np.int64,
    mate=np.uint32,  # This half link pairs the node.
    up=np.uint32,  # If it is giving way, the half link to the node that presses on it.
    blossom=np.uint32,  # The node lies directly in this blossom.
    sibling=np.uint32,  # This is the next node round that blossom's ring, or the next unused blossom.
    to_sibling=np.uint32,
    child=np.uint32,
    first=np.uint32,  # Its events are a stretch of one list.
    last=np.uint32,
    size=np.uint32,
)
_COUNTS = record(
    halves=np.int64, blossoms=np.int64, unused=np.int64, in_tree=np.int64, fresh=np.int64, stamp=np.int64
)


class Pairing(NamedTuple):
    counts: Array
    halves: Array
    nodes: Array
    fresh: Array  # A queue of the events that have just started to grow.
    # This lists the half links that the latest visit found covered, and later the edges of the paths.
    touching: Array


def new_pairing(num_detectors: int, room: int) -> Pairing:
    nodes = np.zeros(2 * num_detectors, NODE)
    events = nodes[:num_detectors]
    events["first"] = events["last"] = np.arange(num_detectors)
    events["size"] = 1
    return Pairing(
        np.zeros(1, _COUNTS),
        np.zeros(room, HALF),
        nodes,
        np.zeros(num_detectors, np.uint32),
        np.zeros(room, np.uint32),
    )


@inline_kernel
def node_across(shot: Shot, pairing: Pairing, half: int) -> int:
    """Returns the outermost node at the far end of a half link."""
    return shot.events[pairing.halves[half].target].cluster


@inline_kernel
def add_link(
    shot: Shot, pairing: Pairing, source: int, target: int, weight: int, label: Bits, way: int
) -> int:
    """Files a link under both its events, and returns the half that leaves the source."""
    half = unsigned(pairing.counts[0].halves)
    if half + 2 > len(pairing.halves):
        raise OutOfRoom
    pairing.counts[0].halves += 2
    out, back = pairing.halves[half], pairing.halves[half + 1]
    out.target, out.weight, out.label, out.way = target, weight, label, way
    back.target, back.weight, back.label = source, weight, label
    if source != target:
        out.next, shot.events[source].first_half = shot.events[source].first_half, half
        back.next, shot.events[target].first_half = shot.events[target].first_half, half + 1
    return half


@inline_kernel
def add_exit(table: Table, shot: Shot, pairing: Pairing, index: int) -> int:
    """Adds an event's lightest path to the boundary as a link, and returns its half."""
    detector = table.detectors[shot.events[index].detector]
    return add_link(shot, pairing, index, index, detector.exit_weight, detector.exit_label, NONE)


@inline_kernel
def find_contacts(
    graph: DecodingGraph, shot: Shot, pairing: Pairing, index: int, now: int, patience: int
) -> tuple[int, int]:
    """Lists what a growing event touches. Returns how many that is, and the delay until it may touch more.

    No scan is made that could wait longer than `patience`.
    """
    table, event = graph.table, shot.events[index]
    detector, radius = table.detectors[event.detector], event.radius + now
    count, delay = 0, detector.exit_weight - radius if detector.exit_weight < FAR else NEVER
    half = event.first_half
    while half:
        count, delay = consider_link(shot, pairing, index, half, now, count, delay)
        half = pairing.halves[half].next
    if 2 * radius + min(2 * delay, 2 * patience + 1) > event.scanned and event.scanned < detector.reach:
        entry, room = event.next_entry, tuning.LINKS_PER_SCAN
        while room and table.neighbours[entry].weight < min(2 * (radius + delay), detector.reach):
            other = event_in(table, shot, event.detector, entry)
            if other != NONE and shot.events[other].linked_to != index:
                weight, label = table.neighbours[entry].weight, label_at(table, entry)
                half = unsigned(add_link(shot, pairing, index, other, weight, label, entry))
                count, delay = consider_link(shot, pairing, index, half, now, count, delay)
                room -= 1
            entry = unsigned(entry + 1)
        event.next_entry, event.scanned = entry, min(table.neighbours[entry].weight, detector.reach)
        if event.scanned == FAR:
            event.scanned = NEVER
    if 2 * (radius + delay) <= event.scanned or event.scanned == NEVER:
        return count, delay
    if 2 * radius >= event.scanned >= detector.reach and not count:
        _scan_far(graph, shot, pairing, index, 2 * (radius + delay))
        return 0, 0
    return count, max(0, (event.scanned + 1) // 2 - radius)


@inline_kernel
def consider_link(
    shot: Shot, pairing: Pairing, index: int, half: int, now: int, count: int, delay: int
) -> tuple[int, int]:
    """Adds the link to the contacts if the radii cover it, or else brings forward the delay until they do.

    Returns the new count and delay. It has no branch, because none of its conditions could be predicted.
    """
    event, other = shot.events[index], shot.events[pairing.halves[half].target]
    other.linked_to = index
    grows = other.rate & 1
    slack = pairing.halves[half].weight - event.radius - other.radius - (now << grows)
    can_touch = (other.cluster != event.cluster) & (other.rate >= 0)
    pairing.touching[np.uint64(count)] = half
    later = ((slack + grows) >> grows) + NEVER * (1 - (can_touch & (slack > 0))) * 2
    return count + (can_touch & (slack <= 0)), min(delay, later)


@kernel
def _scan_far(graph: DecodingGraph, shot: Shot, pairing: Pairing, index: int, limit: int) -> None:
    """Adds an event's links that lie past its row, as far toward the limit as is cheap."""
    event = shot.events[index]
    scanned = event.scanned
    count, event.scanned = look_far(graph, shot, index, scanned, limit)
    for position in range(count):
        found = shot.found[position]
        # Paths through hubs come in no order, so a second one to an event may be the lighter.
        is_new = found.weight >= scanned and found.way != BY_SEARCH
        if is_new or shot.events[found.target].linked_to != index:
            shot.events[found.target].linked_to = index
            add_link(
                shot, pairing, index, found.target, found.weight, found.label, way_of(shot, index, found)
            )
