"""The faults of a model, each a list of pieces, as sparse matrices."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array

Sparse = Any  # A scipy.sparse.csr_array of ones, with sorted indices.


class Faults(NamedTuple):
    probability: Array  # Of each fault.
    piece_fault: Array  # The fault that each piece belongs to, ascending.
    detectors: Sparse  # Pieces by detectors.
    observables: Sparse  # Pieces by observables.
    weight: Array | None = None  # Of each fault, if given. It keeps what a probability would round away.

    def keep(self, kept: Array) -> "Faults":
        """Returns the same faults with only the pieces marked in `kept`."""
        if kept.all():
            return self
        return self._replace(
            piece_fault=self.piece_fault[kept],
            detectors=self.detectors[kept],
            observables=self.observables[kept],
        )

    def describe(self, fault: int) -> str:
        """Writes a fault as the stim instruction that means the same."""
        pieces = [
            " ".join(
                [f"D{index}" for index in self.detectors[[piece]].indices]
                + [f"L{index}" for index in self.observables[[piece]].indices]
            )
            for piece in np.flatnonzero(self.piece_fault == fault)
        ]
        return f"error({self.probability[fault]:.6g}) {' ^ '.join(pieces)}"


def parity_matrix(rows: Array, columns: Array, shape: tuple[int, int]) -> Sparse:
    """Builds the matrix with a one wherever a (row, column) pair occurs an odd number of times."""
    return modulo_two(scipy.sparse.csr_array((np.ones(len(rows), np.uint8), (rows, columns)), shape=shape))


def modulo_two(matrix: Sparse) -> Sparse:
    matrix.sum_duplicates()
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def xor_rows(matrix: Sparse, group: Array, num_groups: int) -> Sparse:
    """XORs together the rows that share a group."""
    rows = np.repeat(group, row_sizes(matrix))
    return parity_matrix(rows, matrix.indices, (num_groups, matrix.shape[1]))


def row_sizes(matrix: Sparse) -> Array:
    return np.diff(matrix.indptr)
