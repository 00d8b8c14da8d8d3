"""A model's heralds as evidence about its edges, whether they are read as bits or softly."""

import warnings

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.core.evidence.lists import NO_COLUMNS, Evidence, entry_lists, no_entries
from sinter_coset.graph.edges import Edges
from sinter_coset.model.faults import row_sizes
from sinter_coset.model.heralded import Heralds
from sinter_coset.model.shots import MAX_LISTED_SHOTS, EventLists

_LARGE_SHARE = 0.05  # Heralds are watched only if an average one is said to fire in this share of the shots.
_ENOUGH_FIRINGS, _ENOUGH_SHOTS = 100, 10


class ModelHeralds:
    def __init__(self, heralds: Heralds | None, edges: Edges) -> None:
        count, nothing = edges.num_detectors, no_entries(slice(0, MAX_LISTED_SHOTS))
        self.is_herald: Array = np.zeros(count, bool)
        self._heralds, self._shots, self._fired = heralds, 0, 0
        self.evidence = Evidence(no_entries(slice(0, count)), nothing, NO_COLUMNS, nothing, False, False)
        self.soft: Array = np.zeros(0, np.int64)
        self.is_watching = False
        if heralds is None:
            return
        factors = heralds.factors(edges.fault_edges)
        self.is_herald, is_soft = row_sizes(factors) > 0, row_sizes(heralds.misreadings) > 0
        self.soft, self._soft_factors = np.flatnonzero(is_soft), factors[is_soft]
        row = np.repeat(np.arange(count), row_sizes(factors))
        starts, is_hard = np.searchsorted(row[~is_soft[row]], np.arange(count + 1)), ~is_soft[row]
        hard = entry_lists(starts, factors.indices[is_hard], factors.data[is_hard])
        self.evidence = self.evidence._replace(heralds=hard, has_heralds=True)
        self._mean = float(heralds.firing.sum() / max(1, np.count_nonzero(heralds.firing)))
        self.is_watching = not heralds.is_conditional and self._mean >= _LARGE_SHARE and not is_soft.any()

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

    def watch(self, evidence: Evidence, lists: EventLists, count: int) -> None:
        """Warns, once it has seen enough, if heralds fire far less often than the model says."""
        if not (self.is_watching and evidence.has_heralds and self._heralds):
            return
        self._shots += count
        self._fired += int(np.count_nonzero(self._heralds.firing[lists.detectors[: lists.starts[count]]]))
        expected = self._shots * self._heralds.firing.sum()
        self.is_watching = expected < _ENOUGH_FIRINGS or self._shots < _ENOUGH_SHOTS
        if not self.is_watching and self._fired < expected / 4:
            warnings.warn(
                f"The model says that a herald fires in {self._mean:.0%} of shots, but in these shots it is "
                f"{self._mean * self._fired / expected:.2%}. If its probabilities are conditional on the "
                'heralds, as deltakit-stim writes them, build the decoder with heralds="conditional". '
                "If you post-select on the heralds, all is well.",
                stacklevel=2,
            )
