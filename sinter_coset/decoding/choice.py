"""Chooses the engine for a model."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.graphlike.engine import GraphEngine
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import check_graphlike, edges_of_faults, rejoined
from sinter_coset.model.faults import Faults, row_sizes
from sinter_coset.model.heralded import Heralds, without_heralds
from sinter_coset.model.heralds import APART, IN_CHANNELS, ON_EDGES
from sinter_coset.model.pieces import in_edges, is_forced

_MOST_REJOINED, _MOST_TRIED = 5000, 2000  # Detectors, and faults. They bound the time that building takes.


class Prepared(NamedTuple):
    faults: Faults  # The faults are in pieces, and are as they would be if no herald fired.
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
    model = prepared(settings, faults, misreadings, may_rejoin=may_rejoin)
    return engine_of(model, settings, merges_independently)


def engine_of(
    model: Prepared, settings: Settings, merges_independently: bool = False, open_end: OpenEnd | None = None
) -> Engine:
    if not model.is_graph:
        return HypergraphEngine(model.faults, model.heralds, settings, merges_independently, open_end)
    edges = edges_of_faults(model.faults, ignore_hyperedges=True)
    return GraphEngine(edges, model.heralds, settings, merges_independently, open_end)


def prepared(
    settings: Settings, faults: Faults, misreadings: Array | None = None, *, may_rejoin: bool = False
) -> Prepared:
    """`misreadings` lists the faults whose probabilities each shot brings with it.

    `may_rejoin` says that the user did not choose the pieces: stim did, for sinter or for us.
    """

    def heeded(given: Faults, reach: int) -> tuple[Faults, Heralds | None]:
        if settings.heralds == "ignore":
            return given, None
        return without_heralds(given, settings.heralds == "conditional", misreadings, reach)

    if settings.hyperedges == "decode":
        pieces, heralds = heeded(in_edges(faults), ON_EDGES)
        pieces = in_edges(pieces) if heralds else pieces
        # With no ensemble there is only union-find, which needs a graph.
        if not settings.is_union_find and pieces.is_wide and rejoined(pieces).is_wide:
            return Prepared(*heeded(faults, IN_CHANNELS), False)
    else:
        pieces, heralds = heeded(faults, APART if settings.hyperedges == "ignore" else ON_EDGES)
    if settings.hyperedges != "ignore" and pieces.is_wide:
        check_graphlike(rejoined(pieces))
    model = Prepared(pieces, heralds, True)
    if may_rejoin and settings.hyperedges == "decode" and _is_misled(model, settings):
        return Prepared(pieces.whole(), heralds, False)
    return model


def _is_misled(model: Prepared, settings: Settings) -> bool:
    """stim can split a small code's faults into edges, such as Steane's, on which one fault is an error."""
    faults = model.faults
    if model.heralds or settings.is_union_find or faults.probability.max(initial=0) > 0.5:
        return False
    if faults.detectors.shape[1] > _MOST_REJOINED or not is_forced(faults):
        return False
    whole = faults.whole()
    wide = np.flatnonzero((row_sizes(whole.detectors) > 2) & (whole.probability > 0))[:_MOST_TRIED]
    shots, flips = (each[wide].toarray().astype(np.bool_) for each in (whole.detectors, whole.observables))
    predicted = engine_of(model, settings).decode(shots, False, Request(correlated=False)).predictions
    return not np.array_equal(predicted, np.packbits(flips, axis=1, bitorder="little"))
