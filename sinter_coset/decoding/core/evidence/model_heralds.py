"""A model's heralds as evidence about its edges, whether they are read as bits or softly."""

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.core.evidence.lists import NO_COLUMNS, Evidence, entry_lists, no_entries
from sinter_coset.graph.edges import Edges
from sinter_coset.model.faults import row_sizes
from sinter_coset.model.heralded import Heralds
from sinter_coset.model.shots import MAX_LISTED_SHOTS


class ModelHeralds:
    def __init__(self, heralds: Heralds | None, edges: Edges) -> None:
        count, nothing = edges.num_detectors, no_entries(slice(0, MAX_LISTED_SHOTS))
        self.is_herald: Array = np.zeros(count, bool)
        self._heralds, self.is_conditional = heralds, bool(heralds and heralds.is_conditional)
        self.evidence = Evidence(
            no_entries(slice(0, count)), nothing, NO_COLUMNS, nothing, False, False, False
        )
        self.soft: Array = np.zeros(0, np.int64)
        if heralds is None:
            return
        factors = heralds.factors(edges.fault_edges)
        self.is_herald, is_soft = row_sizes(factors) > 0, row_sizes(heralds.misreadings) > 0
        self.soft, self._soft_factors = np.flatnonzero(is_soft), factors[is_soft]
        row = np.repeat(np.arange(count), row_sizes(factors))
        starts, is_hard = np.searchsorted(row[~is_soft[row]], np.arange(count + 1)), ~is_soft[row]
        hard = entry_lists(starts, factors.indices[is_hard], factors.data[is_hard])
        self.evidence = self.evidence._replace(heralds=hard, has_heralds=True)

    def read_softly(self, bits: Array, faults: Array, chances: Array) -> tuple[Array, Array]:
        """Takes the soft heralds' bits in some shots, and each shot's chances of these misreadings.

        Returns some edges, and the factor on each one's bias in each shot.
        """
        assert self._heralds is not None
        own, bias = self._heralds.misreadings[self.soft][:, faults], 1 - 2 * chances
        wrong = (1 - np.multiply.reduceat(bias[:, own.indices], own.indptr[:-1], axis=1)) / 2
        prior, raised = self._heralds.prior[self.soft], np.where(bits, 1 - wrong, wrong)
        is_real = prior * raised / (prior * raised + (1 - prior) * (1 - raised))
        factors = self._soft_factors.tocoo()
        return factors.col, 1 - is_real[:, factors.row] * (1 - factors.data)
