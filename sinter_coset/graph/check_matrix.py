"""Reads faults from a check matrix, one fault a column."""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.graph.faults import Faults, Sparse
from sinter_coset.graph.limits import MAX_INSTRUCTIONS, check_counts, check_limit


def faults_of_check_matrix(check_matrix: Any, weights: Any, probabilities: Any, faults_matrix: Any) -> Faults:
    detectors = _columns_as_rows("check_matrix", check_matrix)
    num_faults = detectors.shape[0]
    if faults_matrix is None:
        faults_matrix = scipy.sparse.eye_array(num_faults)
    observables = _columns_as_rows("faults_matrix", faults_matrix)
    if observables.shape[0] != num_faults:
        raise ValueError(
            f"faults_matrix has {observables.shape[0]} columns and check_matrix has {num_faults}. "
            "Both need one column for each fault."
        )
    check_counts(detectors=detectors.shape[1], observables=observables.shape[1])
    return Faults(
        _probabilities(weights, probabilities, num_faults), np.arange(num_faults), detectors, observables
    )


def _columns_as_rows(name: str, matrix: Any) -> Sparse:
    if not scipy.sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "buif":
        raise ValueError(f"{name} must be a 2D matrix of 0 and 1, not {matrix.ndim}D of {matrix.dtype}.")
    check_limit(f"columns in {name}", matrix.shape[1], MAX_INSTRUCTIONS)
    transposed = scipy.sparse.csr_array(matrix.T, copy=True)
    transposed.sum_duplicates()
    transposed.eliminate_zeros()
    if np.any(transposed.data != 1):
        raise ValueError(f"{name} holds values other than 0 and 1. Reduce it modulo 2 first.")
    return transposed.astype(np.uint8)


def _probabilities(weights: Any, probabilities: Any, num_faults: int) -> Array:
    if weights is not None and probabilities is not None:
        raise ValueError("Pass weights or error_probabilities, not both: a weight is log((1 - p) / p).")
    if weights is None and probabilities is None:
        raise ValueError(
            "Pass error_probabilities (one number will do) or weights: paths are summed by odds."
        )
    name = "error_probabilities" if weights is None else "weights"
    values = np.asarray(probabilities if weights is None else weights, dtype=np.float64)
    if values.shape not in ((), (num_faults,)):
        raise ValueError(
            f"{name} has shape {values.shape}. Pass one number, or one for each of {num_faults} columns."
        )
    if weights is not None:
        values = scipy.special.expit(-values)
    if not np.all((values >= 0) & (values <= 1)):
        raise ValueError(f"{name} holds NaN or gives a probability outside 0 to 1. Correct those entries.")
    return np.broadcast_to(values, (num_faults,)).copy()
