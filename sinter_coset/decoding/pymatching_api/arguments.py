"""Reads the arguments of a call, in every form that pymatching takes, and gives results in its forms."""

import collections
from typing import Any

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.pymatching_api.sources import MatrixSource, Source
from sinter_coset.model.shots import checked_shots, dense


def flat_syndrome(syndrome: Any, num_detectors: int) -> Array:
    """One shot. As in pymatching, a 2D one has a row for each check and a column for each repetition."""
    syndrome = dense(syndrome)
    if syndrome.ndim == 2 and syndrome.size == num_detectors:
        return syndrome.T.ravel()
    if syndrome.ndim != 1:
        raise ValueError(
            f"Expected one shot of {num_detectors} detectors, not shape {syndrome.shape}. "
            "Use decode_batch for many."
        )
    return syndrome


def node_shots(shots: Any, source: Source, packed: bool) -> Array:
    """Checks shots. As in pymatching, their entries for boundary nodes are ignored, and may be left off."""
    shots, (count, _), boundary = dense(shots), source.shape, source.inner_boundary
    width = shots.shape[1] * (8 if packed else 1) if shots.ndim == 2 else 0
    if not boundary:
        has_extra = width == count + (8 if packed else 1) and isinstance(source, MatrixSource)
        return checked_shots(
            shots[:, :-1] if has_extra and source.graph.boundary else shots, count, packed=packed
        )
    width = width if count - len(boundary) <= width < count else count
    shots, bits = checked_shots(shots, width, packed=packed), np.zeros((len(shots), count), bool)
    bits[:, :width] = np.unpackbits(shots, axis=1, count=width, bitorder="little") if packed else shots
    bits[:, list(boundary)] = False
    return np.packbits(bits, axis=1, bitorder="little") if packed else bits


def path_ends(edges: Array, syndrome: Array) -> Array:
    """Splits a correction into paths from each detection event to another, or to the boundary at -1."""
    neighbours = collections.defaultdict(list)
    for first, second in edges.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    unpaired, pairs = dict.fromkeys(np.flatnonzero(syndrome)[::-1].tolist()), []
    while unpaired:
        start = end = unpaired.popitem()[0]
        while end != -1 and end not in unpaired:
            previous, end = end, neighbours[end].pop()
            neighbours[end].remove(previous)
        unpaired.pop(end, None)
        pairs.append((start, end))
    return np.array(pairs, np.int64).reshape(-1, 2)
