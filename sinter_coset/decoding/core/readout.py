"""Turns the kernels' labels and edges into predictions and corrections."""

import numpy as np

from sinter_coset._numba.jit import Array, entry_point
from sinter_coset.decoding.core.answers import Results
from sinter_coset.graph.edges import LABEL_BITS, Edges
from sinter_coset.model.faults import Sparse, parity_matrix, rows_of

_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")


class Readout:
    def __init__(self, edges: Edges, merges_independently: bool, is_herald: Array) -> None:
        weight = edges.weight if merges_independently else edges.smallest_weight
        counts = ~np.append(is_herald, True)[edges.ends[:, 0]]
        self.weights = np.where(counts, np.where(edges.presumed, -weight, weight), 0)
        self._num_observables, self._num_edges = edges.num_observables, len(edges.ends)
        self.needs_edges = edges.num_observables > LABEL_BITS
        self._flips = rows_of(edges.observables)
        self._presumed_edges = np.flatnonzero(edges.presumed)
        self._presumed_label = edges.presumed_label
        flipped = np.bincount(
            edges.observables[self._presumed_edges].indices, minlength=edges.num_observables
        )
        self._presumed_bytes = np.packbits(flipped % 2, bitorder="little")
        self._by_label = _BITS_OF_BYTE[
            np.arange(256) ^ int(self._presumed_label) & 255, : self._num_observables
        ]

    def predictions(self, results: Results, count: int) -> Array:
        if not self.needs_edges:
            labels = results.labels[:count, None] ^ self._presumed_label
            return labels.view(np.uint8)[:, : len(self._presumed_bytes)].copy()
        packed = np.empty((count, len(self._presumed_bytes)), np.uint8)
        packed[:] = self._presumed_bytes
        _flip_observables(*results.corrections[:2], *self._flips, packed)
        return packed

    def one_prediction(self, results: Results) -> Array:
        """Returns the first shot's prediction, unpacked."""
        if self._num_observables <= 8:
            return self._by_label[results.labels.item(0)].copy()
        return np.unpackbits(self.predictions(results, 1), count=self._num_observables, bitorder="little")

    def corrections(self, results: Results, count: int) -> tuple[Sparse, Array]:
        """Returns each shot's correction as a row of edges, and the weights of those rows."""
        first, last = results.corrections.bounds[:count].T
        shot = np.repeat(np.arange(count), last - first)
        places = np.arange(len(shot)) + (last - np.cumsum(last - first))[shot]
        edges = parity_matrix(
            np.concatenate([shot, np.repeat(np.arange(count), len(self._presumed_edges))]),
            np.concatenate([results.corrections.edges[places], np.tile(self._presumed_edges, count)]),
            (count, self._num_edges),
        )
        return edges, edges @ self.weights + results.reweighting[:count]


@entry_point
def _flip_observables(edges: Array, bounds: Array, starts: Array, observables: Array, packed: Array) -> None:
    """Adds to each packed prediction the observables of its correction's edges."""
    for shot in range(len(packed)):
        for edge in edges[bounds[shot, 0] : bounds[shot, 1]]:
            for observable in observables[starts[edge] : starts[edge + 1]]:
                packed[shot, observable >> 3] ^= 1 << (observable & 7)
