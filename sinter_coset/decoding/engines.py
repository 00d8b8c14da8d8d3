"""Chooses the engine for a model."""

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.correlated.engine import GraphEngine
from sinter_coset.decoding.cosets.engine import Engine
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import check_graphlike, edges_of_faults, rejoined
from sinter_coset.model.faults import Faults, row_sizes
from sinter_coset.model.heralded import Heralds, without_heralds
from sinter_coset.model.heralds import APART, IN_CHANNELS, ON_EDGES
from sinter_coset.model.pieces import in_edges


def engine_for(
    settings: Settings, merges_independently: bool, faults: Faults, misreadings: Array | None = None
) -> Engine:
    """`misreadings` lists the faults whose probabilities each shot brings with it."""

    def heeded(given: Faults, reach: int) -> tuple[Faults, Heralds | None]:
        if settings.heralds == "ignore":
            return given, None
        return without_heralds(given, settings.heralds == "conditional", misreadings, reach)

    if settings.hyperedges == "decode":
        pieces, heralds = heeded(in_edges(faults), ON_EDGES)
        pieces = in_edges(pieces) if heralds else pieces
        # With no ensemble there is only union-find, which needs a graph.
        if settings.gap_cutoff != 0 and _is_wide(pieces) and _is_wide(rejoined(pieces)):
            return HypergraphEngine(*heeded(faults, IN_CHANNELS), settings, merges_independently)
    else:
        pieces, heralds = heeded(faults, APART if settings.hyperedges == "ignore" else ON_EDGES)
    if settings.hyperedges != "ignore" and _is_wide(pieces):
        check_graphlike(rejoined(pieces))
    return GraphEngine(
        edges_of_faults(pieces, ignore_hyperedges=True), heralds, settings, merges_independently
    )


def _is_wide(faults: Faults) -> bool:
    return bool(row_sizes(faults.detectors).max(initial=0) > 2)
