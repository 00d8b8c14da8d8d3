"""Cuts a model into rounds of faults, and puts any run of those together as the model of a window."""

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.building import Prepared
from sinter_coset.model.faults import Faults, Sparse, number_distinct, only_columns, row_hashes, row_sizes
from sinter_coset.model.pieces import ends_of


class Slices:
    """A fault belongs to the round of its first detector or herald."""

    def __init__(self, model: Prepared, starts: Array) -> None:
        self._model, self._starts, faults = model, starts, model.faults
        count, seen = len(faults.probability), np.flatnonzero(row_sizes(faults.detectors))
        chances = model.heralds.chances if model.heralds else scipy.sparse.csr_array((starts[-1], count))
        self._num_given = chances.shape[1]  # The faults after these each explain a herald.
        self._heralds = scipy.sparse.csr_array(chances.T)
        self._heralds.resize((count, starts[-1]))

        marks = self._heralds.tocoo()
        fault = np.concatenate([np.repeat(faults.piece_fault[seen], 2), marks.row])
        detector = np.concatenate([ends_of(faults, seen).ravel(), marks.col])
        first, last = np.full(count, starts[-1]), np.zeros(count, np.int64)
        np.minimum.at(first, fault, detector)
        np.maximum.at(last, fault, detector)
        first[first == starts[-1]] = 0
        self._round = np.searchsorted(starts, first, "right") - 1
        self.reach = int(np.max(np.searchsorted(starts, last, "right") - 1 - self._round, initial=0))
        self._faults_of = _grouped(self._round, len(starts) - 1)
        self._pieces_of = _grouped(self._round[faults.piece_fault], len(starts) - 1)

    def kinds(self) -> Array:
        """Numbers the rounds by a hash of their size and faults, in whatever order and however merged."""
        faults, origin = self._model.faults, self._starts[self._round]
        words = np.random.PCG64(1).random_raw(self._starts[-1] + faults.observables.shape[1])
        shapes = row_hashes(_shifted(faults.detectors, -origin[faults.piece_fault]), words)
        shapes ^= row_hashes(faults.observables, words[self._starts[-1] :])
        shape = row_hashes(_shifted(self._heralds, -origin), words[::-1])
        np.bitwise_xor.at(shape, faults.piece_fault, shapes)
        kind, first = number_distinct(shape ^ self._round.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15))
        rate = np.bincount(
            kind, -np.log1p(-2 * np.minimum(faults.probability, 0.499)) + (faults.probability > 0.5)
        )
        mixed = (shape[first] ^ rate.astype(np.float32).view(np.uint32) >> 6) * np.uint64(0xBF58476D1CE4E5B9)
        hashes = np.diff(self._starts).astype(np.uint64)
        np.add.at(hashes, self._round[first], (mixed ^ mixed >> np.uint64(31)) * (shape[first] != 0))
        return number_distinct(hashes)[0]

    def window(self, rounds: tuple[int, ...], before: int, is_needed: Array) -> tuple[Prepared, Array]:
        """The pieces that start after the first `before` of these rounds, cut off at the end of the last.

        Also marks the detectors that its engine should hear of. Of the rounds before, those are the heralds.
        """
        faults, heralds = self._model.faults, self._model.heralds
        offsets = np.cumsum([0, *np.diff(self._starts)[list(rounds)]])
        own, pieces = ([groups[each] for each in rounds] for groups in (self._faults_of, self._pieces_of))
        shift, count = offsets[:-1] - self._starts[list(rounds)], int(offsets[-1])
        chosen, sizes = np.concatenate(own), [*map(len, own)]
        owner = np.concatenate(
            [
                np.searchsorted(some, faults.piece_fault[held]) + base
                for some, held, base in zip(own, pieces, np.cumsum([0, *sizes]), strict=False)
            ]
        )
        # A fault's number must come before those that explain heralds.
        order = np.argsort(chosen >= self._num_given, kind="stable")
        shift, chosen, owner = np.repeat(shift, sizes)[order], chosen[order], np.argsort(order)[owner]
        piece, owner = np.concatenate(pieces)[np.argsort(owner, kind="stable")], np.sort(owner)

        detectors = _shifted(faults.detectors[piece], shift[owner], count)
        first = np.append(detectors.indices, count)[detectors.indptr[:-1]]
        is_seen, is_unseen = row_sizes(detectors) > 0, row_sizes(faults.detectors[piece]) == 0
        is_heard = np.concatenate([is_needed[self._starts[each] : self._starts[each + 1]] for each in rounds])
        is_own = chosen[owner] >= self._num_given
        is_kept = is_seen & ((first >= offsets[before]) | is_own) & np.append(is_heard, False)[first]
        is_kept |= is_unseen & (before == 0) & (np.repeat(np.arange(len(rounds)), sizes)[order][owner] == 0)
        is_heard[: offsets[before]] = False
        is_heard[detectors[is_own].indices] = True
        sliced = Faults(faults.probability[chosen], owner, detectors, faults.observables[piece]).keep(is_kept)
        if heralds:
            given, nothing = chosen < self._num_given, np.zeros(count)
            marks = only_columns(_shifted(self._heralds[chosen[given]], shift[given], count), is_heard)
            chances = scipy.sparse.csr_array(marks.T)
            heralds = heralds._replace(chances=chances, prior=nothing, misreadings=chances[:, :0])
        return Prepared(sliced, heralds, self._model.is_graph), is_heard


def _grouped(group: Array, count: int) -> list[Array]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(1, count)))


def _shifted(matrix: Sparse, by: Array, width: int | None = None) -> Sparse:
    """Moves each row along, and drops what falls past the width."""
    width, cells = width or matrix.shape[1], matrix.tocoo()
    column = cells.col + by[cells.row]
    inside = column < width
    return scipy.sparse.csr_array(
        (cells.data[inside], (cells.row[inside], column[inside])), (matrix.shape[0], width)
    )
