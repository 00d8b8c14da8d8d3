"""Samples whole experiments from an excerpt, by repeating the faults of its middle round."""

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import row_sizes
from sinter_coset.model.rounds import Excerpt, Rounds
from sinter_coset.model.stim_model import faults_of_model


class ExperimentSampler:
    def __init__(self, excerpt: Excerpt, rounds: Rounds, seed: int | None) -> None:
        self._faults, self._rng = faults_of_model(excerpt.model).whole(), np.random.default_rng(seed)
        self._num_detectors, self._period = excerpt.num_detectors, rounds.middle
        detectors, kept = self._faults.detectors, excerpt.model.num_detectors
        first = np.where(row_sizes(detectors) > 0, np.append(detectors.indices, 0)[detectors.indptr[:-1]], 0)
        start = rounds.first + (rounds.count(kept) // 2 - 1) * rounds.middle
        left_out = self._num_detectors - kept
        is_middle = (start <= first) & (first < start + rounds.middle)
        self._copies = 1 + is_middle * (left_out // rounds.middle)
        self._shift = (first >= start + rounds.middle) * left_out

    def sample(self, shots: int) -> tuple[Array, Array]:
        """Returns packed detection events and packed observables."""
        faults, rng = self._faults, self._rng
        events = np.zeros((shots, -(-self._num_detectors // 8)), np.uint8)
        observables = np.zeros((shots, faults.observables.shape[1]), np.uint8)
        for shot in range(shots):
            counts = rng.binomial(self._copies, faults.probability)
            fault = np.repeat(np.arange(len(counts)), counts)
            copies = [
                rng.choice(self._copies[each], counts[each], replace=False) for each in np.flatnonzero(counts)
            ]
            shift = self._shift[fault] + self._period * np.concatenate([np.zeros(0, np.int64), *copies])
            flipped = faults.detectors[fault]
            fired = flipped.indices + np.repeat(shift, row_sizes(flipped))
            np.bitwise_xor.at(events[shot], fired >> 3, (1 << (fired & 7)).astype(np.uint8))
            observables[shot] = counts @ faults.observables % 2
        return events, np.packbits(observables, axis=1, bitorder="little")
