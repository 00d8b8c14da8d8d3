"""One step of the window: decode some rounds, and commit the correction of the earlier ones."""

import numpy as np

from sinter_coset._numba.bits import ZERO, list_bits, pack_words, word_at
from sinter_coset._numba.jit import Array, entry_point, inline_kernel
from sinter_coset._numba.lists import Lists, list_of
from sinter_coset.decoding.core.answers import Corrections, Request, Results
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.model.faults import only_columns, rows_of
from sinter_coset.model.shots import MAX_LISTED_SHOTS, EventLists


class Step:
    def __init__(self, engine: Engine, is_heard: Array, line: int) -> None:
        """Edges whose first detector is below `line` are committed."""
        edges, self._request = engine.edges, Request(engine.settings.correlated, with_edges=True)
        self._engine, self._masks = engine.for_request(self._request), pack_words(is_heard)
        self._masks = np.array([pack_words(engine.presumed), self._masks])
        is_committed = (edges.ends[:, 0] < line) | (edges.ends[:, 0] == edges.num_detectors)
        # Heralds stay as they are, since the next window may need them.
        is_carried = (np.arange(edges.num_detectors) >= line) & ~engine.heralds.is_herald
        flips = only_columns(edges.detectors, is_carried), edges.observables
        self._carried, self._flips = (
            rows_of(only_columns(each.T.tocsr(), is_committed).T.tocsr()) for each in flips
        )
        self._presumed, self._count = np.flatnonzero(edges.presumed & is_committed), edges.num_detectors

    def run(self, shots: Array, offset: int, frames: Array, first_shot: int) -> None:
        """The window starts `offset` bits into each packed shot. Changes the later bits, and the frames."""
        done = 0

        def fill(lists: EventLists) -> int:
            return _list_window(shots[done:], offset, self._masks, self._count, *lists)

        def commit(results: Results, count: int) -> None:
            flipped = self._carried, shots[done : done + count], offset, self._flips, frames[done:]
            _commit(results.corrections, self._presumed, *flipped)

        while done < len(shots):
            done += self._engine.with_results(fill, self._request, commit, first_shot + done)


@entry_point
def _list_window(shots: Array, offset: int, masks: Array, count: int, starts: Array, detectors: Array) -> int:
    """Returns how many shots there was room for."""
    end, shift = 0, np.uint64(offset & 7)
    for shot in range(min(len(shots), MAX_LISTED_SHOTS)):
        if end + count > len(detectors):
            return shot
        for index in range(masks.shape[1]):
            start = (offset >> 3) + 8 * index
            word = word_at(shots[shot], start) >> shift
            word |= word_at(shots[shot], start + 8) << np.uint64(64) - shift if shift else ZERO
            end = list_bits((word ^ masks[0, index]) & masks[1, index], 64 * index, detectors, end)
        starts[shot + 1] = end
    return min(len(shots), MAX_LISTED_SHOTS)


@entry_point
def _commit(
    corrections: Corrections,
    presumed: Array,
    carried: Lists,
    shots: Array,
    offset: int,
    flips: Lists,
    frames: Array,
) -> None:
    """Applies the committed edges of each shot's correction, and those presumed, to its later bits and its
    frame.
    """
    for shot in range(len(shots)):
        for edge in corrections.edges[corrections.bounds[shot, 0] : corrections.bounds[shot, 1]]:
            _flip(carried, shots[shot], offset, flips, frames[shot], edge)
        for place in range(len(presumed)):
            _flip(carried, shots[shot], offset, flips, frames[shot], presumed[place])


@inline_kernel
def _flip(carried: Lists, shot: Array, offset: int, flips: Lists, frame: Array, edge: int) -> None:
    """Flips the later detectors and the observables of one edge."""
    for detector in list_of(carried, edge):
        shot[offset + detector >> 3] ^= 1 << (offset + detector & 7)
    for observable in list_of(flips, edge):
        frame[observable] ^= 1
