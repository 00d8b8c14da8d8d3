"""What one edge of a graph implies about the others, and which basis each detector is in."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, record
from sinter_coset._numba.lists import Lists
from sinter_coset.decoding.core.fault_table import (
    LEAST_SHARE_ALONE,
    FaultTable,
    fault_table,
    in_units,
    usable_detectors,
)
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.edges import Edges, weight_of
from sinter_coset.model.faults import Sparse, lists_by, row_sizes

_STEP = record(vertex=np.uint32, edge=np.uint32)
_IMPLIED = record(edge=np.uint32, weight=np.int32)


class Correlations(NamedTuple):
    table: FaultTable
    steps: Lists  # These are each vertex's arcs, in a quarter of the room that the adjacency takes.
    implied: Lists  # Each edge lists the others that it makes likelier, with their weights given it.
    basis: Array  # Each detector is in basis 0 or 1. Parts that share many faults are in different ones.
    has_two_bases: bool  # Otherwise every detector is in basis 1.
    anchor: Array  # Each detector's anchor is the one elsewhere that most often shares a fault with it.
    strength: float  # Given an edge that occurs, its likeliest partner has this chance on average.


def has_joint_faults(edges: Edges) -> bool:
    return bool(np.any(edges.fault_edges @ edges.usable.astype(np.int64) > 1))


def build_correlations(
    edges: Edges, adjacency: Adjacency, part: Array, units_per_nat: float, with_joints: bool
) -> Correlations:
    """`part` numbers each detector's connected part, and is negative where that needs no decoding."""
    label = edges.label.copy()
    label[adjacency.arcs["edge"]] = adjacency.arcs["label"]
    table, joint, chance = fault_table(edges, label, units_per_nat, with_joints, LEAST_SHARE_ALONE)

    ends = usable_detectors(edges)
    together = (joint.T @ scipy.sparse.diags_array(chance) @ joint).tocsr()
    together.setdiag(0)
    together.eliminate_zeros()
    basis, anchor = _bases_and_anchors(ends.T @ together @ ends, ends.T @ ends, part)
    table.edges["basis"] = np.append(basis, 0)[edges.ends[:, 0]]

    given, other = together.tocoo().coords
    weight = in_units(weight_of(np.minimum(together.data / edges.probability[given], 0.5)), units_per_nat)
    useful = weight < table.edges["weight"][other]
    implied = lists_by(given[useful], len(label), _IMPLIED, edge=other[useful], weight=weight[useful])
    steps = np.zeros(len(adjacency.arcs), _STEP)
    steps["vertex"], steps["edge"] = adjacency.arcs["vertex"], adjacency.arcs["edge"]
    strength = (
        float(together.max(axis=1).sum() / max(1e-300, edges.probability.sum())) if together.nnz else 0.0
    )
    return Correlations(
        table, Lists(adjacency.start, steps), implied, basis, not basis.all(), anchor, strength
    )


def _bases_and_anchors(sharing: Sparse, adjacent: Sparse, part: Array) -> tuple[Array, Array]:
    """`sharing` is how often two detectors lie on different edges of one fault."""
    pairs = (sharing - sharing * adjacent.astype(bool)).tocoo()
    (near, far), strength = pairs.coords, pairs.data
    is_across = part[near] != part[far]
    order = np.lexsort((strength, is_across, part[far] >= 0))
    anchor = np.arange(len(part), dtype=np.int32)
    anchor[near[order]] = far[order]

    names, number = np.unique(part, return_inverse=True)
    pull = scipy.sparse.csr_array((strength * is_across, (number[near], number[far])), (len(names),) * 2)
    # Parts that need no decoding take basis 0. Each of the others takes the basis that its partners do not.
    sign = np.where(names < 0, -1.0, 0.0)
    for index in np.flatnonzero((names >= 0) & (row_sizes(pull) > 0)):
        row = slice(pull.indptr[index], pull.indptr[index + 1])
        sign[index] = -1 if pull.data[row] @ sign[pull.indices[row]] > 0 else 1
    return ((sign >= 0) | (not is_across.any()))[number].astype(np.int8), anchor
