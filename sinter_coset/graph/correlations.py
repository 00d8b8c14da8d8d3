"""Which edges occur together because one fault causes them all."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, record
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.edges import Edges, weight_of
from sinter_coset.graph.faults import Sparse, distinct_rows, row_sizes
from sinter_coset.graph.limits import check_limit

_HEAVIEST = 1 << 22
MAX_PAIRS = 200_000_000
# An edge that never occurs alone can still be left alone, by two faults that share their other edges.
_LEAST_SHARE_ALONE = 0.02

EDGE = record(
    label=np.uint64,  # As on its arcs.
    first=np.int32,
    second=np.int32,
    weight=np.int32,
    alone=np.int32,  # The weight of its occurring with no other edge.
)
IMPLIED = record(edge=np.uint32, weight=np.int32)
SHARED = record(witness=np.uint32, fault=np.int32)  # The witness is another of the fault's edges.


class Correlations(NamedTuple):
    """Each `_start` array cuts the array after it into one list for each edge, or each joint fault."""

    edges: Array
    implied_start: Array
    implied: Array  # The weights of other edges, given this one.
    shared_start: Array
    shared: Array  # The joint faults that have this edge.
    joint_start: Array
    joint_edges: Array
    saving: Array  # What each joint fault weighs less than its edges alone, the most first.


def build_correlations(edges: Edges, adjacency: Adjacency, units_per_nat: float) -> Correlations | None:
    """Returns None if no fault has two edges."""

    def units(probability: Array) -> Array:
        weight = weight_of(np.clip(probability, 1e-300, 0.5)) * units_per_nat
        return np.round(np.minimum(weight, _HEAVIEST)).astype(np.int64)

    incidence, probability = _distinct_faults(edges)
    size = row_sizes(incidence)
    if not np.any(size > 1):
        return None
    check_limit("pairs of edges that share a fault", int(np.sum(size.astype(np.int64) ** 2)), MAX_PAIRS)
    table = np.zeros(len(edges.ends), EDGE)
    table["first"], table["second"] = edges.ends.T
    table["label"][adjacency.arcs["edge"]] = adjacency.arcs["label"]
    table["weight"] = units(edges.probability)
    alone = incidence.T @ (probability * (size == 1))
    table["alone"] = units(np.maximum(alone, _LEAST_SHARE_ALONE * edges.probability))

    together = (incidence.T @ scipy.sparse.diags_array(probability) @ incidence).tocoo()
    given, other = together.row, together.col
    conditional = units(together.data / edges.probability[given])
    useful = np.flatnonzero((given != other) & (conditional < table["weight"][other]))
    implied = _lists(given[useful], len(table), IMPLIED, edge=other[useful], weight=conditional[useful])

    saving = incidence @ table["alone"].astype(np.int64) - units(probability)
    order = np.argsort(-saving, kind="stable")
    order = order[(size[order] > 1) & (saving[order] > 0)]
    joint = incidence[order]
    fault = np.repeat(np.arange(len(order)), size[order])
    following = joint.indptr[fault] + (np.arange(len(fault)) + 1 - joint.indptr[fault]) % size[order][fault]
    shared = _lists(joint.indices, len(table), SHARED, witness=joint.indices[following], fault=fault)
    return Correlations(
        table,
        *implied,
        *shared,
        joint.indptr.astype(np.int64),
        joint.indices.astype(np.uint32),
        saving[order],
    )


def _distinct_faults(edges: Edges) -> tuple[Sparse, Array]:
    """Merges the faults that have the same usable edges."""
    incidence = edges.fault_edges.copy()
    incidence.data *= edges.usable[incidence.indices]
    incidence.eliminate_zeros()
    kind, first = distinct_rows(incidence)
    return incidence[first], np.bincount(kind, edges.fault_probability, len(first))


def _lists(owner: Array, num_owners: int, dtype: np.dtype[np.void], **fields: Array) -> tuple[Array, Array]:
    order, items = np.argsort(owner, kind="stable"), np.zeros(len(owner), dtype)
    for name, values in fields.items():
        items[name] = values[order]
    return np.searchsorted(owner[order], np.arange(num_owners + 1)), items
