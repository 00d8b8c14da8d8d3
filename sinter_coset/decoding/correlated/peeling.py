"""Turns a merge forest into a correction."""

from sinter_coset._numba.bits import ZERO, flip_bit
from sinter_coset._numba.jit import Array, kernel
from sinter_coset.decoding.correlated.regrowth import Growth
from sinter_coset.decoding.ensemble.elimination import reverse_order_elimination
from sinter_coset.decoding.ensemble.forests import Forest
from sinter_coset.graph.search import NONE

_UNVISITED = -2  # In place of a parent.


@kernel
def peel(growth: Growth, forest: Forest, num_events: int, correction: Array) -> None:
    touched = growth.touched[: growth.counts[0].touched]
    for position in range(len(touched)):
        node = forest.nodes[touched[position]]
        node.parent, node.odd = _UNVISITED, position <= num_events
    head = size = 0
    for root in touched[: num_events + 1]:
        if forest.nodes[root].parent != _UNVISITED:
            continue
        forest.nodes[root].parent, forest.order[size] = NONE, root
        size += 1
        while head < size:
            index = growth.vertices[forest.order[head]].first_branch
            while index != NONE:
                branch = growth.branches[index]
                node, index = forest.nodes[branch.vertex], branch.next
                if node.parent == _UNVISITED:
                    node.parent, node.via, forest.order[size] = forest.order[head], branch.edge, branch.vertex
                    size += 1
            head += 1
    reverse_order_elimination(forest, size)
    for index in range(len(correction)):
        correction[index] = ZERO
    for vertex in touched:
        if forest.nodes[vertex].odd and forest.nodes[vertex].parent != NONE:
            flip_bit(correction, forest.nodes[vertex].via)
