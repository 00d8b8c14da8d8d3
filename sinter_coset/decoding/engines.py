"""Chooses the engine for a model."""

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.correlated.engine import GraphEngine
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import edges_of_faults
from sinter_coset.model.faults import Faults
from sinter_coset.model.heralded import without_heralds
from sinter_coset.model.pieces import in_edges


def engine_for(
    settings: Settings, merges_independently: bool, faults: Faults, misreadings: Array | None = None
) -> GraphEngine:
    """`misreadings` lists the faults whose probabilities each shot brings with it."""
    heralds, ignores = None, settings.hyperedges == "ignore"
    faults = faults if ignores else in_edges(faults)
    if settings.heralds != "ignore":
        faults, heralds = without_heralds(faults, settings.heralds == "conditional", misreadings, not ignores)
    return GraphEngine(
        edges_of_faults(faults, ignore_hyperedges=ignores), heralds, settings, merges_independently
    )
