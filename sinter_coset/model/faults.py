"""The faults of a model, each a list of pieces, as sparse matrices."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.special

from sinter_coset._numba.bits import ONE, keyed_hash
from sinter_coset._numba.jit import Array, entry_point
from sinter_coset._numba.lists import Lists

Sparse = Any  # This is a scipy.sparse.csr_array of ones, with sorted indices.


class Faults(NamedTuple):
    probability: Array  # Each fault has one.
    piece_fault: Array  # Each piece belongs to this fault. The numbers ascend.
    detectors: Sparse  # It has a row for each piece and a column for each detector.
    observables: Sparse  # It has a row for each piece and a column for each observable.
    # If faults came with weights, these keep what a probability would round away.
    weight: Array | None = None
    is_in_nats: bool = True  # False for weights that came with no probabilities, and may be on any scale.
    lists_faults: bool = False  # The observables are the faults themselves, so the true cosets are unknown.
    gap_slope: float = 1.0  # A fit to a device found its gaps to be too sure by this factor.

    @property
    def is_wide(self) -> bool:
        """Whether some piece is on more detectors than an edge has."""
        return bool(row_sizes(self.detectors).max(initial=0) > 2)

    def keep(self, kept: Array) -> "Faults":
        """Returns the same faults with only the pieces marked in `kept`."""
        if kept.all():
            return self
        return self._replace(
            piece_fault=self.piece_fault[kept],
            detectors=self.detectors[kept],
            observables=self.observables[kept],
        )

    def whole(self) -> "Faults":
        """Returns the same faults, each in one piece."""
        count = len(self.probability)
        if np.array_equal(self.piece_fault, np.arange(count)):
            return self
        detectors, observables = (
            xor_rows(each, self.piece_fault, count) for each in (self.detectors, self.observables)
        )
        return self._replace(piece_fault=np.arange(count), detectors=detectors, observables=observables)

    def lines(self) -> list[str]:
        """Writes every fault as a stim instruction, whole and with its exact probability."""
        whole, lines = self.whole(), [f"error({p!r})" for p in self.probability.tolist()]
        for letter, matrix in (("D", whole.detectors), ("L", whole.observables)):
            for fault, index in zip(*(each.tolist() for each in matrix.tocoo().coords), strict=True):
                lines[fault] += f" {letter}{index}"
        return lines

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


def faults_of_weights(
    weight: Array, detectors: Sparse, observables: Sparse, is_in_nats: bool, lists_faults: bool
) -> Faults:
    # The floor keeps a fault whose probability is too small for a float.
    probability = np.maximum(scipy.special.expit(-weight), np.finfo(float).tiny * (weight < np.inf))
    return Faults(
        probability, np.arange(len(weight)), detectors, observables, weight, is_in_nats, lists_faults
    )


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


def distinct_rows(matrix: Sparse) -> tuple[Array, Array]:
    """Tells rows apart by a 64-bit hash. Returns each row's kind, and the first row of each kind."""
    return number_distinct(row_hashes(matrix, np.random.PCG64(0).random_raw(matrix.shape[1])))


def row_hashes(matrix: Sparse, of_column: Array) -> Array:
    """XORs together the words of each row's columns."""
    running = np.zeros(matrix.nnz + 1, np.uint64)
    np.bitwise_xor.accumulate(of_column[matrix.indices], out=running[1:])
    return running[matrix.indptr[1:]] ^ running[matrix.indptr[:-1]]


def number_distinct(keys: Array) -> tuple[Array, Array]:
    """Numbers uint64 keys in order of first occurrence. Returns the numbers, and the first place of each."""
    number, first = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    table = np.zeros(2 << len(keys).bit_length(), np.int32)
    return number, first[: _number_keys(np.ascontiguousarray(keys), table, number, first)]


@entry_point
def _number_keys(keys: Array, table: Array, number: Array, first: Array) -> int:
    """A hash table is several times quicker here than numpy's sort."""
    count = 0
    for index in range(len(keys)):
        slot = np.int64(keyed_hash(keys[index], 0) >> ONE) & (len(table) - 1)
        while table[slot] and keys[table[slot] - 1] != keys[index]:
            slot = (slot + 1) & (len(table) - 1)
        if table[slot]:
            number[index] = number[table[slot] - 1]
        else:
            table[slot] = index + 1
            number[index] = count
            first[count] = index
            count += 1
    return count


def rows_of(matrix: Sparse) -> Lists:
    return Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32))


def lists_by(owner: Array, num_owners: int, dtype: np.dtype[np.void], **fields: Array) -> Lists:
    order, items = np.argsort(owner, kind="stable"), np.zeros(len(owner), dtype)
    for name, values in fields.items():
        items[name] = values[order]
    return Lists(np.searchsorted(owner[order], np.arange(num_owners + 1)), items)


def column_hashes(faults: Faults) -> Array:
    """A random word for each detector, and then for each observable."""
    return np.random.PCG64(1).random_raw(faults.detectors.shape[1] + faults.observables.shape[1])


def effects_of(faults: Faults) -> Array:
    """A linear hash of each piece's detectors and observables."""
    words, count = column_hashes(faults), faults.detectors.shape[1]
    return row_hashes(faults.detectors, words[:count]) ^ row_hashes(faults.observables, words[count:])


def only_columns(matrix: Sparse, is_kept: Array) -> Sparse:
    """A copy of the same shape, with the other columns cleared."""
    matrix = matrix.copy()
    matrix.data *= is_kept[matrix.indices]
    matrix.eliminate_zeros()
    return matrix
