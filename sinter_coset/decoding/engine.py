"""Runs the kernels over a batch: what one model's decoder holds, and its threads' scratch memory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.correlated.ensemble import Members, decode_deferred, new_members
from sinter_coset.decoding.pipeline import Plan, Results, Workspace, decode_shots, new_workspace
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.correlations import build_correlations
from sinter_coset.graph.decoding_graph import build_graph
from sinter_coset.graph.edges import Edges
from sinter_coset.graph.search import NONE
from sinter_coset.graph.shots import as_words
from sinter_coset.graph.table import FAR, UNITS_PER_NAT

# A batch is decoded in chunks of about this many detectors or edges, to bound memory and let Ctrl-C in.
_CHUNK_CELLS = 1 << 23
# In typical edge weights. Correlations can overturn a wider gap than re-pairing can.
_PLAIN_CUTOFF, _CORRELATED_CUTOFF = 0.8, 1.8


class Engine:
    def __init__(self, edges: Edges, settings: Settings) -> None:
        self._graph = build_graph(edges)
        # With no correlations to use, the plain ensemble is both quicker and more accurate.
        self._correlations = build_correlations(edges, self._graph.adjacency) if settings.correlated else None
        defers, cutoff = self._correlations is not None, settings.gap_cutoff
        if cutoff is None:
            cutoff = edges.typical_weight * (_CORRELATED_CUTOFF if defers else _PLAIN_CUTOFF)
        units = math.ceil(min(cutoff * UNITS_PER_NAT, FAR // 2))
        self._plan = Plan(int(settings.candidates), np.uint64(settings.seed), units, False, defers)
        self._num_edges, self._widest = len(edges.ends), max(1, edges.num_detectors, edges.num_observables)
        self._idle: list[tuple[Workspace, Members | None]] = []

    def run(
        self, shots: Array, *, packed: bool, with_gaps: bool, with_edges: bool
    ) -> Iterator[tuple[slice, Results]]:
        """Decodes checked shots. Gaps mean nothing without `with_gaps`."""
        plan = self._plan._replace(wants_gaps=True) if with_gaps else self._plan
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
