"""Clustering with give and take: a growing event presses on the pair that it meets, which gives way.

The near end of that pair shrinks and the far end grows, so a cluster is a tree of alternating events, as in
Edmonds's algorithm. It stops when it reaches an unpaired event or the boundary. No two clusters ever
overlap, so the radii prove that the final pairing is the lightest of the compressed graph.
"""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.heap import clear, is_empty, lowest_key, offer, pop
from sinter_coset._numba.jit import Bits, inline_kernel, signed
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.matching.balls import Balls, ball_contacts, pair_if_tight, start_balls
from sinter_coset.decoding.graphlike.matching.blossoms import (
    form_blossom,
    open_blossom,
    pair_within_blossoms,
    set_rate,
)
from sinter_coset.decoding.graphlike.matching.compression import find_nearest
from sinter_coset.decoding.graphlike.matching.links import (
    NO_HALF,
    Pairing,
    add_exit,
    add_link,
    find_contacts,
    node_across,
)
from sinter_coset.decoding.graphlike.matching.shot import BOUNDARY, NEVER, Shot
from sinter_coset.decoding.graphlike.matching.union_find import merge, start_cluster
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR
from sinter_coset.graph.table import Table, label_at


@inline_kernel
def pair_events(graph: DecodingGraph, shot: Shot, pairing: Pairing) -> tuple[Bits, bool]:
    """Returns the label of the lightest pairing, and whether any of its events are contested."""
    counts, num_events = pairing.counts[0], shot.counts[0].events
    counts.halves, counts.blossoms, counts.unused = 2, 0, 0
    for index in range(num_events):
        event = shot.events[index]
        find_nearest(graph.table, shot, index)
        event.cluster, event.first_half, event.contested = index, NO_HALF, False
        event.next_entry = event.first_entry
        event.scanned = 2 * event.radius
        pairing.nodes[index].mate = NO_HALF
    num_paired = 0
    for index in range(num_events):
        num_paired += _pair_if_touching(graph.table, shot, pairing, index)
    is_contested = num_paired < num_events and _grow_trees(
        graph, None, shot, pairing, graph.typical_weight, graph.girth
    )
    label = ZERO
    for index in range(num_events):
        half = pairing.nodes[index].mate
        label ^= ZERO if half & 1 else pairing.halves[half].label
    return label, is_contested


@inline_kernel
def pair_by_balls(shot: Shot, pairing: Pairing, balls: Balls) -> None:
    """Finds the lightest pairing on weights that the table does not have."""
    counts = pairing.counts[0]
    counts.halves, counts.blossoms, counts.unused = 2, 0, 0
    start_balls(shot, pairing, balls)
    for index in range(shot.counts[0].events):
        pair_if_tight(shot, pairing, index)
    _grow_trees(None, balls, shot, pairing, balls.state[0].typical_weight, NEVER)


@inline_kernel
def _pair_if_touching(table: Table, shot: Shot, pairing: Pairing, index: int) -> int:
    """Most events are their nearest event's nearest, and need no growth. Returns how many it paired."""
    event, node = shot.events[index], pairing.nodes[index]
    nearest = event.linked_to
    event.linked_to = NONE
    if node.mate != NO_HALF or nearest == NONE:
        return 0
    if nearest == BOUNDARY:
        node.mate = add_exit(table, shot, pairing, index)
        return 1
    if shot.events[nearest].radius < event.radius or pairing.nodes[nearest].mate != NO_HALF:
        return 0
    entry = event.first_entry
    node.mate = add_link(shot, pairing, index, nearest, 2 * event.radius, label_at(table, entry), entry)
    pairing.nodes[nearest].mate = node.mate ^ 1
    return 2


@inline_kernel
def _grow_trees(
    graph: DecodingGraph | None,
    balls: Balls | None,
    shot: Shot,
    pairing: Pairing,
    typical_weight: int,
    girth: int,
) -> bool:
    """Trees take turns of rising length, so that two far apart meet halfway and small ones finish first.

    The links come from the graph's table or from balls. numba compiles out whichever is None.
    """
    is_contested, is_done, counts = False, False, pairing.counts[0]
    turn = max(1, int(tuning.GROWTH_STEP * typical_weight))
    while not is_done:
        is_done = True
        for index in range(shot.counts[0].events):
            root = pairing.nodes[shot.events[index].cluster]
            if root.mate != NO_HALF or root.first != index:
                continue
            counts.in_tree = counts.fresh = 0
            set_rate(shot, pairing, shot.events[index].cluster, 1, 0)
            now = _grow_tree(graph, balls, shot, pairing, turn)
            clear(shot.heap)
            is_contested |= _end_tree(shot, pairing, now, girth)
            is_done &= now < turn
        turn *= 2
        if turn > NEVER:
            raise RuntimeError("A detection event has nothing to pair with.")
    if counts.blossoms:
        pair_within_blossoms(shot, pairing)
    return is_contested


@inline_kernel
def _end_tree(shot: Shot, pairing: Pairing, now: int, girth: int) -> bool:
    """Stops the tree's events. Returns whether they are contested: wide enough for much of a logical loop."""
    size, width = pairing.counts[0].in_tree, 0
    for position in range(size):
        event = shot.events[shot.pending[position]]
        event.radius += event.rate * now
        event.rate, event.in_tree = 0, False
        width += 2 * event.radius
    is_contested = size > 1 and width > tuning.CONTESTED_SHARE * girth
    if is_contested:
        for position in range(size):
            shot.events[shot.pending[position]].contested = True
    return is_contested


@inline_kernel
def _grow_tree(
    graph: DecodingGraph | None, balls: Balls | None, shot: Shot, pairing: Pairing, turn: int
) -> int:
    """Returns the time at which the root was paired or the turn ended. No node is queued too late."""
    heap, counts, head, now = shot.heap, pairing.counts[0], 0, 0
    while True:
        if head < counts.fresh:
            index, head = signed(pairing.fresh[head]), head + 1
        elif is_empty(heap):
            return turn
        else:
            now, index = lowest_key(heap), pop(heap)
        if now >= turn:
            return turn
        if index >= len(shot.events):
            first = shot.events[pairing.nodes[index].first]
            if first.cluster == index and first.rate < 0:
                open_blossom(shot, pairing, index, now)
            continue
        exit_half = count = delay = 0
        if graph is not None:
            event = shot.events[index]
            if event.radius + now >= graph.table.detectors[event.detector].exit_weight != FAR:
                exit_half = add_exit(graph.table, shot, pairing, index)
            else:
                patience = 0 if head < counts.fresh else NEVER if is_empty(heap) else lowest_key(heap) - now
                count, delay = find_contacts(graph, shot, pairing, index, now, patience)
        if balls is not None:
            count, delay = ball_contacts(shot, pairing, balls, index, now)
            exit_half = balls.balls[index].exit_half if count < 0 else NO_HALF
        if exit_half:
            _shift_mates(shot, pairing, exit_half)
            return now
        if count and _touch(shot, pairing, count, now):
            return now
        if now + delay < turn:
            offer(heap, index, now + delay)


@inline_kernel
def _touch(shot: Shot, pairing: Pairing, count: int, now: int) -> bool:
    """Acts on a growing event's contacts. Returns whether one ends the tree."""
    for position in range(count):
        half = pairing.touching[position]
        met = node_across(shot, pairing, half)
        node = pairing.nodes[met]
        is_free = node.mate == NO_HALF or node_across(shot, pairing, node.mate) == met
        if is_free and shot.events[node.first].rate == 0:
            node.mate = half ^ 1
            _shift_mates(shot, pairing, half)
            return True
    for position in range(count):
        half = pairing.touching[position]
        other = shot.events[pairing.halves[half].target]
        if other.rate == 0:
            node = pairing.nodes[other.cluster]
            node.up = half ^ 1
            set_rate(shot, pairing, other.cluster, -1, now)
            set_rate(shot, pairing, node_across(shot, pairing, node.mate), 1, now)
        elif other.rate > 0 and other.cluster != node_across(shot, pairing, half ^ 1):
            form_blossom(shot, pairing, half, now)
    return False


@inline_kernel
def _shift_mates(shot: Shot, pairing: Pairing, half: int) -> None:
    """Pairs a growing node by `half`. Each node on its way to the root then takes its other neighbour."""
    while True:
        node = pairing.nodes[node_across(shot, pairing, half ^ 1)]
        former = node.mate
        node.mate = half
        if former == NO_HALF:
            return
        parent = pairing.nodes[node_across(shot, pairing, former)]
        parent.mate = parent.up
        half = parent.up ^ 1


@inline_kernel
def cluster_pairs(shot: Shot, pairing: Pairing) -> None:
    """Makes each pair a cluster, for the steps that follow."""
    shot.counts[0].max_radius = 0
    for index in range(shot.counts[0].events):
        start_cluster(shot, index)
        shot.counts[0].max_radius = max(shot.counts[0].max_radius, shot.events[index].radius)
    for index in range(shot.counts[0].events):
        if not pairing.nodes[index].mate & 1:
            half = pairing.halves[pairing.nodes[index].mate]
            merge(
                shot,
                index,
                BOUNDARY if half.target == index else half.target,
                half.weight,
                half.label,
                half.way,
            )
