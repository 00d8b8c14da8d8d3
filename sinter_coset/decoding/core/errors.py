"""Writes a correction's edges as the model's own errors, which may each be several edges and a herald."""

import functools
import itertools

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, entry_point
from sinter_coset._numba.lists import NONE, Lists, items, list_of
from sinter_coset.decoding.core.edge_set import EdgeSet, clear_edges, compact, cover, flip, new_edge_set
from sinter_coset.decoding.core.fault_table import FaultTable, fault_table
from sinter_coset.graph.edges import Edges
from sinter_coset.model.faults import (
    Faults,
    Sparse,
    effects_of,
    modulo_two,
    only_columns,
    parity_matrix,
    row_hashes,
    row_sizes,
    rows_of,
)


class ErrorFinder:
    def __init__(self, faults: Faults, edges: Edges) -> None:
        """The engine's faults must have kept their numbers."""
        whole, count = faults.whole(), len(faults.probability)
        of_edges = Faults(edges.weight, np.arange(len(edges.ends)), edges.detectors, edges.observables)
        self._edge_flips, self._flips = (_flips_of(each) for each in (of_edges, whole))

        # The faults after the model's own each explain a herald, and those that fire it get that edge back.
        incidence, own = edges.fault_edges[:count], edges.fault_edges[count:].indices
        of_herald = parity_matrix(edges.ends[own, 0], own, (edges.num_detectors, len(edges.ends)))
        incidence = modulo_two(incidence + whole.detectors @ of_herald)
        is_whole = row_hashes(incidence, effects_of(of_edges)) == effects_of(whole)
        chance = np.minimum(whole.probability, 1 - whole.probability) * is_whole
        if faults.weight is not None:
            chance = np.maximum(chance, 1e-300)  # It can be erased.
        self._presumed = np.flatnonzero((whole.probability > 0.5) & is_whole)
        self._presumed_edges = np.flatnonzero(np.bincount(incidence[self._presumed].indices) % 2)
        self._is_possible = chance > 0

        possible = np.flatnonzero(self._is_possible & (row_sizes(incidence) > 0))
        possible = possible[
            np.argsort(
                -chance[possible] if faults.weight is None else np.abs(faults.weight[possible]), kind="stable"
            )
        ]
        usable = {"weight": np.minimum(edges.weight, 700), "ends": 0 * edges.ends, "wide": edges.detectors}
        given = edges._replace(fault_edges=incidence[possible], fault_probability=chance[possible], **usable)
        self._table = fault_table(given, edges.label, 64, True, 0)[0]
        keys, (starts, members) = np.random.PCG64(6).random_raw(len(edges.ends)), self._table.edges_of
        hashes = np.append(
            row_hashes(given.fault_edges, keys), np.bitwise_xor.reduceat(keys[members], starts[:-1])
        )
        _, first, kind = np.unique(hashes, return_index=True, return_inverse=True)
        self._error_of = np.append(possible, NONE)[np.minimum(first[kind[len(possible) :]], len(possible))]
        self._costs = self._table.faults["weight"].copy()

    def errors_of(self, corrections: Sparse) -> Array:
        """Takes shots by edges, and returns shots by errors."""
        shots, count = corrections.shape[0], len(self._is_possible)
        errors = np.zeros((shots, count), np.uint8)
        lone = np.zeros(corrections.nnz + shots * len(self._presumed_edges), np.int64)
        spare = np.zeros(len(self._table.edges) + 1, np.uint32)
        tables = self._table, self._costs, self._error_of, self._presumed_edges
        found = _cover_shots(*tables, rows_of(corrections), new_edge_set(self._table), spare, errors, lone)
        errors[:, self._presumed] ^= 1
        for shot, group in itertools.groupby(lone[:found].tolist(), lambda code: code >> 32):
            flips = np.bincount(self._edge_flips[[code & 0xFFFFFFFF for code in group]].indices) % 2
            errors[shot, self._solved(np.flatnonzero(flips), shot)] ^= 1
        return errors

    def _solved(self, wanted: Array, shot: int) -> list[int]:
        """For edges that never occur alone: elimination, on the errors ever further round them."""
        basis: dict[int, tuple[int, frozenset[int]]] = {}
        touching, seen = self._touching, np.zeros(len(self._is_possible), bool)
        rest, chosen, frontier = sum(1 << int(bit) for bit in wanted), frozenset[int](), wanted
        while rest and len(frontier):
            fresh = np.unique(touching[frontier].indices)
            fresh = fresh[~seen[fresh]]
            seen[fresh], rows = True, self._flips[fresh]
            for error, bits in zip(fresh.tolist(), np.split(rows.indices, rows.indptr[1:-1]), strict=False):
                vector, errors = _reduced(basis, sum(1 << bit for bit in bits.tolist()), frozenset([error]))
                if vector:
                    basis[vector & -vector] = vector, errors
            rest, chosen = _reduced(basis, rest, chosen)
            frontier = np.unique(rows.indices)
        if rest:
            raise ValueError(
                f"No set of the model's errors explains shot {shot} and lies in the predicted coset: some of "
                "its pieces occur only together. Pass the model without decompose_errors, or correlated=True."
            )
        return list(chosen)

    @functools.cached_property
    def _touching(self) -> Sparse:
        return only_columns(self._flips.T.tocsr(), self._is_possible)


def _flips_of(faults: Faults) -> Sparse:
    return scipy.sparse.hstack([faults.detectors, faults.observables], format="csr")


def _reduced(
    basis: dict[int, tuple[int, frozenset[int]]], vector: int, errors: frozenset[int]
) -> tuple[int, frozenset[int]]:
    while found := basis.get(vector & -vector):
        vector, errors = vector ^ found[0], errors ^ found[1]
    return vector, errors


@entry_point
def _cover_shots(
    table: FaultTable,
    costs: Array,
    error_of: Array,
    presumed: Array,
    corrections: Lists,
    edges: EdgeSet,
    faults: Array,
    errors: Array,
    lone: Array,
) -> int:
    """Lists in `lone` the shot and edge of each that no error took. Returns how many there are."""
    found = 0
    for shot in range(len(errors)):
        clear_edges(edges)
        for edge in list_of(corrections, shot):
            flip(edges, edge)
        for place in range(len(presumed)):
            flip(edges, presumed[place])
        compact(edges)
        cover(table, costs, edges, faults)
        for fault in items(faults):
            if error_of[fault] == NONE:
                lone[found] = shot << 32 | fault
                found += 1
            else:
                errors[shot, error_of[fault]] ^= 1
    return found
