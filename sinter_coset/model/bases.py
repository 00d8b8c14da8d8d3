"""Parts the detectors into two bases, such as the X and Z of a CSS code, with no coordinates.

A fault that is one of each basis's faults together is then written as those two pieces. Any bases would
describe the same noise. Good ones leave few distinct pieces, with few short loops among them.
"""

import numpy as np

from sinter_coset._numba.disjoint_sets import find_root
from sinter_coset._numba.jit import Array, entry_point, inline_kernel
from sinter_coset._numba.lists import NONE, Lists, list_of
from sinter_coset.model.faults import (
    Faults,
    Sparse,
    column_hashes,
    effects_of,
    number_distinct,
    only_columns,
    row_hashes,
    row_sizes,
    rows_of,
)
from sinter_coset.model.pieces import components

_MOST_TRIES = 2000  # The search for two faults that add up to a third tries at most this many.
# A part is a stray piece of another if it has under this share of the largest part's detectors, or fewer than
# three.
_STRAY_SHARE, _LEAST_PART = 0.1, 3


def in_two_bases(faults: Faults, *, keeps_likely_whole: bool = False) -> tuple[Faults, Array]:
    """Returns the faults, each in one piece or two, and each detector's basis.

    Under Y-biased noise, faults are far likelier than their pieces, which then describe them badly. With
    `keeps_likely_whole`, those over three times likelier than both stay whole, if they are a tenth of the
    noise.
    """
    whole = faults.whole()
    effect, size = effects_of(whole), row_sizes(whole.detectors)
    kind, first = number_distinct(effect)
    chance = np.bincount(kind, np.minimum(whole.probability, 1 - whole.probability), len(first))[kind]
    real = first[(size[first] > 0) & (chance[first] > 0)]
    real = real[np.lexsort((size[real], -chance[real]))]
    if not len(real):
        return whole, np.zeros(whole.detectors.shape[1], np.int64)
    basis = _bases(whole.detectors[real], effect[real])

    words = column_hashes(whole)
    symptom, source = row_hashes(whole.detectors, words), np.full((len(size), 2), NONE)
    for near in (0, 1):
        piece = _found(row_hashes(only_columns(whole.detectors, basis == near), words), symptom, real)
        other = _found(effect ^ effect[piece], effect, real)
        is_split = (piece != NONE) & (other != NONE) & (size[piece] < size) & (source[:, 1] == NONE)
        source[is_split] = np.column_stack([piece, other])[is_split]
    is_likelier = (source[:, 1] != NONE) & (chance / 3 > chance[source].max(axis=1))
    if keeps_likely_whole and 10 * chance[first] @ is_likelier[first] > chance[first].sum():
        source[is_likelier] = NONE
    source[:, 0] = np.where(source[:, 1] == NONE, np.arange(len(size)), source[:, 0])
    pieces = source[source != NONE]
    split = whole._replace(
        piece_fault=np.nonzero(source != NONE)[0],
        detectors=whole.detectors[pieces],
        observables=whole.observables[pieces],
    )
    return split, basis


def _found(wanted: Array, keys: Array, among: Array) -> Array:
    """The first of `among` that has each wanted key, or NONE."""
    number, first = number_distinct(np.concatenate([keys[among], wanted]))
    return np.append(among, NONE)[np.minimum(first[number[len(among) :]], len(among))]


def _bases(detectors: Sparse, effect: Array) -> Array:
    """Takes distinct faults, the likeliest first. One that is no sum of two lies in one part."""
    count, lowest = detectors.shape[1], detectors.indices[detectors.indptr[:-1]]
    order = np.lexsort((row_sizes(detectors), lowest))
    starting_at = Lists(np.searchsorted(lowest[order], np.arange(count + 1)), order)
    is_sum, table = np.zeros(len(effect), bool), np.full(4 << len(effect).bit_length(), NONE, np.int32)
    _mark_sums(rows_of(detectors), effect, starting_at, table, is_sum)
    fault, detector = detectors.tocoo().coords
    links = np.column_stack([lowest[fault], detector])
    part = components(count, links[~is_sum[fault]])

    # The likeliest sums then decide: a stray part joins the one that it fires with, and others oppose it.
    pairs, sizes = np.sort(part[links[is_sum[fault]]]).astype(np.uint64), np.bincount(part).tolist()
    pairs = pairs[number_distinct(pairs[:, 0] << np.uint64(32) | pairs[:, 1])[1]]
    least = max(_LEAST_PART, _STRAY_SHARE * max(sizes))
    # Node 2n stands for the basis of part n, and node 2n + 1 for the other basis.
    parent = list(range(2 * len(sizes)))
    for ends in pairs.tolist():
        small, large = sorted((find_root(parent, 2 * end) for end in ends), key=lambda root: sizes[root // 2])
        if small // 2 != large // 2:
            parent[small] = large ^ (sizes[small // 2] >= least)
            parent[small ^ 1] = parent[small] ^ 1
            sizes[large // 2] += sizes[small // 2]
    return np.array([find_root(parent, 2 * node) % 2 for node in range(len(sizes))])[part]


@entry_point
def _mark_sums(detectors: Lists, effect: Array, starting_at: Lists, table: Array, is_sum: Array) -> None:
    """Marks each fault that is the sum of two others which share no detector."""
    for fault in range(len(effect)):
        table[_slot(table, effect, effect[fault])] = fault
    for fault in range(len(effect)):
        own = list_of(detectors, fault)
        for half in list_of(starting_at, own[0])[:_MOST_TRIES]:
            left = len(own) - len(list_of(detectors, half))
            if left <= 0 or is_sum[fault]:
                break
            rest = table[_slot(table, effect, effect[fault] ^ effect[half])]
            is_sum[fault] = rest != NONE and len(list_of(detectors, rest)) == left


@inline_kernel
def _slot(table: Array, effect: Array, wanted: int) -> int:
    """Returns the hash table's slot for an effect: the one that holds it, or else an empty one."""
    slot = np.int64(wanted * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(33)) & (len(table) - 1)
    while table[slot] != NONE and effect[table[slot]] != wanted:
        slot = (slot + 1) & (len(table) - 1)
    return slot  # type: ignore[return-value]
