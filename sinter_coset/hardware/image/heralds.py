"""What a model's heralds say of its edges, for the designs that reweight."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.building import only_graph
from sinter_coset.graph.edges import Edges, edges_of_faults, weight_of
from sinter_coset.hardware.image.lengths import steadied
from sinter_coset.model.faults import Faults


class Erasures(NamedTuple):
    """There is a row for each herald and each edge that it speaks of."""

    herald: Array
    edge: Array
    weight: Array  # The edge has this weight, in nats, once that herald has fired.
    rate: Array  # The herald fires and the edge occurs in this share of the shots.

    def of_edges(self, is_kept: Array) -> "Erasures":
        return Erasures._make(column[is_kept[self.edge]] for column in self)

    def occurring(self, edges: Edges) -> Array:
        """Returns how often each edge occurs, with or without a herald."""
        return edges.probability + np.bincount(self.edge, self.rate, len(edges.ends))


def edges_and_erasures(faults: Faults, heralds: str, reweights: bool) -> tuple[Edges, Erasures]:
    """Returns the edges as they are while no herald fires, and what each herald changes."""
    graph = only_graph(faults, heralds == "conditional")
    found = graph.heralds if heralds != "ignore" else None
    if found and not reweights:
        found = None
        warnings.warn(
            "This design ignores the model's heralds. coset_ensemble_hw_correlated (--correlated) and "
            "coset_ensemble_hw_stream (--stream) use them.",
            stacklevel=1,
        )
    edges = edges_of_faults(graph.faults if found else faults)
    edges = edges._replace(weight=steadied(edges.weight))
    if not found:
        return edges, Erasures(*np.zeros((2, 0), np.int64), *np.zeros((2, 0)))
    factors = scipy.sparse.csr_array(found.factors(edges.fault_edges)).sorted_indices().tocoo()
    herald, edge = (each.astype(np.int64) for each in factors.coords)
    # The core cannot flip an edge beforehand, so one that is likelier than not is only made free.
    added, usual = (1 - np.clip(factors.data, 0, 1)) / 2, edges.probability[edge]
    # A conditional model need not say how often its heralds fire, so the tables are sized for 5% at most.
    firing = np.minimum(found.prior, 0.05) if found.is_conditional else found.prior
    weight = weight_of(usual + added * (1 - 2 * usual))
    return edges, Erasures(herald, edge, weight, firing[herald] * added).of_edges(edges.usable)
