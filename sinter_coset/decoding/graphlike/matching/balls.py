"""Links for weights that no table holds: each event searches out to its radius on the detector graph.

What an event has searched is its ball, which never shrinks. An edge between two balls makes a link, so every
link that two radii cover is known, at its true weight.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import clear, is_empty, lowest_key, offer, pop
from sinter_coset._numba.jit import Array, inline_kernel, kernel, record, signed
from sinter_coset._numba.lists import Lists, OutOfRoom, append, empty, list_of
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.matching.links import NO_HALF, Pairing, add_link, consider_link
from sinter_coset.decoding.graphlike.matching.shot import NEVER, Shot
from sinter_coset.graph.search import FAR

NO_PLACE = 0
OUTSIDE = 0xFFFFFFFF  # A vertex with this for its first place ends paths, as the boundary does.
NOISE_MASK = 4095

# A vertex in one ball.
PLACE = record(
    distance=np.int64,
    due=np.int64,  # This is the least distance outside the ball that one of its arcs leads to.
    vertex=np.uint32,
    event=np.uint32,
    previous=np.uint32,
    edge=np.uint32,  # This edge leads here from `previous`.
    next_in_ball=np.uint32,
    next_at_vertex=np.uint32,
)
BALL = record(first_place=np.uint32, exit_half=np.uint32, half_to=np.uint32)  # The last is from `linked_to`.
WAY = record(near=np.uint32, edge=np.uint32, far=np.uint32)  # A way is two places and the edge between them.
_STATE = record(places=np.int64, offset=np.int64, spread=np.int64, typical_weight=np.int64)


class Balls(NamedTuple):
    state: Array
    steps: Lists
    weights: Array  # The weights are even, and not negative.
    noise: Array  # The entries run from -256 to 256. Edge e takes entry e + offset, times the spread.
    places: Array
    balls: Array
    first_at: Array  # Each vertex's list of places starts here.
    ways: Array  # Each link has a way.
    arrivals: Array  # Each vertex on the search's heap has its best way so far.


def new_balls(steps: Lists, weights: Array, typical_weight: int, room: int) -> Balls:
    count, state = len(steps.start) - 2, np.zeros(1, _STATE)
    state["places"], state["typical_weight"] = 1, typical_weight
    halves = (np.random.PCG64(2).random_raw((2, NOISE_MASK + 1)) >> np.uint64(56)).astype(np.int32)
    first_at = np.zeros(count + 1, np.uint32)
    first_at[count] = OUTSIDE
    places, ways = np.zeros(room + count + 1, PLACE), np.zeros(room // 2, WAY)
    own, arrivals = np.zeros(count, BALL), np.zeros(count, WAY)
    return Balls(state, steps, weights, halves[0] - halves[1], places, own, first_at, ways, arrivals)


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
        event.radius = min(event.radius, event.scanned)
        half = event.first_half
        while half:
            event.radius = min(event.radius, pairing.halves[half].weight >> 1)
            half = pairing.halves[half].next


@inline_kernel
def list_edges(shot: Shot, pairing: Pairing, balls: Balls, listed: Array) -> None:
    """Lists the edges of the pairing's paths, and clears the balls."""
    empty(listed)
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
    """Pairs a free event with a free neighbour if their radii exactly cover the link between them."""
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
    """Lists what a growing event touches, as `find_contacts` does, and extends its ball if need be.

    The count is -1 if the event has come to the boundary.
    """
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
        step = int(tuning.GROWTH_STEP * balls.state[0].typical_weight) + radius // 8
        _extend(shot, pairing, balls, index, radius + min(delay - 1, step))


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
    """Puts a vertex in an event's ball and on that vertex's list of places. Returns the new place."""
    number = balls.state[0].places
    if number == len(balls.places):
        raise OutOfRoom
    place = balls.places[number]
    ball = balls.balls[index]
    balls.state[0].places = number + 1
    place.distance = distance
    place.vertex = vertex
    place.event = index
    place.previous = previous
    place.edge = edge
    place.next_in_ball, place.next_at_vertex = ball.first_place, balls.first_at[vertex]
    ball.first_place = balls.first_at[vertex] = number
    return number


@inline_kernel
def _scan(shot: Shot, pairing: Pairing, balls: Balls, number: int, limit: int, is_new: bool) -> int:
    """Queues a place's neighbours within the limit, and links a new place to other balls. Returns its due."""
    place, due, state, heap = balls.places[number], NEVER, balls.state[0], shot.search.heap
    index = place.event
    start = place.distance
    offset = state.offset
    spread = state.spread
    cap = state.typical_weight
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
