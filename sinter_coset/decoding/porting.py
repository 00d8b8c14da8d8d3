"""What lets a pymatching script run with only the class name changed, or tells it what to write instead."""

import collections
from typing import Any, NoReturn

import numpy as np

from sinter_coset._checks import check_choice, settings_from
from sinter_coset._numba.jit import Array
from sinter_coset.decoding.settings import Settings

OLD_NAMES = {
    "H": "graph",
    "spacelike_weights": "weights",
    "measurement_error_probability": "measurement_error_probabilities",
}
BUILD_WHOLE = (
    "A CosetEnsemble is built whole and cannot be edited. Give each edge a column of a matrix, and call "
    "CosetEnsemble.from_check_matrix(matrix, weights, faults_matrix=...), or pass a stim.DetectorErrorModel."
)
_LOOK_AT_SOURCE = (
    "A CosetEnsemble does not list or draw its graph. Look at the model or matrix that it was built from: "
    'model.diagram("matchgraph-svg") draws a stim.DetectorErrorModel.'
)


class _NotOffered:
    def __init__(self, advice: str) -> None:
        self._advice = advice

    def __get__(self, instance: object, owner: type) -> NoReturn:
        raise AttributeError(self._advice)


class Refusals:
    """The parts of `pymatching.Matching` that have no counterpart."""

    add_edge = add_boundary_edge = set_boundary_nodes = ensure_num_fault_ids = _NotOffered(BUILD_WHOLE)
    from_networkx = load_from_networkx = load_from_check_matrix = _NotOffered(BUILD_WHOLE)
    load_from_rustworkx = load_from_retworkx = _NotOffered(BUILD_WHOLE)
    draw = to_networkx = to_rustworkx = to_retworkx = edges = boundary = _NotOffered(_LOOK_AT_SOURCE)
    has_edge = has_boundary_edge = get_edge_data = get_boundary_edge_data = _NotOffered(_LOOK_AT_SOURCE)
    num_nodes = num_edges = _NotOffered(f"There are num_detectors and num_fault_ids. {_LOOK_AT_SOURCE}")
    add_noise = _NotOffered(
        "A CosetEnsemble does not sample. Use model.compile_sampler().sample(shots), or for a check matrix "
        "noise = rng.random(matrix.shape[1]) < p and syndrome = matrix @ noise % 2."
    )


def with_old_names(given: dict[str, Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """Moves the arguments that came under pymatching's older names out of `keywords`."""
    for old in OLD_NAMES.keys() & keywords.keys():
        if given[OLD_NAMES[old]] is not None:
            raise TypeError(f"{old} is an old name for {OLD_NAMES[old]}. Pass only one of them.")
        given[OLD_NAMES[old]] = keywords.pop(old)
    return given


def settings_of(keywords: dict[str, Any]) -> tuple[Settings, bool]:
    """Returns the settings, and whether a decode uses correlations without being asked to."""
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
    syndrome = np.asarray(syndrome)
    if syndrome.ndim == 2 and syndrome.size == num_detectors:
        return syndrome.T.ravel()
    if syndrome.ndim != 1:
        raise ValueError(
            f"Expected one shot of {num_detectors} detectors, not shape {syndrome.shape}. "
            "Use decode_batch for many."
        )
    return syndrome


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
