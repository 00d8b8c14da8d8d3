"""Everything that decoding reads and never writes, gathered for the kernels."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.graph.adjacency import Adjacency, build_adjacency
from sinter_coset.graph.edges import LABEL_BITS, Edges
from sinter_coset.graph.rows import trivial_owners, usual_owners
from sinter_coset.graph.search import FAR, UNITS_PER_NAT
from sinter_coset.graph.table import Table, build_table, lightest_logical_loop
from sinter_coset.model.faults import row_sizes


class DecodingGraph(NamedTuple):
    adjacency: Adjacency
    table: Table
    part: Array  # Numbers each detector's connected part, or is NONE where that needs no decoding.
    girth: int  # The weight of the lightest logical loop that the table holds, or of an undetectable fault.
    least_loop: int  # No logical loop is lighter, in the table or past it.
    typical_weight: int
    has_closed_parts: bool
    has_trivial_loops: (
        bool  # Without any, each coset holds one correction, and the lightest is the likeliest.
    )


def build_graph(edges: Edges, every_row: bool = False) -> DecodingGraph:
    """With `every_row`, the parts that need no decoding get rows too."""
    adjacency, components = build_adjacency(edges)
    is_decoded = components.is_logical
    if edges.num_observables > LABEL_BITS:
        # Labels are then only hashes, so observables must be read from the edges of a correction.
        flipping = edges.ends[edges.usable & (row_sizes(edges.observables) > 0), 0]
        is_decoded = np.isin(components.number, components.number[flipping])
    closed_part = np.where(components.is_closed, components.number, NONE)
    groups = [usual_owners(adjacency, np.flatnonzero(is_decoded))]
    if every_row:
        groups += trivial_owners(adjacency, np.flatnonzero(~is_decoded), components.number)
    table = build_table(adjacency, components.potential, closed_part, groups)

    undetectable = np.min(edges.weight[~edges.usable], initial=FAR)
    girth = min(lightest_logical_loop(table), int(min(undetectable, FAR) * UNITS_PER_NAT))
    reach = table.rows["reach"][is_decoded].min(initial=FAR)
    labels = adjacency.arcs["label"][np.append(is_decoded, False)[edges.ends[adjacency.arcs["edge"], 0]]]
    num_loops = len(labels) // 2 - np.count_nonzero(is_decoded) + len(set(closed_part[is_decoded]) - {NONE})
    return DecodingGraph(
        adjacency,
        table,
        np.where(is_decoded, components.number, NONE).astype(np.int32),
        girth,
        min(girth, 2 * int(reach)) if len(table.labels) else girth,
        int(edges.typical_weight * UNITS_PER_NAT),
        has_closed_parts=bool(components.is_closed.any()),
        has_trivial_loops=bool(len(np.unique(labels[labels != 0])) < num_loops),
    )
