"""Reads faults from a check matrix, one fault a column."""

import numbers
from typing import Any

import numpy as np
import scipy.sparse
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import check_number
from sinter_coset.model.faults import Faults, Sparse, distinct_rows, faults_of_weights, row_sizes
from sinter_coset.model.limits import MAX_INSTRUCTIONS, check_counts, check_limit


def faults_of_check_matrix(
    check_matrix: Any,
    *,
    weights: Any,
    error_probabilities: Any,
    repetitions: int | None,
    timelike_weights: Any,
    measurement_error_probabilities: Any,
    faults_matrix: Any,
) -> Faults:
    detectors = _columns_as_rows("check_matrix", check_matrix)
    (num_faults, num_checks), rounds = detectors.shape, 1 if repetitions is None else repetitions
    lists_faults = faults_matrix is None
    if lists_faults:
        faults_matrix = scipy.sparse.eye_array(num_faults)
    observables = _columns_as_rows("faults_matrix", faults_matrix)
    if observables.shape[0] != num_faults:
        raise ValueError(
            f"faults_matrix has {observables.shape[0]} columns and check_matrix has {num_faults}. "
            "Both need one column for each fault."
        )
    check_number("repetitions", rounds, numbers.Integral, 1, MAX_INSTRUCTIONS)
    check_counts(detectors=num_checks * int(rounds), observables=observables.shape[1])
    check_limit("faults over all repetitions", num_faults * int(rounds), MAX_INSTRUCTIONS)

    # As in pymatching, weights outrank probabilities, and 1 is the default.
    space = _weights_of("error_probabilities", error_probabilities, num_faults)
    time = _weights_of("measurement_error_probabilities", measurement_error_probabilities, num_checks)
    is_in_nats = weights is None and space is not None
    if weights is not None or space is None:
        space = _spread("weights", 1 if weights is None else weights, num_faults)
        time = np.ones(num_checks)
    elif time is None:
        time = np.full(num_checks, np.sort(space)[num_faults // 2] if num_faults else 1)
    if timelike_weights is not None:
        time = _spread("timelike_weights", timelike_weights, num_checks)

    weight = np.concatenate([np.tile(space, rounds), np.tile(time, rounds - 1)])
    if rounds > 1:
        detectors, observables = _repeated(detectors, observables, rounds)
    return faults_of_weights(weight, detectors, observables, is_in_nats, lists_faults)


def merged_columns(faults: Faults, strategy: str) -> Faults:
    """Rules out the equal columns that a strategy drops. Decoding adds up those that are left."""
    if strategy in ("smallest-weight", "independent") or faults.weight is None:
        return faults
    kind, first = distinct_rows(faults.detectors)
    column = np.arange(len(kind))
    if strategy == "replace":
        np.maximum.at(first, kind, column)
    is_kept = (first[kind] == column) | (row_sizes(faults.detectors) == 0)
    if strategy == "disallow" and not is_kept.all():
        raise ValueError(f"Column {np.argmin(is_kept)} repeats an earlier one. Pass another merge_strategy.")
    return faults._replace(
        probability=faults.probability * is_kept, weight=np.where(is_kept, faults.weight, np.inf)
    )


def stated_probabilities(faults: Faults, in_space: Any, in_time: Any, repetitions: int | None) -> Array:
    """Of each fault, as the caller gave them, or -1."""
    rounds = repetitions or 1
    timelike = faults.detectors.shape[1] // rounds * (rounds - 1)
    parts = (in_space, len(faults.probability) - timelike), (in_time, timelike)
    return np.concatenate(
        [np.resize(np.array(-1 if each is None else each, float), size) for each, size in parts]
    )


def _repeated(detectors: Sparse, observables: Sparse, rounds: int) -> tuple[Sparse, Sparse]:
    """Repeats the faults in each round, and adds a measurement error for each check between rounds."""
    checks = scipy.sparse.eye_array(detectors.shape[1])
    between = scipy.sparse.eye_array(rounds - 1, rounds) + scipy.sparse.eye_array(rounds - 1, rounds, k=1)
    in_space = scipy.sparse.kron(scipy.sparse.eye_array(rounds), detectors, format="csr")
    in_time = scipy.sparse.kron(between, checks, format="csr")
    unseen = scipy.sparse.csr_array((in_time.shape[0], observables.shape[1]))
    return _stacked([in_space, in_time]), _stacked([*[observables] * rounds, unseen])


def _stacked(blocks: list[Sparse]) -> Sparse:
    return scipy.sparse.csr_array(scipy.sparse.vstack(blocks), dtype=np.uint8).sorted_indices()


def _columns_as_rows(name: str, matrix: Any) -> Sparse:
    order = getattr(type(matrix), "order", 2)  # The arrays of the galois package know their field.
    if isinstance(order, int) and order != 2:
        raise ValueError(f"{name} is over GF({order}), and only binary codes can be decoded.")
    if not scipy.sparse.issparse(matrix):
        matrix = np.asarray(matrix)
        # scipy's sparse arrays take neither half precision nor the other order of bytes.
        if matrix.dtype.kind in "uif" and (matrix.dtype == np.float16 or not matrix.dtype.isnative):
            matrix = matrix.astype(np.float64)
    if matrix.ndim == 1:
        matrix = matrix.reshape(1, -1)
    if matrix.ndim != 2 or matrix.dtype.kind not in "buif":
        raise ValueError(f"{name} must be a 2D matrix of 0 and 1, not {matrix.ndim}D of {matrix.dtype}.")
    check_limit(f"columns in {name}", matrix.shape[1], MAX_INSTRUCTIONS)
    transposed = scipy.sparse.csr_array(matrix.T, copy=True)
    transposed.sum_duplicates()
    transposed.eliminate_zeros()
    if np.any(transposed.data != 1):
        raise ValueError(
            f"{name} holds values other than 0 and 1, and only binary codes can be decoded. "
            "If this one is binary, reduce it modulo 2 first."
        )
    return transposed.astype(np.uint8)


def _spread(name: str, given: Any, count: int) -> Array:
    values = np.asarray(given, dtype=np.float64)
    if values.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {values.shape}. Pass one number, or one for each of {count}.")
    if np.isnan(values).any():
        raise ValueError(f"{name} holds NaN. Correct those entries.")
    return np.broadcast_to(values, (count,))


def _weights_of(name: str, probabilities: Any, count: int) -> Array | None:
    if probabilities is None:
        return None
    values = _spread(name, probabilities, count)
    if not np.all((values >= 0) & (values <= 1)):
        raise ValueError(f"{name} holds a probability outside 0 to 1. Correct those entries.")
    return -scipy.special.logit(values)
