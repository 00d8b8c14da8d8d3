"""The graph as adjacency lists, with its labels moved onto the edges that close a logical loop."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, entry_point, record
from sinter_coset.graph.edges import Edges

ARC = record(vertex=np.int32, edge=np.int32, weight=np.float64, label=np.uint64)


class Adjacency(NamedTuple):
    start: Array  # Vertex v owns arcs[start[v]:start[v + 1]]. The last vertex is the boundary.
    arcs: Array
    pools_labels: bool  # Count paths together even if their labels differ.


class Components(NamedTuple):
    """Facts about each detector's connected part of the graph, the boundary not counting as a link."""

    number: Array
    is_closed: Array  # It has no boundary, so its detection events must be even in number.
    is_logical: Array  # It has a loop that flips an observable, so there is a choice to make.
    # A correction's label is the XOR of its arcs' labels and of the fired detectors' potentials.
    potential: Array


def build_adjacency(edges: Edges) -> tuple[Adjacency, Components]:
    boundary = edges.num_detectors
    edge = np.tile(np.flatnonzero(edges.usable), 2)
    source: Array = edges.ends[edges.usable].T.ravel()
    order = np.argsort(source, kind="stable")
    source, edge = source[order], edge[order]
    arcs = np.zeros(len(edge), ARC)
    arcs["vertex"] = edges.ends[edge].sum(axis=1) - source
    arcs["edge"], arcs["weight"], arcs["label"] = edge, edges.weight[edge], edges.label[edge]
    adjacency = Adjacency(np.searchsorted(source, np.arange(boundary + 2)), arcs, edges.lists_faults)

    number, potential = np.full(boundary, -1, np.int32), np.zeros(boundary + 1, np.uint64)
    _span_components(adjacency, number, potential, np.empty(boundary, np.int32))
    # Shifting a whole component clears one of its boundary labels: the only one, if it has no logical loop.
    exits = arcs[source == boundary]
    shift = np.zeros(boundary, np.uint64)
    shift[number[exits["vertex"]]] = exits["label"] ^ potential[exits["vertex"]]
    potential[:-1] ^= shift[number]
    arcs["label"] ^= potential[source] ^ potential[arcs["vertex"]]

    labelled = source[(arcs["label"] != 0) & (source != boundary)]
    is_closed, is_logical = ~np.isin(number, number[exits["vertex"]]), np.isin(number, number[labelled])
    return adjacency, Components(number, is_closed, is_logical, potential[:-1])


@entry_point
def _span_components(adjacency: Adjacency, number: Array, potential: Array, queue: Array) -> None:
    """Numbers each component by its first detector, and XORs labels along a breadth-first tree."""
    for root in range(len(number)):
        if number[root] >= 0:
            continue
        number[root] = queue[0] = root
        head, tail = 0, 1
        while head < tail:
            vertex = queue[head]
            head += 1
            for index in range(adjacency.start[vertex], adjacency.start[vertex + 1]):
                arc = adjacency.arcs[index]
                if arc.vertex < len(number) and number[arc.vertex] < 0:
                    number[arc.vertex] = root
                    potential[arc.vertex] = potential[vertex] ^ arc.label
                    queue[tail] = arc.vertex
                    tail += 1
