"""One forest engine, `coset_forest_engine`: the paper's Algorithm 2, then its Algorithm 3."""

import numpy as np

from sinter_coset._numba.bits import ZERO, keyed_hash
from sinter_coset._numba.jit import Bits, Record, inline_kernel
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.state import BOUNDARY, NIL, Core, Switches


@inline_kernel
def engine_seed(core: Core, switches: Switches, engine: int) -> int:
    """The same for every cluster in the RTL. The generator that it is compared with differs by shot."""
    seed = 1 + (switches.seed + 0x9E37 * (engine + 1)) % 0xFFFF
    for index in range(0 if switches.cheap_generator else core.registers[0].num_cells):
        seed = next_random(seed ^ core.owned[index], switches)
    return seed


@inline_kernel
def next_random(state: int, switches: Switches) -> int:
    """A 16-bit xorshift, or for comparison a generator far too large for each engine to have one."""
    if not switches.cheap_generator:
        return np.int64(keyed_hash(ZERO, state) >> np.uint64(1))  # type: ignore[return-value]
    state ^= (state << 7) & 0xFFFF
    state ^= state >> 9
    return state ^ (state << 8) & 0xFFFF


@inline_kernel
def load_cluster(
    core: Core, switches: Switches, result: Record, member: int, random: int
) -> tuple[int, int, int]:
    """Marks the cluster's nodes unvisited. Returns their number, the first by priority, and the generator."""
    cluster, count, start, lowest = core.roots[member], 0, BOUNDARY + 0, 256
    num_roots, is_tied = result.roots, False
    for index in range(num_roots + 1 if switches.compression else core.registers[0].num_nodes):
        node = core.nodes[index]
        if index == BOUNDARY:
            node.visited, node.odd = True, cluster.odd
            if not cluster.grounded:
                continue
        elif num_roots < index < len(core.roots) or core.roots[node.root].cluster != cluster.cluster:
            continue
        else:
            node.odd = node.is_event
        node.visited, count, random = False, count + 1, next_random(random, switches)
        if random & 0xFF <= lowest:
            is_tied = random & 0xFF == lowest
            start, lowest = start if is_tied else index, random & 0xFF
    result.points |= points.EQUAL_DRAWS if is_tied else 0
    return count, start, random


@inline_kernel
def priority_forest(core: Core, switches: Switches, start: int, random: int, count: int) -> int:
    """Breadth-first search with one-bit edge priorities. Returns the cycles taken.

    A node's list is read once for the edges that draw a 0, and again if any drew a 1.
    """
    core.order[0].node, core.nodes[start].visited = start, True
    head, tail, cycles = 0, 1, 0
    while tail < count:
        if head == tail:
            raise RuntimeError("A cluster of the twin is not connected. This is a fault in sinter-coset.")
        parent, is_first_reading = core.order[head].node, True
        head += 1
        cycles += 1
        while True:
            index, was_deferred = core.nodes[parent].first_half + 0, False
            cycles += 1
            while index != NIL and tail < count:
                half = core.halves[index]
                cycles += 1
                if not core.nodes[half.node].visited:
                    random = next_random(random, switches)
                    if is_first_reading and random & 1:
                        was_deferred = True
                    else:
                        found = core.order[tail]
                        core.nodes[half.node].visited = True
                        found.node, found.parent, found.half = half.node, parent, index
                        tail += 1
                index = half.next
            if not was_deferred or tail == count:
                break
            is_first_reading = False
    return cycles


@inline_kernel
def reverse_order_elimination(core: Core, count: int, candidate: Record) -> None:
    """Peels the forest from its leaves, and gives the candidate that correction's weight and mask."""
    weight: int = 0
    mask: Bits = ZERO
    for position in range(count - 1, 0, -1):
        found = core.order[position]
        if core.nodes[found.node].odd:
            core.nodes[found.parent].odd ^= True
            weight += core.halves[found.half].weight
            mask ^= core.halves[found.half].mask
    candidate.weight, candidate.mask = weight, mask
