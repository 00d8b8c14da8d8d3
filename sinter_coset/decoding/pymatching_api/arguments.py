"""Reads the arguments of a call, in every form that pymatching takes, and gives results in its forms."""

import collections
from typing import Any, NoReturn

import numpy as np

from sinter_coset._checks import check_choice, settings_from
from sinter_coset._numba.jit import Array
from sinter_coset.decoding.pymatching_api.sources import MatrixSource, Source
from sinter_coset.decoding.settings import Settings
from sinter_coset.model.shots import checked_shots, dense

OLD_NAMES = {
    "H": "graph",
    "spacelike_weights": "weights",
    "measurement_error_probability": "measurement_error_probabilities",
}


def with_old_names(given: dict[str, Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """Moves the arguments that came under pymatching's older names out of `keywords`."""
    for old in OLD_NAMES.keys() & keywords.keys():
        if given[OLD_NAMES[old]] is not None:
            raise TypeError(f"{old} is an old name for {OLD_NAMES[old]}. Pass only one of them.")
        given[OLD_NAMES[old]] = keywords.pop(old)
    return given


def settings_of(keywords: dict[str, Any]) -> tuple[Settings, bool]:
    """Returns the settings, and whether a decode uses correlations without being asked to."""
    keywords.pop("precompute_shortest_paths", None)  # pymatching takes this too, and ignores it.
    enabled = keywords.pop("enable_correlations", False)
    check_choice("enable_correlations", enabled, (True, False))
    by_default = keywords.get("correlated", False)
    return settings_from(Settings, keywords | ({"correlated": True} if enabled else {})), by_default


def refuse_keywords(method: Any, unknown: dict[str, Any]) -> NoReturn:
    code = method.__code__
    known = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]
    raise TypeError(
        f"{code.co_name} takes {', '.join(known)}, and not {next(iter(unknown))!r}. "
        "Settings are given when the decoder is built."
    )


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
