"""A small graphlike check matrix, read in microseconds. Scripts build one of these for every shot."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import Lists

MAX_CHECKS, MAX_COLUMNS = 4096, 32_768


class Columns(NamedTuple):
    rows: Lists
    height: int

    def as_sparse(self) -> Any:
        shape = self.height, len(self.rows.start) - 1
        return scipy.sparse.csc_array((np.ones(len(self.rows.items), np.uint8), *self.rows[::-1]), shape)


class SmallMatrix(NamedTuple):
    checks: Columns
    observables: Columns
    weights: Array


def small_matrix(
    checks: Any, weights: Any, error_probabilities: Any, faults_matrix: Any
) -> SmallMatrix | None:
    """Returns None for all that is large, unusual or wrong, which the full reader then takes or refuses."""
    if (columns := _columns_of(checks)) is None:
        return None
    start, count = columns.rows.start, len(columns.rows.start) - 1
    if faults_matrix is None:
        flips: Columns | None = Columns(Lists(np.arange(count + 1), np.arange(count)), count)
    else:
        flips = _columns_of(faults_matrix)
    if flips is None or len(flips.rows.start) != count + 1 or (start[1:] - start[:-1]).max() > 2:
        return None
    is_chance = weights is None and error_probabilities is not None
    values = np.asarray(error_probabilities if is_chance else 1.0 if weights is None else weights, np.float64)
    if values.shape not in ((), (count,)) or np.shape(error_probabilities) not in ((), (count,)):
        return None
    if (
        error_probabilities is not None
        and not 0 < np.min(error_probabilities) <= np.max(error_probabilities) < 1
    ):
        return None
    spread = np.empty(count)
    spread[:] = np.log1p(-values) - np.log(values) if is_chance else values
    return SmallMatrix(columns, flips, spread) if np.isfinite(spread).all() else None


def _columns_of(matrix: Any) -> Columns | None:
    is_dense = type(matrix) is np.ndarray
    if not (is_dense or scipy.sparse.issparse(matrix)) or matrix.ndim != 2 or matrix.dtype.kind not in "buif":
        return None
    height, width = matrix.shape
    if not (0 < height <= MAX_CHECKS and 0 < width <= MAX_COLUMNS):
        return None
    if is_dense:
        column, rows = np.divmod(np.flatnonzero(matrix.T != 0), height)
        start, values = np.searchsorted(column, np.arange(width + 1)), matrix[rows, column]
    elif (matrix := matrix.tocsc()).has_canonical_format:
        start, rows, values = matrix.indptr, matrix.indices, matrix.data
    else:
        return None
    return (
        Columns(Lists(start.astype(np.int64), rows.astype(np.int64)), height) if (values == 1).all() else None
    )
