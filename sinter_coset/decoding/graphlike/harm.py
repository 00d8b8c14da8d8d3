"""Finds the faults that the graph harms by splitting them, by decoding each of them alone.

Splitting does harm only where a fault's pieces lie on one logical loop. The fault then brings a rival nearer
than any one of its pieces does.
"""

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.engine import GraphEngine
from sinter_coset.graph.edges import Edges
from sinter_coset.model.faults import (
    Sparse,
    distinct_rows,
    modulo_two,
    only_columns,
    row_hashes,
    row_sizes,
)


def harmful_faults(engine: GraphEngine) -> tuple[Sparse, Array, Array]:
    """Returns a row of detectors for each harmful fault, its probability, and whether it fails alone."""
    edges = engine.edges
    faults = _candidates(edges, np.append(engine.graph.part, NONE)[edges.ends[:, 0]])
    if not len(faults):
        return (
            scipy.sparse.csr_array((0, edges.num_detectors), dtype=np.uint8),
            np.zeros(0),
            np.zeros(0, bool),
        )
    pieces = only_columns(edges.fault_edges[faults], edges.usable)
    kind, first = distinct_rows(pieces)
    pieces, chance = pieces[first], np.bincount(kind, edges.fault_probability[faults])
    detectors, (used, place) = (
        modulo_two(pieces @ edges.detectors),
        np.unique(pieces.indices, return_inverse=True),
    )
    labels, gaps = engine.labels_and_gaps(scipy.sparse.vstack([detectors, edges.detectors[used]], "csr"))
    is_wrong = labels[: len(first)] != row_hashes(pieces, edges.label)
    drop = np.minimum.reduceat(gaps[len(first) :][place], pieces.indptr[:-1]) - gaps[: len(first)]
    is_harmful = (is_wrong | (drop > tuning.HARMFUL_DROP) | (gaps[: len(first)] < tuning.NEAR_TIE)) & (
        row_sizes(detectors) > 0
    )
    return detectors[is_harmful], chance[is_harmful], is_wrong[is_harmful]


def _candidates(edges: Edges, part: Array) -> Array:
    """Lists the faults whose edges in one logical part add up to something that is no edge.

    An edge that has a twin with another label is a logical loop with it, so its joint faults are listed too.
    """
    is_logical, is_same = (part != NONE) & edges.usable, np.diff(edges.keys) == 0
    has_twin = (np.append(is_same, False) | np.append(False, is_same))[: len(part)] & is_logical
    faults = np.flatnonzero(edges.fault_edges @ is_logical.astype(np.int32) > 1)
    twinned = np.flatnonzero(
        (edges.fault_edges @ has_twin.astype(np.int32)) * (row_sizes(edges.fault_edges) > 1)
    )
    if not len(faults):
        return twinned
    words = np.append(np.random.PCG64(1).random_raw(edges.num_detectors), np.uint64(0))
    effect = words[edges.ends[:, 0]] ^ words[edges.ends[:, 1]] ^ edges.label
    fault, edge = only_columns(edges.fault_edges[faults], is_logical).tocoo().coords
    keys, group = np.unique(fault.astype(np.int64) << 32 | part[edge], return_inverse=True)
    sums = np.zeros(len(keys), np.uint64)
    np.bitwise_xor.at(sums, group, effect[edge])
    return np.union1d(twinned, faults[keys[~np.isin(sums, effect)] >> 32])
