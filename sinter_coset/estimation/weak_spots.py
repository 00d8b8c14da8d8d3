"""How light a logical loop each fault lies on. Light loops fail rarely when hot, yet dominate when cold."""

import numpy as np

from sinter_coset._numba.heap import is_empty
from sinter_coset._numba.jit import Array, entry_point
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.building import prepared
from sinter_coset.decoding.hypergraph.light_loops import light_loops
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.adjacency import Adjacency, build_adjacency
from sinter_coset.graph.edges import edges_of_faults, weight_of
from sinter_coset.graph.search import (
    FAR,
    LABELS_PER_VERTEX,
    UNITS_PER_NAT,
    Search,
    new_search,
    settle_next,
    start_search,
    units_of,
)
from sinter_coset.model.faults import Faults, row_hashes
from sinter_coset.model.heralded import without_detectors
from sinter_coset.model.heralds import find_heralds
from sinter_coset.model.pieces import in_edges
from sinter_coset.sampling.noise import Noise

_COLD = 64  # Weights are scaled by this, so that the search finds the lightest path and not a sum.
# The searches share the first number of states, and each gets at least the second.
_MAX_STATES, _LEAST_STATES = 30_000_000, 4000


def edge_faults(noise: Noise) -> Faults:
    """The noise's effects with no heralds, and split into edges if that keeps the distance."""
    faults = noise.as_faults()
    if prepared(Settings(), faults).is_graph:
        faults = in_edges(faults)
    is_herald = find_heralds(faults)
    return without_detectors(faults, is_herald) if is_herald.any() else faults


def loop_weights(faults: Faults) -> Array:
    """For each fault, in nats. Failures there have a probability near exp(-weight / 2)."""
    if faults.is_wide:
        whole, weight = faults.whole(), weight_of(np.maximum(faults.probability, 1e-300))
        label = row_hashes(whole.observables, np.random.PCG64(8).random_raw(whole.observables.shape[1]))
        return np.maximum(light_loops(whole.detectors, label, weight)[0], 2 * weight)
    edges = edges_of_faults(faults, ignore_hyperedges=True)
    adjacency, _ = build_adjacency(edges._replace(weight=_COLD * edges.weight))
    boundary, arcs = edges.num_detectors, adjacency.arcs
    # Every logical loop passes through the boundary or along a labelled edge.
    labelled = edges.ends[arcs["edge"][arcs["label"] != 0]]
    sources = np.append(boundary, np.unique(labelled[labelled[:, 1] != boundary, 0])).astype(np.int64)
    lightest, limit = np.full(boundary + 1, FAR), max(_LEAST_STATES, _MAX_STATES // len(sources))
    _search_for_loops(adjacency, new_search(boundary), sources, limit, lightest)
    of_vertex = np.where(lightest < FAR, lightest / (_COLD * UNITS_PER_NAT), np.inf)
    of_vertex[boundary] = 0
    # An edge that outweighs the rest of its loop fails only if it occurs itself.
    of_edge = np.maximum(of_vertex[edges.ends].max(axis=1), 2 * edges.weight)
    incidence, of_fault = edges.fault_edges.tocoo(), np.full(len(faults.probability), np.inf)
    np.minimum.at(of_fault, incidence.row, of_edge[incidence.col])
    return of_fault


@entry_point
def _search_for_loops(
    adjacency: Adjacency, search: Search, sources: Array, limit: int, lightest: Array
) -> None:
    """Two paths from a source that differ in label make a loop through the vertex where they meet."""
    for source in sources:
        start_search(search, source)
        while not is_empty(search.heap) and (search.num_settled[0] < limit or source == sources[0]):
            found = settle_next(adjacency, search, FAR)
            if search.states[found ^ 1].place != NONE:
                weight = units_of(search.states[found]) + units_of(search.states[found ^ 1])
                vertex = found // LABELS_PER_VERTEX
                lightest[vertex], lightest[source] = (
                    min(lightest[vertex], weight),
                    min(lightest[source], weight),
                )
