"""Everything that decoding reads and never writes, gathered for the kernels."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import pack_words
from sinter_coset._numba.jit import Array
from sinter_coset.graph.adjacency import Adjacency, build_adjacency
from sinter_coset.graph.edges import Edges
from sinter_coset.graph.table import FAR, UNITS_PER_NAT, Table, build_table, lightest_logical_loop


class DetectorSets(NamedTuple):
    """Sets of detectors, 64 to a word like the shots."""

    everything: Array
    presumed: Array  # Fired by the presumed edges.
    logical: Array  # In a component with a logical loop.
    closed: Array  # In a component with no boundary.
    with_potential: Array  # Outside `logical`, yet they flip observables just by firing.


class DecodingGraph(NamedTuple):
    adjacency: Adjacency
    table: Table
    sets: DetectorSets
    component: Array
    girth: int  # The weight of the lightest logical loop, an undetectable fault included.
    typical_weight: int


def build_graph(edges: Edges) -> DecodingGraph:
    adjacency, components = build_adjacency(edges)
    table = build_table(adjacency, components)
    sets = DetectorSets(
        everything=pack_words(np.ones(edges.num_detectors, np.bool_)),
        presumed=pack_words(edges.presumed_syndrome),
        logical=pack_words(components.is_logical),
        closed=pack_words(components.is_closed),
        with_potential=pack_words((components.potential != 0) & ~components.is_logical),
    )
    undetectable = np.min(edges.weight[~edges.usable & (edges.probability > 0)] * UNITS_PER_NAT, initial=FAR)
    girth = min(lightest_logical_loop(table), int(undetectable))
    return DecodingGraph(
        adjacency, table, sets, components.number, girth, int(edges.typical_weight * UNITS_PER_NAT)
    )
