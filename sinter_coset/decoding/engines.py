"""Chooses the engine for a model."""

from typing import NamedTuple

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.correlated.engine import GraphEngine
from sinter_coset.decoding.cosets.engine import Engine
from sinter_coset.decoding.cosets.open_end import OpenEnd
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import check_graphlike, edges_of_faults, rejoined
from sinter_coset.model.faults import Faults, row_sizes
from sinter_coset.model.heralded import Heralds, without_heralds
from sinter_coset.model.heralds import APART, IN_CHANNELS, ON_EDGES
from sinter_coset.model.pieces import in_edges


class Prepared(NamedTuple):
    faults: Faults  # In pieces, and as they are when no herald fires.
    heralds: Heralds | None
    is_graph: bool


def engine_for(
    settings: Settings, merges_independently: bool, faults: Faults, misreadings: Array | None = None
) -> Engine:
    """`misreadings` lists the faults whose probabilities each shot brings with it."""
    return engine_of(prepared(settings, faults, misreadings), settings, merges_independently)


def engine_of(
    model: Prepared, settings: Settings, merges_independently: bool = False, open_end: OpenEnd | None = None
) -> Engine:
    if not model.is_graph:
        return HypergraphEngine(model.faults, model.heralds, settings, merges_independently, open_end)
    edges = edges_of_faults(model.faults, ignore_hyperedges=True)
    return GraphEngine(edges, model.heralds, settings, merges_independently, open_end)


def prepared(settings: Settings, faults: Faults, misreadings: Array | None = None) -> Prepared:
    def heeded(given: Faults, reach: int) -> tuple[Faults, Heralds | None]:
        if settings.heralds == "ignore":
            return given, None
        return without_heralds(given, settings.heralds == "conditional", misreadings, reach)

    if settings.hyperedges == "decode":
        pieces, heralds = heeded(in_edges(faults), ON_EDGES)
        pieces = in_edges(pieces) if heralds else pieces
        # With no ensemble there is only union-find, which needs a graph.
        if settings.gap_cutoff != 0 and _is_wide(pieces) and _is_wide(rejoined(pieces)):
            return Prepared(*heeded(faults, IN_CHANNELS), False)
    else:
        pieces, heralds = heeded(faults, APART if settings.hyperedges == "ignore" else ON_EDGES)
    if settings.hyperedges != "ignore" and _is_wide(pieces):
        check_graphlike(rejoined(pieces))
    return Prepared(pieces, heralds, True)


def _is_wide(faults: Faults) -> bool:
    return bool(row_sizes(faults.detectors).max(initial=0) > 2)
