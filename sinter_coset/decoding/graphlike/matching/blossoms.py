"""Blossoms: odd clusters within a tree. Any one of their events can pair outside, and the rest pair up."""

from sinter_coset._numba.heap import offer
from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel
from sinter_coset.decoding.graphlike.matching.links import NO_HALF, Pairing, node_across
from sinter_coset.decoding.graphlike.matching.shot import Shot


@inline_kernel
def set_rate(shot: Shot, pairing: Pairing, index: int, rate: int, now: int) -> None:
    """Makes a node grow, stand or give way, and queues whatever that makes due."""
    node, counts = pairing.nodes[index], pairing.counts[0]
    member = node.first
    if rate < 0 and node.size > 1:
        first = shot.events[member]
        offer(shot.heap, index, now + first.radius + first.rate * now - node.base)
    for _ in range(node.size):
        event = shot.events[member]
        event.radius += (event.rate - rate) * now
        if rate > 0 and event.rate <= 0:
            pairing.fresh[counts.fresh] = member
            counts.fresh += 1
        event.rate, event.cluster = rate, index
        if not event.in_tree:
            event.in_tree, shot.pending[counts.in_tree] = True, member
            counts.in_tree += 1
        member = event.next_member


@kernel
def form_blossom(shot: Shot, pairing: Pairing, half: int, now: int) -> None:
    """Closes the ring that a link between two growing nodes makes with their tree."""
    nodes, counts = pairing.nodes, pairing.counts[0]
    near, far = node_across(shot, pairing, half ^ 1), node_across(shot, pairing, half)
    top = _fork(shot, pairing, near, far)
    nodes[near].sibling, nodes[near].to_sibling = far, half
    while near != top:
        up = _to_parent(shot, nodes[near])
        parent = node_across(shot, pairing, up)
        nodes[parent].sibling = near
        nodes[parent].to_sibling = up ^ 1
        near = parent
    while far != top:
        nodes[far].to_sibling = _to_parent(shot, nodes[far])
        nodes[far].sibling = node_across(shot, pairing, nodes[far].to_sibling)
        far = nodes[far].sibling

    if counts.unused:
        index = counts.unused
        counts.unused = nodes[counts.unused].sibling
    else:
        index = len(shot.events) + counts.blossoms
        counts.blossoms += 1
    blossom, child = nodes[index], nodes[top]
    blossom.child, blossom.mate, blossom.first, blossom.size = top, child.mate, child.first, 0
    blossom.base = shot.events[child.first].radius + now
    while True:
        child.blossom, blossom.last = index, child.last
        blossom.size += child.size
        if child.sibling == top:
            break
        child = nodes[child.sibling]
        shot.events[blossom.last].next_member = child.first
    set_rate(shot, pairing, index, 1, now)


@inline_kernel
def _to_parent(shot: Shot, node: Record) -> int:
    """Returns the half link from a node toward the root of its tree."""
    return node.mate if shot.events[node.first].rate > 0 else node.up


@inline_kernel
def _fork(shot: Shot, pairing: Pairing, near: int, far: int) -> int:
    """The growing node where the ways of two others to the root meet. They take turns to climb."""
    pairing.counts[0].stamp += 1
    stamp, index, other = pairing.counts[0].stamp, near, far
    while pairing.nodes[index].stamp != stamp:
        node = pairing.nodes[index]
        node.stamp = stamp
        if node.mate == NO_HALF:
            index, other = other, -1
            continue
        index = node_across(shot, pairing, pairing.nodes[node_across(shot, pairing, node.mate)].up)
        if other >= 0:
            index, other = other, index
    return index


@kernel
def open_blossom(shot: Shot, pairing: Pairing, index: int, now: int) -> None:
    """Breaks up a blossom that has given way to nothing. The even side of its ring stays in the tree."""
    nodes, blossom = pairing.nodes, pairing.nodes[index]
    child = blossom.child
    while True:
        set_rate(shot, pairing, child, 0, now)
        child = nodes[child].sibling
        if child == blossom.child:
            break
    entrance = node_across(shot, pairing, blossom.up ^ 1)
    way_out = node_across(shot, pairing, blossom.mate ^ 1)
    _pair_ring(nodes, way_out, blossom.mate)
    is_forward = nodes[entrance].mate == nodes[entrance].to_sibling
    child, end = (entrance, way_out) if is_forward else (way_out, entrance)
    while child != end:
        middle = nodes[nodes[child].sibling]
        if is_forward:
            nodes[middle.sibling].up = middle.to_sibling ^ 1
        else:
            nodes[child].up = nodes[child].to_sibling
        set_rate(shot, pairing, child, -1, now)
        set_rate(shot, pairing, nodes[child].sibling, 1, now)
        child = middle.sibling
    set_rate(shot, pairing, end, -1, now)
    nodes[entrance].up = blossom.up
    _wake_neighbours(shot, pairing, blossom, now)
    blossom.size, blossom.sibling, pairing.counts[0].unused = 0, pairing.counts[0].unused, index


@inline_kernel
def _wake_neighbours(shot: Shot, pairing: Pairing, blossom: Record, now: int) -> None:
    """Events that have left the tree can be touched again."""
    member = blossom.first
    for _ in range(blossom.size):
        half = shot.events[member].first_half if shot.events[member].rate == 0 else NO_HALF
        while half:
            if shot.events[pairing.halves[half].target].rate > 0:
                offer(shot.heap, pairing.halves[half].target, now)
            half = pairing.halves[half].next
        member = shot.events[member].next_member


@kernel
def pair_within_blossoms(shot: Shot, pairing: Pairing) -> None:
    """Gives each event a mate of its own, once every outermost node has one."""
    nodes, count = pairing.nodes, 0
    for index in range(len(shot.events), len(shot.events) + pairing.counts[0].blossoms):
        if nodes[index].size and shot.events[nodes[index].first].cluster == index:
            shot.pending[count] = index
            count += 1
    while count:
        index, count = shot.pending[count - 1], count - 1
        mate = nodes[index].mate
        inner = pairing.halves[mate ^ 1].target
        while inner != index:
            _pair_ring(nodes, inner, mate)
            other = nodes[inner].sibling
            while other != inner:
                if nodes[other].size > 1:
                    shot.pending[count] = other
                    count += 1
                other = nodes[other].sibling
            inner = nodes[inner].blossom


@inline_kernel
def _pair_ring(nodes: Array, base: int, mate: int) -> None:
    """Pairs one node of a ring outside it, and the others with their neighbours."""
    nodes[base].mate = mate
    index = nodes[base].sibling
    while index != base:
        left, right = nodes[index], nodes[nodes[index].sibling]
        left.mate = left.to_sibling
        right.mate = left.to_sibling ^ 1
        index = right.sibling
