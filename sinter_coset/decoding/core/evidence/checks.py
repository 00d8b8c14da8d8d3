"""Checks what callers say of single shots: `edge_reweights`, `erasures` and soft readout."""

import contextlib
from collections.abc import Callable, Iterable, Sized
from typing import Any

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import Lists
from sinter_coset.decoding.core.evidence.lists import entry_lists
from sinter_coset.graph.edges import Edges, pair_keys

Source = Callable[[slice], Lists]


def checked_rows(reweights: Any, count: int) -> Lists:
    """Lists each shot's rows of two detectors and a weight."""
    if not hasattr(reweights, "__len__") or len(reweights) != count:
        raise ValueError(
            f"edge_reweights needs an entry for each of the {count} shots. Use None for no change."
        )
    blocks = [_rows_of(shot, rows) for shot, rows in enumerate(reweights)]
    return Lists(np.cumsum([0, *map(len, blocks)]), np.concatenate([np.zeros((0, 3)), *blocks]))


def checked_reweights(given: Lists, edges: Edges, listed_weights: Array) -> Source:
    """Leaves out the shots whose rows only repeat the weights that their edges have."""
    (starts, rows), keys = given, edges.keys
    ends, boundary = rows[:, :2], edges.num_detectors

    def check(is_good: Any, fault: str) -> None:
        if not is_good.all():
            row = int(np.argmin(is_good))
            shot = int(np.searchsorted(starts, row, "right")) - 1
            raise ValueError(
                f"edge_reweights, shot {shot}, row {row - starts[shot]}: {rows[row].tolist()} {fault}"
            )

    check(~np.isnan(rows).any(axis=1), "holds NaN. Give a number, or leave the row out.")
    is_detector = (ends == np.floor(ends)) & (ends >= -1) & (ends < boundary)
    check(is_detector.all(axis=1), f"must start with two detectors below {boundary}, or -1 for the boundary.")
    ends = np.sort(np.where(ends < 0, boundary, ends).astype(np.int64))
    wanted = pair_keys(ends)
    order = np.argsort(keys, kind="stable")
    first, last = (np.searchsorted(keys, wanted, side, order) for side in ("left", "right"))
    check(
        (first < last) & (ends[:, 0] != ends[:, 1]),
        "is not an edge of the model. Only edges that exist can be reweighted.",
    )
    # The likeliest of parallel edges takes the weight, and the others stay as far behind it as they were.
    bounds = np.append(0, np.cumsum(last - first))
    row = np.repeat(np.arange(len(rows)), last - first)
    edge = order[first[row] + np.arange(len(row)) - bounds[row]]
    usual = np.clip(np.where(edges.presumed[edge], -1, 1) * edges.weight[edge], -1e9, 1e9)
    weights = rows[row, 2] + (usual - np.minimum.reduceat(usual, bounds[:-1])[row])
    is_same = np.isclose(weights, usual, 1e-9) | np.isclose(weights, listed_weights[edge], 1e-9)
    shot = np.repeat(np.arange(len(starts) - 1), np.diff(bounds[starts]))
    is_kept = np.bincount(shot, ~is_same)[shot] > 0
    return _slices(np.searchsorted(shot[is_kept], np.arange(len(starts))), edge[is_kept], weights[is_kept])


def _rows_of(shot: int, given: Any) -> Array:
    with contextlib.suppress(TypeError, ValueError):
        rows = np.asarray(() if given is None else given, np.float64)
        if not rows.size or (rows.ndim == 2 and rows.shape[1] == 3):
            return rows.reshape(-1, 3)
    is_whole = (
        [isinstance(row, Sized) and len(row) == 3 for row in given]
        if isinstance(given, Iterable)
        else [False]
    )
    raise ValueError(
        f"edge_reweights, shot {shot}, row {np.argmin(is_whole)}: each row must be three numbers, "
        "two detectors and a weight."
    )


def _slices(starts: Array, indices: Array, values: Array) -> Source:
    whole = entry_lists(starts, indices, values)
    return lambda shots: Lists(whole.start[shots.start : shots.stop + 1], whole.items)


def checked_erasures(erasures: Any, count: int, num_faults: int) -> Source:
    if scipy.sparse.issparse(erasures):
        _check_shape("erasures", erasures, (count, num_faults), "fault")
        shot, fault = (erasures := scipy.sparse.csr_array(erasures).tocoo()).coords
        values = erasures.data
    else:
        erasures = _check_shape("erasures", np.asarray(erasures), (count, num_faults), "fault")
        shot, fault = np.nonzero(erasures)
        values = erasures[shot, fault]
    for place in np.flatnonzero((values != 1) & (values != 0))[:1]:
        raise ValueError(
            f"erasures, shot {shot[place]}, fault {fault[place]}: {values[place]} must be 0 or 1."
        )
    return _slices(np.searchsorted(shot[values == 1], np.arange(count + 1)), fault[values == 1], np.zeros(1))


def checked_chances(name: str, probabilities: Any, shape: tuple[int, int], column: str) -> Array:
    chances = _check_shape(name, np.asarray(probabilities), shape, column)
    if chances.size and not (chances.min() >= 0 and chances.max() <= 1):
        shot, place = np.argwhere(~((chances >= 0) & (chances <= 1)))[0]
        raise ValueError(
            f"{name}, shot {shot}, {column} {place}: {chances[shot, place]} must be from 0 to 1."
        )
    return chances


def _check_shape(name: str, given: Any, shape: tuple[int, int], column: str) -> Any:
    if given.shape != shape or given.dtype.kind not in "buif":
        raise ValueError(
            f"{name} needs numbers in a row for each shot and a column for each {column}: shape {shape}, "
            f"not {given.shape} of {given.dtype}."
        )
    return given
