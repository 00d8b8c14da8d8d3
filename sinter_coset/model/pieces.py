"""Splits the faults that stim left whole into edges that the model has, as `decompose_errors` would."""

import collections

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from sinter_coset._numba.disjoint_sets import find_root
from sinter_coset._numba.jit import Array, entry_point, record
from sinter_coset._numba.lists import NONE, Lists, list_of
from sinter_coset.model.faults import Faults, effects_of, lists_by, number_distinct, row_sizes, rows_of

_WIDEST = 16  # Detectors of a fault that is split.
# The search for one fault's split takes at most this many steps. The best so far then stands.
_MAX_STEPS = 20_000
# Each piece costs this many nats, so that the fewest pieces win and probabilities only break ties.
_PER_PIECE = 50.0

_EDGE_AT = record(effect=np.uint64, weight=np.float64, other=np.int64, piece=np.int64)
_CHOICE = record(effect=np.uint64, weight=np.float64, left=np.int64, tried=np.int64, piece=np.int64)


def in_edges(faults: Faults) -> Faults:
    """A piece that no edges add up to stays whole, as do a matrix's columns."""
    is_wide = (row_sizes(faults.detectors) > 2) & (faults.probability[faults.piece_fault] > 0)
    if faults.weight is not None or not is_wide.any():
        return faults
    is_undecomposed = len(faults.piece_fault) == len(faults.probability)
    return with_pieces_split(faults, is_wide | is_undecomposed)


def with_pieces_split(faults: Faults, is_loose: Array) -> Faults:
    """Splits the loose pieces that are wide, or that have one detector in each of two parts of the graph."""
    size, effect = row_sizes(faults.detectors), effects_of(faults)
    kind, first = number_distinct(effect)
    chance = np.bincount(kind, faults.probability[faults.piece_fault])[kind]
    edges = first[(size[first] > 0) & (size[first] <= 2) & (chance[first] > 0)]
    pairs, wide = edges[size[edges] == 2], first[(size[first] > 2) & (size[first] <= _WIDEST)]

    def splits(targets: Array, among: Array) -> Array:
        return _best_splits(faults, effect, chance, targets, among)

    is_doubtful = np.bincount(kind, ~is_loose)[kind[pairs]] == 0
    is_doubtful &= splits(pairs, edges[size[edges] == 1])[:, 0] != NONE
    # A pair whose ends sure edges already join is as sure as they are.
    part = components(faults.detectors.shape[1], ends_of(faults, pairs[~is_doubtful]))
    is_doubtful &= np.not_equal(*part[ends_of(faults, pairs)].T)
    across = pairs[:0]
    if is_doubtful.any():
        # Two pairs that lie across the parts can add up to a wide fault too, so a split needs a sure one.
        sure, of_wide = pairs[~is_doubtful], splits(wide, edges)
        of_wide = of_wide[of_wide[:, 2] == NONE]
        doubtful, uses = pairs[is_doubtful], np.bincount(of_wide[of_wide != NONE], minlength=len(size))
        doubtful = doubtful[np.lexsort((-chance[doubtful], -uses[doubtful]))]
        across = _across_parts(faults, sure, doubtful, of_wide[np.isin(of_wide, sure).any(axis=1)])
    targets = np.concatenate([wide, across])
    table = np.full((len(first), _WIDEST), NONE, np.int32)
    table[kind[targets]] = splits(targets, np.setdiff1d(edges, across))

    is_split = is_loose & (table[kind, 0] != NONE)
    chosen = table[kind[is_split]]
    count = np.ones(len(size), np.int64)
    count[is_split] = np.sum(chosen != NONE, axis=1)
    source = np.repeat(np.arange(len(size)), count)
    source[np.repeat(is_split, count)] = chosen[chosen != NONE]
    return faults._replace(
        piece_fault=np.repeat(faults.piece_fault, count),
        detectors=faults.detectors[source],
        observables=faults.observables[source],
    )


def components(num_detectors: int, ends: Array) -> Array:
    links = scipy.sparse.coo_array((np.ones(len(ends), bool), ends.T), shape=(num_detectors,) * 2)
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def ends_of(faults: Faults, pieces: Array) -> Array:
    """The first and the last detector of each piece."""
    starts, indices = faults.detectors.indptr, faults.detectors.indices
    return np.column_stack([indices[starts[pieces]], indices[starts[pieces + 1] - 1]])


def _across_parts(faults: Faults, sure: Array, doubtful: Array, splits: Array) -> Array:
    """Which pairs are really two faults at the boundaries of two parts, such as a Y at a corner.

    The most shared pairs join their parts first, but never two parts that each hold an edge of one fault.
    """
    part = components(faults.detectors.shape[1], ends_of(faults, np.append(sure, splits[splits != NONE])))
    together = part[ends_of(faults, splits[splits[:, 1] != NONE, :2].ravel())[:, 0]].reshape(-1, 2)
    rivals, leader = collections.defaultdict(set), list(range(len(part)))
    for one, other in np.unique(together, axis=0).tolist():
        rivals[one].add(other)
        rivals[other].add(one)

    is_across = []
    for ends in part[ends_of(faults, doubtful)].tolist():
        small, large = sorted((find_root(leader, end) for end in ends), key=lambda node: len(rivals[node]))
        is_across.append(small != large and any(find_root(leader, node) == large for node in rivals[small]))
        if small != large and not is_across[-1]:
            leader[small] = large
            rivals[large] |= rivals.pop(small)
    return doubtful[is_across]


def _best_splits(faults: Faults, effect: Array, chance: Array, targets: Array, edges: Array) -> Array:
    """For each target, the edges that add up to it, and then NONE."""
    near, far = ends_of(faults, edges).T
    weight = _PER_PIECE - np.log(np.minimum(chance[edges], 1))
    at = lists_by(
        near, faults.detectors.shape[1], _EDGE_AT, effect=effect[edges], weight=weight, other=far, piece=edges
    )
    best = np.full((len(targets), _WIDEST), NONE, np.int64)
    _search(rows_of(faults.detectors[targets]), effect[targets], at, np.zeros(_WIDEST + 1, _CHOICE), best)
    return best


@entry_point
def _search(targets: Lists, effects: Array, edges_at: Lists, stack: Array, best: Array) -> None:
    """Depth first. Each step takes an edge from the lowest detector that is `left`, a mask of places."""
    for target in range(len(effects)):
        detectors, lightest, depth = list_of(targets, target), np.inf, 0
        stack[0].effect, stack[0].left, stack[0].tried = effects[target], (1 << len(detectors)) - 1, 0
        for _ in range(_MAX_STEPS):
            if depth < 0:
                break
            here, lowest = stack[depth], 0
            while not here.left >> lowest & 1:
                lowest += 1
            options = list_of(edges_at, detectors[lowest])
            if here.tried == len(options):
                depth -= 1
                continue
            edge = options[here.tried]
            here.tried += 1
            taken = 0
            for place in range(len(detectors)):
                taken |= (detectors[place] == edge.other) << place
            if not taken & here.left or here.weight + edge.weight >= lightest:
                continue
            here.piece = edge.piece
            after = stack[depth + 1]
            after.effect, after.weight = here.effect ^ edge.effect, here.weight + edge.weight
            after.left, after.tried = here.left & ~(taken | 1 << lowest), 0
            if after.left:
                depth += 1
            elif not after.effect:
                lightest = after.weight
                for level in range(best.shape[1]):
                    best[target, level] = stack[level].piece if level <= depth else NONE
