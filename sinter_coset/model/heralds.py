"""Finds heralds: detectors that tell where faults probably are, and that no edge joins to any other.

stim writes an erasure as faults such as `D3 D4 ^ D9`, where D9 is only ever a piece on its own.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges
from sinter_coset.model.faults import Faults, Sparse, distinct_rows, parity_matrix, row_sizes

_UNSEEN_SHARE = 1e-4  # Of a heralded fault is left when its herald is silent, so that its edges exist.
_OWN_EDGE = 1e-12  # The probability of the edge that explains a herald. It is too small to count anywhere.


class Heralds(NamedTuple):
    chances: Sparse  # Detectors by faults: each fault's probability, given that the herald has fired.
    is_conditional: bool  # The chances are independent. Otherwise they exclude each other.
    firing: Array  # How often the model says that each detector fires as a herald.

    def factors(self, edges: Edges) -> Sparse:
        """Detectors by edges: what a herald multiplies an edge's bias 1 - 2p by."""
        incidence = edges.fault_edges[: self.chances.shape[1]].astype(np.float64)
        if not self.is_conditional:
            factors = self.chances @ incidence
            factors.data = 1 - 2 * factors.data
            return factors
        # A negative bias has a logarithm too.
        logs = self.chances.astype(np.complex128)
        logs.data = np.log(np.where(logs.data == 0.5, 1e-300, 1 - 2 * logs.data))
        factors = logs @ incidence
        factors.data = np.exp(factors.data)
        return factors.real


def without_heralds(faults: Faults, is_conditional: bool) -> tuple[Faults, Heralds | None]:
    """Returns the faults of a shot in which no herald fires. They keep their numbers."""
    count, owner, p = len(faults.probability), faults.piece_fault, faults.probability
    is_herald = _herald_pieces(faults) if np.any(np.diff(owner) == 0) else np.zeros(len(owner), bool)
    if not is_herald.any():
        return faults, None
    pieces, rest = faults.detectors[is_herald], faults.keep(~is_herald)
    names, first = np.unique(pieces.indices[pieces.indptr[:-1]], return_index=True)
    marked = parity_matrix(pieces.indices[pieces.indptr[:-1]], owner[is_herald], (pieces.shape[1], count))
    chances = scipy.sparse.csr_array(marked * p)
    herald, fault = chances.tocoo().coords
    total, missed = chances.sum(axis=1), np.zeros(pieces.shape[1])
    if not is_conditional:
        chances.data /= np.maximum(total[herald], 1e-300)
        # In an erasure the herald fires alone as often as with any one fault. More often is noise in the
        # herald, which then also hides real ones.
        is_alone = np.bincount(rest.piece_fault, minlength=count)[fault] == 0
        alone, most = np.bincount(herald, p[fault] * is_alone, len(total)), np.zeros(len(total))
        np.maximum.at(most, herald, p[fault] * ~is_alone)
        missed = np.minimum(np.where(alone > 0.999 * most, np.maximum(0, alone - most), alone), 0.5)
    left = p.copy()
    np.multiply.at(
        left,
        fault,
        np.maximum(missed, _UNSEEN_SHARE * (1e-3 if is_conditional else np.minimum(total, 1)))[herald],
    )
    silent = rest._replace(
        probability=np.append(left, np.full(len(names), _OWN_EDGE)),
        piece_fault=np.append(rest.piece_fault, count + np.arange(len(names))),
        detectors=scipy.sparse.vstack([rest.detectors, pieces[first]], format="csr"),
        observables=scipy.sparse.vstack(
            [rest.observables, faults.observables[is_herald][first]], format="csr"
        ),
    )
    firing = -np.expm1(marked @ np.log1p(-2 * np.minimum(p, 0.499))) / 2
    return silent, Heralds(chances, is_conditional, firing)


def _herald_pieces(faults: Faults) -> Array:
    """Marks the pieces with no observables whose detectors are in no other kind, if they tell of another."""
    size, owner = row_sizes(faults.detectors), faults.piece_fault
    kind, first = distinct_rows(faults.detectors)
    kinds = faults.detectors[first]
    is_shared = np.bincount(kinds.indices, minlength=kinds.shape[1]) > 1
    is_apart = (kinds @ is_shared.astype(np.int64) == 0) & (size[first] > 0) & (size[first] <= 2)
    is_apart &= np.bincount(kind, row_sizes(faults.observables)) == 0
    has_other = np.bincount(owner, ~is_apart[kind]) > 0
    return (is_apart & (np.bincount(kind, has_other[owner] * faults.probability[owner]) > 0))[kind]
