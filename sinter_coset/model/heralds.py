"""Finds heralds: detectors that tell where faults probably are, and that check the parity of nothing.

stim often writes one as a piece of its own, as D9 in `D3 D4 ^ D9`, but may as well write `D3 D9 ^ D4`.
"""

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import (
    Faults,
    Sparse,
    column_hashes,
    distinct_rows,
    effects_of,
    only_columns,
    row_sizes,
)
from sinter_coset.model.pieces import components, ends_of

# How far to look: in pieces of their own, in erasure channels too, or, in a graph, on any edge.
APART, IN_CHANNELS, ON_EDGES = range(3)
_MOST_TOGETHER = 2  # Heralds that faults tie to each other, as a gate may flag both its qubits.


def find_heralds(faults: Faults, reach: int = ON_EDGES) -> Array:
    """Marks the detectors that are heralds."""
    size = row_sizes(faults.detectors)
    if not (np.any(np.diff(faults.piece_fault) == 0) or np.any(size > 2)):
        return np.zeros(faults.detectors.shape[1], bool)
    faults = faults.keep(faults.probability[faults.piece_fault] > 0)
    is_apart = _apart(faults)
    # Fused heralds need others that are apart, or an erasure in the bulk, which no fault of one edge touches.
    is_edge = (row_sizes(faults.detectors) == 2) & (np.bincount(faults.piece_fault) == 1)[faults.piece_fault]
    if reach == APART or (not is_apart.any() and _touched(faults.detectors, is_edge).all()):
        return is_apart
    rest = faults._replace(detectors=only_columns(faults.detectors, ~is_apart))
    is_fused = _fused(rest, reach)
    return is_apart | is_fused & (
        is_apart.any() or (is_fused.any() and _has_erasure_in_the_bulk(rest, is_fused))
    )


def _has_erasure_in_the_bulk(faults: Faults, is_found: Array) -> bool:
    """Returns whether one of these is a whole erasure channel, each of whose faults flips two more detectors.

    At a code's corner or end a check can have the very shape of a herald, and there two of its faults may
    carry the distance. A model that truly has erasures has them in its bulk too.
    """
    whole = _faults_near(faults, is_found)
    effect, first = np.unique(effects_of(whole), return_index=True)
    case, owner = only_columns(whole.detectors[first], is_found).tocoo().coords
    rest, width = effect[case] ^ column_hashes(faults)[owner], row_sizes(whole.detectors)[first][case]
    is_at_a_border = np.bincount(owner, (rest != 0) & (width < 3), len(is_found)) > 0
    return bool(np.any(_are_whole_channels(owner, rest, is_found) & ~is_at_a_border))


def _apart(faults: Faults) -> Array:
    """Those in one kind of piece only, with no observables, in a fault that has another piece too."""
    size, owner = row_sizes(faults.detectors), faults.piece_fault
    kind, first = distinct_rows(faults.detectors)
    kinds = faults.detectors[first]
    is_shared = np.bincount(kinds.indices, minlength=kinds.shape[1]) > 1
    is_apart = (kinds @ is_shared.astype(np.int64) == 0) & (size[first] > 0) & (size[first] <= 2)
    is_apart &= np.bincount(kind, row_sizes(faults.observables)) == 0
    has_other = np.bincount(owner, ~is_apart[kind]) > 0
    return _touched(kinds, is_apart & (np.bincount(kind, has_other[owner]) > 0))


def _fused(faults: Faults, reach: int) -> Array:
    """Those that ride on faults which need no such detector, whatever pieces stim has put them in."""
    detectors, size = faults.detectors, row_sizes(faults.detectors)
    # A check in the bulk has an edge to a detector that never fires alone, and most end here.
    fires_alone = _touched(detectors, size == 1)
    near, far = ends_of(faults, np.flatnonzero(size == 2)).T
    is_bulk = np.bincount(
        np.append(near[~fires_alone[far]], far[~fires_alone[near]]), minlength=len(fires_alone)
    )
    is_open = fires_alone | (is_bulk == 0) | _touched(detectors, size > 2)

    whole = _faults_near(faults, is_open)
    effect, first = np.unique(effects_of(whole), return_index=True)
    cases, width = whole.detectors[first], row_sizes(whole.detectors)[first]
    is_open &= _touched(cases, width > 2)
    is_open &= ~_touched(cases, (width == 1) & (row_sizes(whole.observables)[first] > 0))
    case, owner = only_columns(cases, is_open).tocoo().coords
    rest = effect[case] ^ column_hashes(faults)[owner]

    is_channel = _are_whole_channels(owner, rest, is_open)
    if reach == IN_CHANNELS:
        return _loosely_tied(cases, is_channel & (np.bincount(owner, minlength=len(is_open)) > 2))
    lone = effects_of(faults.keep(size == 1))
    is_open &= np.bincount(owner, (width[case] == 2) & ~np.isin(rest, lone), len(is_open)) == 0
    is_riding = is_open & _ride_on_whole_edges(faults, cases, is_open)
    if np.any(is_riding & ~is_channel):
        is_riding &= ~_tell_faults_apart(faults, is_riding)
    # Where erasure is the only noise, checks ride on edges too, and would tie all the heralds together.
    return _loosely_tied(cases, is_channel | is_riding) | _loosely_tied(cases, is_channel)


def _faults_near(faults: Faults, is_marked: Array) -> Faults:
    """Returns the faults, whole, that have a piece on any marked detector."""
    touches = np.bincount(faults.piece_fault, faults.detectors @ is_marked.astype(np.int64))
    return faults.keep(touches[faults.piece_fault] > 0).whole()


def _loosely_tied(cases: Sparse, is_found: Array) -> Array:
    tied = only_columns(cases, is_found).astype(np.int64)
    group = components(len(is_found), np.column_stack((tied.T @ tied).tocoo().coords))
    return is_found & (np.bincount(group)[group] <= _MOST_TOGETHER)


def _are_whole_channels(owner: Array, rest: Array, is_open: Array) -> Array:
    """Without the detector, its faults are closed under sums: every Pauli that an erasure can leave."""
    count, is_case = len(is_open), rest != 0
    members = np.bincount(owner, is_case, count).astype(int) + 1
    fires_alone = np.bincount(owner, ~is_case, count)
    total = np.zeros(count, np.uint64)
    np.bitwise_xor.at(total, owner, rest)
    is_closed = is_open & (members & members - 1 == 0) & np.where(members == 2, fires_alone > 0, total == 0)
    order = np.argsort(owner, kind="stable")
    starts = np.searchsorted(owner[order], np.arange(count + 1))
    for detector in np.flatnonzero(is_closed & (members > 4)):
        span = {0}
        for effect in rest[order[starts[detector] : starts[detector + 1]]].tolist():
            if effect not in span and len(span) <= members[detector]:
                span |= {effect ^ each for each in span}
        is_closed[detector] = len(span) == members[detector]
    return is_closed


def _ride_on_whole_edges(faults: Faults, cases: Sparse, is_open: Array) -> Array:
    """A check shares pieces with one part of the graph, and no fault gives it a whole edge there besides."""
    ends = ends_of(faults, np.flatnonzero(row_sizes(faults.detectors) == 2))
    count, opened = len(is_open), is_open[ends].sum(axis=1)
    part = components(count, ends[opened == 0])
    own, other = np.where(is_open[ends[:, :1]], ends, ends[:, ::-1])[opened == 1].T
    shared = scipy.sparse.csr_array((np.ones(len(own)), (own, part[other])), shape=(count, count)) > 0
    in_part = only_columns(cases, ~is_open) @ scipy.sparse.csr_array(
        (np.ones(count), (np.arange(count), part)), shape=(count, count)
    )
    whole_edges = only_columns(cases, is_open).T.astype(float) @ (in_part > 1)
    return (row_sizes(shared) > 1) | ((shared * whole_edges).sum(axis=1) > 0)


def _tell_faults_apart(faults: Faults, is_open: Array) -> Array:
    """Marks the detectors without which a fault would look like another that flips other observables."""
    whole = faults.whole()
    unlabelled = whole._replace(observables=whole.observables[:, :0])
    fault, owner = only_columns(whole.detectors, is_open).tocoo().coords
    looks_alike, is_alike = (
        np.isin(effects_of(each)[fault] ^ column_hashes(each)[owner], effects_of(each))
        for each in (unlabelled, whole)
    )
    return np.bincount(owner, looks_alike & ~is_alike, len(is_open)) > 0


def _touched(matrix: Sparse, rows: Array) -> Array:
    return np.bincount(matrix.indices, np.repeat(rows, row_sizes(matrix)), matrix.shape[1]) > 0
