"""Links for weights that no table holds: each event searches out to its radius on the detector graph.

What an event has searched is its ball, which never shrinks. An edge between two balls makes a link, so every
link that two radii cover is known, at its true weight.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import clear, is_empty, lowest_key, offer, pop
from sinter_coset._numba.jit import Array, inline_kernel, kernel, record, signed
from sinter_coset._numba.lists import Lists, OutOfRoom, append, list_of
from sinter_coset.decoding.graphlike.matching.links import NO_HALF, Pairing, add_link, consider_link
from sinter_coset.decoding.graphlike.matching.shot import NEVER, Shot
from sinter_coset.graph.search import FAR

NO_PLACE = 0
OUTSIDE = 0xFFFFFFFF  # In place of a vertex's first place: paths may end there, as at the boundary.
NOISE_MASK = 4095

# A vertex in one ball.
PLACE = record(
    distance=np.int64,
    due=np.int64,  # The least distance that one of its arcs leads to, outside the ball.
    vertex=np.uint32,
    event=np.uint32,
    previous=np.uint32,
    edge=np.uint32,  # From `previous`.
    next_in_ball=np.uint32,
    next_at_vertex=np.uint32,
)
BALL = record(first_place=np.uint32, exit_half=np.uint32, half_to=np.uint32)  # The last is from `linked_to`.
WAY = record(near=np.uint32, edge=np.uint32, far=np.uint32)  # Two places and the edge between them.
_STATE = record(places=np.int64, offset=np.int64, spread=np.int64, typical_weight=np.int64)


class Balls(NamedTuple):
    state: Array
    steps: Lists
    weights: Array  # Even, and not negative.
    noise: Array  # From -256 to 256. Edge e takes entry e + offset, times the spread.
    places: Array
    balls: Array
    first_at: Array  # Each vertex's first place.
    ways: Array  # Of each link.
    arrivals: Array  # The best way so far to each vertex on the search's heap.


def new_balls(steps: Lists, weights: Array, typical_weight: int, room: int) -> Balls:
    count, state = len(steps.start) - 2, np.zeros(1, _STATE)
    state["places"], state["typical_weight"] = 1, typical_weight
    halves = (np.random.PCG64(2).random_raw((2, NOISE_MASK + 1)) >> np.uint64(56)).astype(np.int32)
    first_at = np.zeros(count + 1, np.uint32)
    first_at[count] = OUTSIDE
    places, ways = np.zeros(room + count + 1, PLACE), np.zeros(room // 2, WAY)
    return Balls(
        state,
        steps,
        weights,
        halves[0] - halves[1],
        places,
        np.zeros(count, BALL),
        first_at,
        ways,
        np.zeros(count, WAY),
    )


@inline_kernel
def start_balls(shot: Shot, pairing: Pairing, balls: Balls) -> None:
    """Finds each event's links of one edge, and gives it a radius that overlaps no other's."""
    count = shot.counts[0].events
    clear(shot.search.heap)
    for index in range(count):
        event, ball = shot.events[index], balls.balls[index]
        event.cluster, event.first_half, event.linked_to = index, NO_HALF, -1
        ball.first_place, ball.exit_half, pairing.nodes[index].mate = NO_PLACE, NO_HALF, NO_HALF
    for index in range(count):
        event = shot.events[index]
        place = _add_place(balls, index, event.detector, 0, NO_PLACE, 0)
        event.scanned = _scan(shot, pairing, balls, place, -1, True)
    for index in range(count):
        event, exit_half = shot.events[index], balls.balls[index].exit_half
        event.radius = pairing.halves[exit_half].weight if exit_half else event.scanned
        event.radius, half = min(event.radius, event.scanned), event.first_half
        while half:
            event.radius, half = (
                min(event.radius, pairing.halves[half].weight >> 1),
                pairing.halves[half].next,
            )


@inline_kernel
def list_edges(shot: Shot, pairing: Pairing, balls: Balls, listed: Array) -> None:
    """Lists the edges of the pairing's paths, and clears the balls."""
    listed[0] = 0
    for index in range(shot.counts[0].events):
        half = pairing.nodes[index].mate
        if half & 1:
            continue
        way = balls.ways[half >> 1]
        append(listed, way.edge)
        for end in (way.near, way.far):
            place = balls.places[end]
            while place.previous:
                append(listed, place.edge)
                place = balls.places[place.previous]
    for place in balls.places[1 : balls.state[0].places]:
        balls.first_at[place.vertex] = NO_PLACE
    balls.state[0].places = 1


@inline_kernel
def pair_if_tight(shot: Shot, pairing: Pairing, index: int) -> None:
    event, node = shot.events[index], pairing.nodes[index]
    half = event.first_half
    while half and node.mate == NO_HALF:
        link = pairing.halves[half]
        if (
            pairing.nodes[link.target].mate == NO_HALF
            and link.weight == event.radius + shot.events[link.target].radius
        ):
            node.mate, pairing.nodes[link.target].mate = half, half ^ 1
        half = link.next


@inline_kernel
def ball_contacts(shot: Shot, pairing: Pairing, balls: Balls, index: int, now: int) -> tuple[int, int]:
    """As `find_contacts`. The count is -1 if the event has come to its exit."""
    event, ball = shot.events[index], balls.balls[index]
    radius = event.radius + now
    while True:
        count, delay = 0, pairing.halves[ball.exit_half].weight - radius if ball.exit_half else NEVER
        if delay <= 0:
            return -1, 0
        half = event.first_half
        while half:
            balls.balls[pairing.halves[half].target].half_to = half
            count, delay = consider_link(shot, pairing, index, half, now, count, delay)
            half = pairing.halves[half].next
        if event.scanned > radius or count:
            return count, max(0, min(delay, event.scanned - radius))
        _extend(
            shot,
            pairing,
            balls,
            index,
            radius + min(delay - 1, balls.state[0].typical_weight // 4 + (radius >> 3)),
        )


@kernel
def _extend(shot: Shot, pairing: Pairing, balls: Balls, index: int, limit: int) -> None:
    """Takes into the ball every vertex within `limit`."""
    heap, place, least = shot.search.heap, balls.balls[index].first_place, NEVER
    while place:
        due = balls.places[place].due
        least = min(least, due if due > limit else _scan(shot, pairing, balls, place, limit, False))
        place = balls.places[place].next_in_ball
    while not is_empty(heap):
        distance, vertex = lowest_key(heap), pop(heap)
        place = _add_place(
            balls, index, vertex, distance, balls.arrivals[vertex].near, balls.arrivals[vertex].edge
        )
        least = min(least, _scan(shot, pairing, balls, place, limit, True))
    shot.events[index].scanned = least


@inline_kernel
def _add_place(balls: Balls, index: int, vertex: int, distance: int, previous: int, edge: int) -> int:
    number = balls.state[0].places
    if number == len(balls.places):
        raise OutOfRoom
    place, ball, balls.state[0].places = balls.places[number], balls.balls[index], number + 1
    place.distance, place.vertex, place.event, place.previous, place.edge = (
        distance,
        vertex,
        index,
        previous,
        edge,
    )
    place.next_in_ball, place.next_at_vertex = ball.first_place, balls.first_at[vertex]
    ball.first_place = balls.first_at[vertex] = number
    return number


@inline_kernel
def _scan(shot: Shot, pairing: Pairing, balls: Balls, number: int, limit: int, is_new: bool) -> int:
    """Queues a place's neighbours within the limit, and links a new place to other balls. Returns its due."""
    place, due, state, heap = balls.places[number], NEVER, balls.state[0], shot.search.heap
    index, start, offset, spread, cap = (
        place.event,
        place.distance,
        state.offset,
        state.spread,
        state.typical_weight,
    )
    shot.counts[0].work += 1
    for step in list_of(balls.steps, place.vertex):
        weight = signed(balls.weights[step.edge])
        weight += (
            min(weight, cap) * spread * balls.noise[np.uint64((step.edge + offset) & NOISE_MASK)] >> 16
        ) & ~1
        distance, other = start + max(0, weight), balls.first_at[step.vertex]
        if other == OUTSIDE:
            if is_new:
                _link(shot, pairing, balls, number, step.edge, NO_PLACE, distance)
            continue
        is_inside = False
        while other:
            there = balls.places[other]
            is_inside |= there.event == index
            if is_new and there.event != index:
                _link(shot, pairing, balls, number, step.edge, other, distance + there.distance)
            other = there.next_at_vertex
        if distance > limit or is_inside:
            due = min(due, NEVER if is_inside else distance)
        elif offer(heap, step.vertex, distance):
            balls.arrivals[step.vertex].near, balls.arrivals[step.vertex].edge = number, step.edge
    place.due = due
    return due


@inline_kernel
def _link(shot: Shot, pairing: Pairing, balls: Balls, near: int, edge: int, far: int, weight: int) -> None:
    """Makes the link between two places' events, or to the boundary, or lightens the one there is."""
    index, weight = balls.places[near].event, min(weight, 3 * FAR)
    target = balls.places[far].event if far else index
    other, ball = shot.events[target], balls.balls[target]
    half = (ball.half_to if other.linked_to == index else NO_HALF) if far else ball.exit_half
    if half == NO_HALF:
        half = add_link(shot, pairing, index, target, weight, ZERO, 0)
        if far:
            other.linked_to, ball.half_to = index, half
        else:
            ball.exit_half = half
    elif weight < pairing.halves[half].weight:
        pairing.halves[half].weight = pairing.halves[half ^ 1].weight = weight
    else:
        return
    way = balls.ways[half >> 1]
    way.near, way.edge, way.far = near, edge, far
