"""Turns faults into the edges of a decoding graph.

An edge's *label* is 64 bits that stand for the observables it flips. With at most 64 observables it
is their bit mask. With more it is a random linear hash of the mask, so labels still XOR along a path
and two cosets share a label with probability 2^-64.
"""

from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import (
    Faults,
    Sparse,
    number_distinct,
    parity_matrix,
    row_hashes,
    row_sizes,
    xor_rows,
)
from sinter_coset.model.pieces import in_edges

LABEL_BITS = 64
_HEAVIEST_PROBABLE = 700  # Nats. Past this a float cannot hold the probability.


class Edges(NamedTuple):
    """The boundary is the vertex after the last detector. An undetectable edge has it at both ends."""

    num_detectors: int
    ends: Array  # Each edge has a row of its two vertices, the lower one first.
    label: Array
    observables: Sparse  # It has a row for each edge and a column for each observable.
    weight: Array  # Not negative, and infinite for an edge that is certain.
    # This is the weight of the lightest of a matrix's equal columns, which is what pymatching keeps.
    smallest_weight: Array
    presumed: Array  # True where the edge is more likely there than not; `weight` is of its absence.
    fault_probability: Array  # Each is at most 1/2, since a likelier fault is presumed too.
    fault_edges: Sparse  # It has a row for each fault and a column for each edge.
    is_in_nats: bool
    lists_faults: bool
    # A hypergraph has a row of detectors for each edge here. `ends` then holds each one's first and last.
    wide: Sparse = None

    @property
    def detectors(self) -> Sparse:
        if self.wide is not None:
            return self.wide
        edge, side = np.nonzero(self.ends < self.num_detectors)
        return parity_matrix(edge, self.ends[edge, side], (len(self.ends), self.num_detectors))

    @property
    def keys(self) -> Array:
        """Each edge's key from its two vertices, or -1 for a hyperedge that has more."""
        if self.wide is None:
            return pair_keys(self.ends)
        return np.where(row_sizes(self.wide) > 2, -1, pair_keys(_ends(self.wide)))

    @property
    def num_observables(self) -> int:
        return int(self.observables.shape[1])

    @property
    def usable(self) -> Array:
        """Marks the edges that can explain a detection event."""
        return (self.weight < np.inf) & (self.ends[:, 0] < self.num_detectors)

    @property
    def probability(self) -> Array:
        return scipy.special.expit(-self.weight)

    @property
    def typical_weight(self) -> float:
        """The mean weight of the edges that occur, at least 1 nat: the unit for the decoders' thresholds."""
        if not self.usable.any():
            return 1.0
        weight = self.weight[self.usable]
        likelihood = scipy.special.softmax(scipy.special.log_expit(-weight))
        return max(1.0, float(weight @ likelihood))

    @property
    def presumed_label(self) -> np.uint64:
        return np.uint64(np.bitwise_xor.reduce(self.label[self.presumed]))

    @property
    def presumed_syndrome(self) -> Array:
        touched = self.ends[self.presumed].ravel() if self.wide is None else self.wide[self.presumed].indices
        return np.bincount(touched, minlength=self.num_detectors + 1)[:-1] % 2 == 1


def weight_of(probability: Array) -> Array:
    """The negative log odds, in nats."""
    with np.errstate(divide="ignore"):
        return np.log1p(-probability) - np.log(probability)


def edges_of_faults(faults: Faults, *, ignore_hyperedges: bool = False) -> Edges:
    faults = rejoined(faults if ignore_hyperedges else in_edges(faults))
    if not ignore_hyperedges:
        check_graphlike(faults)
    faults = faults.keep(row_sizes(faults.detectors) <= 2)
    ends = _ends(faults.detectors)
    return merged_edges(faults, ends, *_number_distinct(ends, _labels(faults.observables)))


def rejoined(faults: Faults) -> Faults:
    """The pieces that would be a graph's edges, if none of them is too wide."""
    return without_empty_pieces(_rejoin_pieces(without_empty_pieces(faults)))


def merged_edges(faults: Faults, ends: Array, piece_edge: Array, first_piece: Array) -> Edges:
    """Takes each piece's ends and edge, and a piece for each edge."""
    fault_edges = parity_matrix(faults.piece_fault, piece_edge, (len(faults.probability), len(first_piece)))
    folded = np.minimum(faults.probability, 1 - faults.probability)
    if faults.weight is not None:
        folded = scipy.special.expit(-np.abs(faults.weight))
    with np.errstate(divide="ignore"):
        # An edge is there when an odd number of its faults occur, so the biases 1 - 2p multiply.
        log_bias = fault_edges.T @ np.log1p(-2 * folded)
    weight = smallest = np.maximum(0, weight_of(np.abs(np.expm1(log_bias)) / 2))
    if faults.weight is not None:
        smallest = np.full(len(weight), np.inf)
        np.minimum.at(smallest, piece_edge, np.abs(faults.weight)[faults.piece_fault])
        weight = np.where((smallest > _HEAVIEST_PROBABLE) | (np.bincount(piece_edge) == 1), smallest, weight)
    return Edges(
        num_detectors=faults.detectors.shape[1],
        ends=ends[first_piece],
        label=_labels(faults.observables[first_piece]),
        observables=faults.observables[first_piece],
        weight=weight,
        smallest_weight=smallest,
        presumed=(fault_edges.T @ (faults.probability > 0.5).astype(np.int64)) % 2 == 1,
        fault_probability=folded,
        fault_edges=fault_edges,
        is_in_nats=faults.is_in_nats,
        lists_faults=faults.lists_faults,
    )


def edges_as(hyperedges: Edges, edges: Edges) -> Sparse:
    """Takes two forms of the same faults. Returns a row of the graph's edges for each hyperedge.

    Each hyperedge is some fault by itself, and the one of fewest edges speaks for it.
    """
    count = min(len(hyperedges.fault_probability), len(edges.fault_probability))
    alone = np.flatnonzero(row_sizes(hyperedges.fault_edges)[:count] == 1)
    alone = alone[np.lexsort((-edges.fault_probability[alone], row_sizes(edges.fault_edges)[alone]))]
    hyperedge, first = np.unique(hyperedges.fault_edges[alone].indices, return_index=True)
    shape = len(hyperedges.ends), len(edges.fault_probability)
    return parity_matrix(hyperedge, alone[first], shape) @ edges.fault_edges


def without_empty_pieces(faults: Faults) -> Faults:
    has_targets = row_sizes(faults.detectors) + row_sizes(faults.observables) > 0
    return faults.keep(has_targets & (faults.probability[faults.piece_fault] > 0))


def _rejoin_pieces(faults: Faults) -> Faults:
    """Undoes the splits that invent an edge which the model cannot produce."""
    num_faults, num_pieces, fault = len(faults.probability), len(faults.piece_fault), faults.piece_fault
    size = row_sizes(faults.detectors)
    kind, _ = _number_distinct(_ends(faults.detectors), _labels(faults.observables))
    is_alone = (np.bincount(fault)[fault] == 1) & (size <= 2)
    is_invented = (np.bincount(kind, is_alone) == 0)[kind] | (size > 2)
    if not (is_invented | (size == 0)).any():
        return faults

    is_small = row_sizes(xor_rows(faults.detectors, fault, num_faults)) <= 2
    is_badly_split = np.bincount(fault, is_invented | (size == 0), num_faults) > 0
    home = np.where((is_small & is_badly_split)[fault], np.searchsorted(fault, fault), np.arange(num_pieces))

    # In a larger fault, observables with no detectors ride on a piece, at best one that gives the fault away.
    telltale = np.full(num_faults, -1)
    telltale[fault[size > 0]] = np.flatnonzero(size > 0)
    telltale[fault[is_invented & (size > 0)]] = np.flatnonzero(is_invented & (size > 0))
    home = np.where((size == 0) & ~is_small[fault] & (telltale[fault] >= 0), telltale[fault], home)
    return faults._replace(
        detectors=xor_rows(faults.detectors, home, num_pieces),
        observables=xor_rows(faults.observables, home, num_pieces),
    )


def check_graphlike(faults: Faults) -> None:
    size = row_sizes(faults.detectors)
    if np.any(size > 2):
        piece = int(np.argmax(size > 2))
        raise ValueError(
            f"The model is not graphlike: `{faults.describe(faults.piece_fault[piece])}` has a piece on "
            f"{size[piece]} detectors, and an edge has at most 2. Use coset_ensemble, or CosetEnsemble "
            "with its defaults, which take any model. Or make the model with decompose_errors=True, or "
            'pass hyperedges="ignore" to drop such pieces and lose accuracy.'
        )


def pair_keys(ends: Array) -> Array:
    """Those of a graph's edges ascend, and parallel edges share one."""
    return ends[:, 0].astype(np.int64) << 32 | ends[:, 1]


def _ends(detectors: Sparse) -> Array:
    ends = np.full((detectors.shape[0], 2), detectors.shape[1], np.int32)
    for side in (0, 1):
        present = row_sizes(detectors) > side
        ends[present, side] = detectors.indices[detectors.indptr[:-1][present] + side]
    return ends


def _labels(observables: Sparse) -> Array:
    count = observables.shape[1]
    if count <= LABEL_BITS:
        of_observable = np.uint64(1) << np.arange(count, dtype=np.uint64)
    else:
        of_observable = np.random.PCG64(0).random_raw(count)
    return row_hashes(observables, of_observable)


def _number_distinct(ends: Array, label: Array) -> tuple[Array, Array]:
    """Numbers the distinct (ends, label) rows in order. Returns the numbers, and a row for each."""
    pair = pair_keys(ends)
    # Mixing the ends keeps them from cancelling a label, so rows collide with probability 2^-64.
    mixed = pair.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    number, first = number_distinct((mixed ^ mixed >> np.uint64(32)) * np.uint64(0xBF58476D1CE4E5B9) ^ label)
    order = np.lexsort((label[first], pair[first]))
    return np.argsort(order)[number], first[order]
