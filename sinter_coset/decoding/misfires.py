"""The best guess for a shot that no faults explain: that as few detectors as possible misfired."""

import contextlib
import functools

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine, ImpossibleShot
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.settings import Settings
from sinter_coset.model.faults import Faults, Sparse, row_sizes


class Misfires:
    """Decodes a model in which each detector can also fire by itself, far more rarely than any fault."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @functools.cached_property
    def _relaxed(self) -> tuple[Engine, Sparse]:
        """That model's engine, and for each of its edges the detector whose misfire it is, if it is one."""
        edges = self._engine.edges
        detectors = edges.detectors[edges.usable]
        # A detector that some fault flips alone has no need to misfire.
        needy = np.setdiff1d(np.arange(edges.num_detectors), detectors[row_sizes(detectors) == 1].indices)
        misfires = scipy.sparse.eye_array(edges.num_detectors, dtype=np.uint8, format="csr")[needy]
        chances = np.append(np.maximum(edges.probability[edges.usable], 1e-20), np.full(len(needy), 1e-100))
        detectors = scipy.sparse.vstack([detectors, misfires], "csr")
        faults = Faults(chances, np.arange(len(chances)), detectors, detectors[:, :0])
        engine = HypergraphEngine(faults, None, Settings(candidates=2), False, None)
        return engine, engine.edges.fault_edges[len(chances) - len(needy) :].T @ misfires

    def repaired(self, shots: Array) -> tuple[Array, Array]:
        """Takes rows of bools. Returns them with the misfires undone, and marks those that had any."""
        relaxed, misfires_of = self._relaxed
        found = relaxed.decode(shots ^ self._engine.presumed, False, Request(False, with_edges=True))
        misfires = (found.corrections @ misfires_of).toarray() > 0
        for shot in np.flatnonzero(misfires.any(axis=1)):
            # The search may have taken a misfire where faults would do, and such a shot must stay as it is.
            with contextlib.suppress(ImpossibleShot):
                self._engine.decode_strictly(shots[[shot]], False, Request(False, with_edges=True))
                misfires[shot] = False
        return shots ^ misfires, misfires.any(axis=1)
