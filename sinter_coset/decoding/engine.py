"""Runs the kernels over a batch: what one model's decoder holds, and its threads' scratch memory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.correlated.ensemble import Members, decode_deferred, new_members
from sinter_coset.decoding.pipeline import Plan, Results, Workspace, decode_shots, new_workspace
from sinter_coset.decoding.settings import MAX_GAP, Settings
from sinter_coset.graph.correlations import build_correlations
from sinter_coset.graph.decoding_graph import build_graph
from sinter_coset.graph.edges import LABEL_BITS, Edges
from sinter_coset.graph.search import NONE
from sinter_coset.graph.shots import as_words
from sinter_coset.graph.table import FAR, UNITS_PER_NAT

# A batch is decoded in chunks of about this many detectors or edges, to bound memory and let Ctrl-C in.
_CHUNK_CELLS = 1 << 23
# In typical edge weights. Correlations can overturn a wider gap than re-pairing can.
_PLAIN_CUTOFF, _CORRELATED_CUTOFF = 0.8, 1.8


def _plan_of(settings: Settings, edges: Edges, defers: bool) -> Plan:
    cutoff = settings.gap_cutoff
    if cutoff is None:
        cutoff = edges.typical_weight * (_CORRELATED_CUTOFF if defers else _PLAIN_CUTOFF)
    units = math.ceil(min(cutoff * UNITS_PER_NAT, FAR // 2))
    return Plan(int(settings.candidates), np.uint64(settings.seed), units, False, defers)


class Engine:
    def __init__(self, edges: Edges, settings: Settings) -> None:
        self._graph = build_graph(edges)
        # With no correlations to use, the plain ensemble is both quicker and more accurate.
        self._correlations = build_correlations(edges, self._graph.adjacency) if settings.correlated else None
        self._plan = _plan_of(settings, edges, self._correlations is not None)
        self._plain_plan = _plan_of(settings, edges, False)
        self._observables, self._presumed = edges.observables, edges.presumed
        self._presumed_label = np.bitwise_xor.reduce(edges.label[edges.presumed])
        self._num_edges, self._widest = len(edges.ends), max(1, edges.num_detectors, edges.num_observables)
        self._idle: list[tuple[Workspace, Members | None]] = []

    def decode(
        self,
        shots: Array,
        *,
        packed: bool,
        correlated: bool,
        with_gaps: bool = False,
        with_edges: bool = False,
    ) -> tuple[Array, Array, Any]:
        """Returns packed predictions, and if asked the gaps and a sparse matrix of shots by edges."""
        count = self._observables.shape[1]
        is_wide, num_bytes = count > LABEL_BITS, -(-count // 8)
        predictions, gaps = np.empty((len(shots), num_bytes), np.uint8), np.empty(len(shots))
        plan = (self._plan if correlated else self._plain_plan)._replace(wants_gaps=bool(with_gaps))
        corrections = [scipy.sparse.csr_array((0, self._num_edges), dtype=np.uint8)] if with_edges else []
        for rows, results in self._run(shots, packed, plan, is_wide or with_edges):
            if is_wide or with_edges:
                correction = scipy.sparse.csr_array(results.flipped ^ self._presumed, dtype=np.uint8)
                corrections += [correction] * with_edges
                predictions[rows] = np.packbits((correction @ self._observables).toarray() & 1, 1, "little")
            else:
                labels = results.labels ^ self._presumed_label
                predictions[rows] = labels[:, None].view(np.uint8)[:, :num_bytes]
            gaps[rows] = np.minimum(results.gaps / UNITS_PER_NAT, MAX_GAP)
        return predictions, gaps, scipy.sparse.vstack(corrections, "csr") if with_edges else None

    def _run(
        self, shots: Array, packed: bool, plan: Plan, with_edges: bool
    ) -> Iterator[tuple[slice, Results]]:
        num_detectors, width = len(self._graph.component), self._num_edges if with_edges else 0
        step = max(1, _CHUNK_CELLS // max(self._widest, width))
        work, members = self._take_scratch()
        for start in range(0, len(shots), step):
            rows = slice(start, start + step)
            words = as_words(shots[rows], num_detectors, packed=packed)
            count = len(words)
            results = Results(
                np.empty(count, np.uint64), np.empty(count, np.int64), np.zeros((count, width), np.bool_)
            )
            shot, detector = decode_shots(self._graph, work, plan, words, results)
            if shot != NONE:
                raise ValueError(
                    f"No set of faults explains shot {start + shot}: the part of the graph around "
                    f"D{detector} has no boundary and an odd number of detection events. Check that the "
                    "shots come from this model, and that no hyperedges they need were ignored."
                )
            if self._correlations is not None and members is not None:
                decode_deferred(self._graph, self._correlations, members, plan, words, results)
            yield rows, results
        # Not reached after an error, which may leave the scratch memory dirty.
        self._idle.append((work, members))

    def _take_scratch(self) -> tuple[Workspace, Members | None]:
        try:
            return self._idle.pop()
        except IndexError:
            count = len(self._graph.component)
            return new_workspace(count), None if self._correlations is None else new_members(
                count, self._correlations
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}
