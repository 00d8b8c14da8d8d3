"""Chooses the engine for a model."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.correlated.engine import GraphEngine
from sinter_coset.decoding.cosets.answers import Request
from sinter_coset.decoding.cosets.engine import Engine
from sinter_coset.decoding.cosets.open_end import OpenEnd
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import check_graphlike, edges_of_faults, rejoined
from sinter_coset.model.faults import Faults, row_sizes
from sinter_coset.model.heralded import Heralds, without_heralds
from sinter_coset.model.heralds import APART, IN_CHANNELS, ON_EDGES
from sinter_coset.model.pieces import in_edges, is_forced

_MOST_REJOINED, _MOST_TRIED = 5000, 2000  # Detectors, and faults. They bound the time that building takes.


class Prepared(NamedTuple):
    faults: Faults  # In pieces, and as they are when no herald fires.
    heralds: Heralds | None
    is_graph: bool


def engine_for(
    settings: Settings,
    merges_independently: bool,
    faults: Faults,
    misreadings: Array | None = None,
    *,
    may_rejoin: bool = False,
) -> Engine:
    """`misreadings` lists the faults whose probabilities each shot brings with it.

    `may_rejoin` says that the user did not choose the pieces: stim did, for sinter or for us.
    """
    model = prepared(settings, faults, misreadings)
    engine = engine_of(model, settings, merges_independently)
    if may_rejoin and model.is_graph and settings.hyperedges == "decode" and _is_misled(engine, model):
        return engine_of(
            model._replace(faults=faults.whole(), is_graph=False), settings, merges_independently
        )
    return engine


def _is_misled(engine: Engine, model: Prepared) -> bool:
    """stim can split a small code's faults into edges, such as Steane's, on which one fault is an error."""
    faults = model.faults
    if model.heralds or engine.settings.gap_cutoff == 0 or engine.presumed.any():
        return False
    if faults.detectors.shape[1] > _MOST_REJOINED or not is_forced(faults):
        return False
    whole = faults.whole()
    wide = np.flatnonzero((row_sizes(whole.detectors) > 2) & (whole.probability > 0))[:_MOST_TRIED]
    shots, flips = (each[wide].toarray().astype(np.bool_) for each in (whole.detectors, whole.observables))
    predicted = engine.decode(shots, False, Request(correlated=False)).predictions
    return not np.array_equal(predicted, np.packbits(flips, axis=1, bitorder="little"))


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
