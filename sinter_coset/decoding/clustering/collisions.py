"""What a growing event will touch next: another cluster or the boundary."""

from sinter_coset._numba.heap import is_empty
from sinter_coset._numba.jit import Array, Bits, inline_kernel, kernel
from sinter_coset.decoding.clustering.shot import BOUNDARY, Shot
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import LABELS_PER_VERTEX, NONE, Search, settle_next, start_search
from sinter_coset.graph.table import FAR, UNITS_PER_NAT, label_at, to_units

# The delay, then the target, weight and label of the link. With a target of NONE, ask again after the delay.
Collision = tuple[int, int, int, Bits]

_NEVER = 4 * FAR


@inline_kernel
def next_collision(graph: DecodingGraph, shot: Shot, search: Search, index: int, now: int) -> Collision:
    event = shot.events[index]
    detector, radius = graph.table.detectors[event.detector], event.radius + now
    row = graph.table.neighbours[detector.row]
    delay = max(0, detector.exit_weight - radius) if detector.exit_weight < FAR else _NEVER
    best = (delay, BOUNDARY + 0, detector.exit_weight + 0, detector.exit_label)
    column, is_first = event.column + 0, True
    # No radius exceeds the time, which bounds the weight of a link that could close sooner.
    while row[column].weight < min(radius + now + 2 * best[0], FAR):
        other = shot.event_at[row[column].detector]
        if other != NONE and shot.events[other].cluster != event.cluster:
            if is_first:
                event.column, is_first = column, False
            delay = _delay(shot.events, other, row[column].weight - radius, now)
            if delay < best[0]:
                best = (delay, other + 0, row[column].weight + 0, label_at(graph.table, detector.row, column))
        column += 1
    if is_first:
        event.column = column
    # Of the two ends of a link past the table, one must grow to half its row's reach before it closes.
    if 2 * (radius + best[0]) <= detector.reach or detector.reach == FAR:
        return best
    if 2 * radius < detector.reach:
        return (detector.reach >> 1) - radius, NONE, 0, best[3]
    return _search_past_table(graph.adjacency, shot, search, index, now, best)


@inline_kernel
def _delay(events: Array, other: int, uncovered: int, now: int) -> int:
    if events[other].growing:
        return max(0, (uncovered - events[other].radius - now + 1) >> 1)
    return max(0, uncovered - events[other].radius)


@kernel
def _search_past_table(
    adjacency: Adjacency, shot: Shot, search: Search, index: int, now: int, best: Collision
) -> Collision:
    event = shot.events[index]
    radius = event.radius + now
    look_ahead = radius // 2 + UNITS_PER_NAT
    if look_ahead < best[0]:
        best = (look_ahead, NONE + 0, 0 * radius, best[3])
    start_search(search, event.detector)
    while not is_empty(search.heap):
        found = settle_next(adjacency, search)
        weight, other = to_units(search.states[found].weight), shot.event_at[found // LABELS_PER_VERTEX]
        if weight > 2 * (radius + best[0]):
            break
        if other != NONE and shot.events[other].cluster != event.cluster:
            delay = _delay(shot.events, other, weight - radius, now)
            if delay < best[0]:
                best = (delay, other + 0, weight, search.states[found].label)
    return best
