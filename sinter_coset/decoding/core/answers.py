"""What a call asks of an engine, and where its kernels leave their answers."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, inline_kernel
from sinter_coset._numba.lists import OutOfRoom
from sinter_coset.decoding.core.memo import Memo, new_memo, slot_of
from sinter_coset.model.shots import MAX_LISTED_SHOTS


class Request(NamedTuple):
    correlated: bool
    with_gaps: bool = False
    with_edges: bool = False
    is_thorough: bool = False  # It takes pains even where they cannot change the prediction.
    is_raw: bool = False  # Gaps are the engine's own leads, with no calibration.


class GapTraits(NamedTuple):
    """What calibration should expect of an engine's leads."""

    slope: float  # This is usual where too few shots fail to tell.
    bends: bool  # Its long leads are less sure than its short ones.
    events: int  # The gaps of this many detection events take a few seconds.


class Corrections(NamedTuple):
    """Shot s flips edges[bounds[s, 0]:bounds[s, 1]], where an edge may occur twice."""

    edges: Array
    bounds: Array
    size: Array  # Its one entry is how many edges are in use.


class Results(NamedTuple):
    labels: Array
    gaps: Array
    reweighting: Array  # What each shot's own weights add to that of its correction.
    corrections: Corrections
    memo: Memo


def new_results(num_detectors: int, room: int) -> Results:
    shots = MAX_LISTED_SHOTS + 1
    corrections = Corrections(np.zeros(room, np.int32), np.zeros((shots, 2), np.int64), np.zeros(1, np.int64))
    labels, gaps = np.zeros(shots, np.uint64), np.zeros(shots, np.int64)
    return Results(labels, gaps, np.zeros(shots), corrections, new_memo(num_detectors))


@inline_kernel
def add_edge(corrections: Corrections, edge: int) -> None:
    """Adds an edge to the correction of the shot that is being written."""
    end = corrections.size[0]
    if end == len(corrections.edges):
        raise OutOfRoom
    corrections.edges[end] = edge
    corrections.size[0] = end + 1


@inline_kernel
def recall(results: Results, index: int, key: Bits) -> bool:
    """Copies a remembered answer into the results, and returns whether there was one."""
    answer = slot_of(results.memo, key)
    if key == ZERO or answer.key != key:
        return False
    results.labels[index], results.gaps[index] = answer.label, answer.gap
    return True


@inline_kernel
def remember(results: Results, index: int, key: Bits) -> None:
    """Stores a shot's answer under its key, in place of whatever shared its slot."""
    answer = slot_of(results.memo, key)
    answer.key, answer.label, answer.gap = key, results.labels[index], results.gaps[index]
