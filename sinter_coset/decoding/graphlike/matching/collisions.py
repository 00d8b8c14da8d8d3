"""What a growing event will touch next in plain clustering: another cluster or the boundary."""

from sinter_coset._numba.jit import Array, Bits, inline_kernel, signed
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.matching.compression import event_in
from sinter_coset.decoding.graphlike.matching.neighbours import look_far, way_of
from sinter_coset.decoding.graphlike.matching.shot import BOUNDARY, NEVER, Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR
from sinter_coset.graph.table import label_at


@inline_kernel
def next_collision(graph: DecodingGraph, shot: Shot, index: int, now: int) -> tuple[int, int, int, Bits, int]:
    """Returns the delay and the link's target, weight, label and way. With no target, ask again later."""
    table, event = graph.table, shot.events[index]
    detector, radius = table.detectors[event.detector], event.radius + now
    soonest = max(0, detector.exit_weight - radius) if detector.exit_weight < FAR else NEVER
    target, weight, label, way = BOUNDARY, detector.exit_weight, detector.exit_label, NONE
    entry, is_first = signed(event.first_entry), True
    # No radius exceeds the time, which bounds the weight of a link that could close sooner.
    while table.neighbours[entry].weight < min(radius + now + 2 * soonest, FAR):
        other = event_in(table, shot, event.detector, entry)
        if other != NONE and shot.events[other].cluster != event.cluster:
            if is_first:
                event.first_entry = entry
                is_first = False
            delay = _delay(shot.events, other, table.neighbours[entry].weight - radius, now)
            if delay < soonest:
                soonest, target, way = delay, other, entry
                weight, label = table.neighbours[entry].weight, label_at(table, entry)
        entry += 1
    if is_first:
        event.first_entry = entry
    # Of the two ends of a link past the table, one must grow to half its row's reach before it closes.
    scanned = NEVER if detector.reach == FAR else detector.reach
    if 2 * radius >= scanned and soonest:
        count, scanned = look_far(graph, shot, index, 2 * radius, 2 * (radius + soonest))
        for position in range(count):
            found = shot.found[position]
            delay = _delay(shot.events, found.target, found.weight - radius, now)
            if delay < soonest and shot.events[found.target].cluster != event.cluster:
                soonest, target, way = delay, found.target, way_of(shot, index, found)
                weight, label = found.weight, found.label
    if soonest and 2 * (radius + soonest) > scanned:
        soonest, target = (scanned + 1) // 2 - radius, NONE
    return soonest, target, weight, label, way


@inline_kernel
def _delay(events: Array, other: int, uncovered: int, now: int) -> int:
    """Returns how long a growing event takes to meet another, given what its own radius leaves uncovered."""
    if events[other].rate:
        return max(0, (uncovered - events[other].radius - now + 1) >> 1)
    return max(0, uncovered - events[other].radius)
