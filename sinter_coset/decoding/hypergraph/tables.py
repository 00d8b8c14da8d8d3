"""A hypergraph as the kernels read it.

Each detector is a *check*. Checks and edges are numbered by basis, and then by *block*: a run of detectors as
long as the longest fault, so about a round. A range of blocks is then a range of each.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, record
from sinter_coset._numba.lists import Lists
from sinter_coset.decoding.core.fault_table import FaultTable
from sinter_coset.graph.edges import Edges, merged_edges, without_empty_pieces
from sinter_coset.model.bases import in_two_bases
from sinter_coset.model.faults import Faults, effects_of, number_distinct, only_columns, row_sizes, rows_of
from sinter_coset.model.pieces import ends_of

TYPICAL = 128  # A typical edge's weight as a belief, whatever the noise. The heaviest is the next.
HEAVIEST_BELIEF = 500
_LEAST_BLOCK = 32

JOINT = record(partner=np.uint32, weight=np.int16)


class Hypergraph(NamedTuple):
    edges_at: Lists  # Each check.
    checks_of: Lists  # Each edge.
    joints: Lists  # For each edge, its joint faults.
    check_of: Array  # Each detector.
    edge_start: Array  # Bases by blocks, with one more block for the end.
    check_start: Array
    last_block: Array  # Of each edge.
    block_of: Array  # Each check.
    alone: Array  # Each edge's weight, as a belief.
    keys: Array  # A random word for each edge.
    labels: Array  # Each edge's true label. The table's may tell more sets of faults apart.
    beliefs_per_unit: float
    strongest_message: int  # No belief can then overflow.


def hyperedges_of(faults: Faults) -> tuple[Edges, Array]:
    """Returns the edges in order, and each detector's basis. There is one basis if an edge lies on both."""
    faults, basis = in_two_bases(faults)
    faults, count = without_empty_pieces(faults), len(basis)
    size, on_far_basis = row_sizes(faults.detectors), faults.detectors @ basis
    if np.any((on_far_basis > 0) & (on_far_basis < size)):
        basis = np.zeros_like(basis)
    ends = np.full((len(size), 2), count, np.int32)
    ends[size > 0] = ends_of(faults, np.flatnonzero(size))
    kind, first = number_distinct(effects_of(faults))
    order = np.lexsort((ends[first, 0], np.append(basis, 2)[ends[first, 0]]))
    edges = merged_edges(faults, ends, np.argsort(order)[kind], first[order])
    return edges._replace(wide=faults.detectors[first[order]]), basis


def build_hypergraph(edges: Edges, basis: Array, table: FaultTable, typical_units: float) -> Hypergraph:
    count, (starts, detectors) = edges.num_detectors, table.detectors_of
    seen = np.flatnonzero(np.diff(starts))
    block = max(
        _LEAST_BLOCK, int(np.max(detectors[starts[seen + 1] - 1] - detectors[starts[seen]], initial=0))
    )
    num_blocks = -(-count // block)
    marks = np.arange(2)[:, None] * (num_blocks + 1) + np.arange(num_blocks + 1)
    place = basis * (num_blocks + 1) + np.arange(count) // block
    # Beliefs settle sooner if neighbouring checks do not follow each other.
    order = np.lexsort((np.random.PCG64(2).random_raw(count), place))
    edges_at = only_columns(edges.detectors.T.tocsr(), edges.usable)[order]
    checks_of, scale = scipy.sparse.csr_array(edges_at.T), TYPICAL / typical_units

    weight = np.minimum(table.faults["weight"] * scale + 0.5, HEAVIEST_BELIEF).astype(np.int16)
    joints = np.zeros(len(table.shared.items), JOINT)
    joints["partner"], joints["weight"] = table.shared.items["witness"], weight[table.shared.items["fault"]]
    return Hypergraph(
        rows_of(edges_at),
        rows_of(checks_of),
        Lists(table.shared.start, joints),
        np.argsort(order),
        np.searchsorted(np.append(place, marks[1, -1] + 1)[edges.ends[:, 0]], marks),
        np.searchsorted(place[order], marks),
        edges.ends[:, 1] // block,
        order // block,
        weight[: len(edges.ends)],
        np.random.PCG64(3).random_raw(len(edges.ends)),
        edges.label,
        scale,
        int(np.clip(20_000 // row_sizes(checks_of).max(initial=1), 1, 2 * HEAVIEST_BELIEF)),
    )
