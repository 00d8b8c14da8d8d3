"""Keyed priority forests (the paper's Algorithm 2), with a priority queue in place of its FIFO."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import hash_below
from sinter_coset._numba.heap import Heap, is_empty, offer, pop
from sinter_coset._numba.jit import Array, Bits, inline_kernel, record
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.forests.region import Region
from sinter_coset.graph.search import FAR

_VISITED = -1  # A node has this for a priority once it is in the forest.

NODE = record(
    parent=np.int32,  # A root has NONE.
    via=np.int32,  # This half link or edge joins the node to its parent.
    priority=np.int32,
    odd=np.bool_,
)


class Forest(NamedTuple):
    nodes: Array
    order: Array  # Of discovery, so parents come before their children.


def new_forest(num_vertices: int) -> Forest:
    return Forest(np.zeros(num_vertices, NODE), np.zeros(num_vertices, np.int32))


@inline_kernel
def priority_forest(region: Region, forest: Forest, heap: Heap, key: Bits) -> None:
    """Spans the region from the boundary, taking next the link of least slack plus keyed priority."""
    num_vertices, size = region.counts[0].vertices, 0
    for vertex in range(num_vertices):
        node = forest.nodes[vertex]
        node.parent, node.priority, node.odd = NONE, FAR, True
    for root in range(num_vertices):
        if forest.nodes[root].priority != _VISITED:
            offer(heap, root, 0)
        while not is_empty(heap):
            vertex = pop(heap)
            forest.nodes[vertex].priority, forest.order[size] = _VISITED, vertex
            size += 1
            for index in range(region.start[vertex], region.start[vertex + 1]):
                half = region.halves[index]
                node = forest.nodes[half.vertex]
                priority = half.slack + hash_below(key, half.link, region.counts[0].max_slack)
                if priority < node.priority:
                    node.parent, node.via, node.priority = vertex, index, priority
                    offer(heap, half.vertex, priority)
