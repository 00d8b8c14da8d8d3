"""Builds the pipeline for a model. Nothing is sampled, so the model and the settings alone decide."""

import functools
import warnings
from typing import NamedTuple

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.calibration import Calibration
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.engine import GraphEngine
from sinter_coset.decoding.graphlike.harm import harmful_faults
from sinter_coset.decoding.hand_over import Pipeline
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.misfires import Misfires
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import check_graphlike, edges_of_faults, rejoined
from sinter_coset.model.faults import Faults, row_sizes
from sinter_coset.model.heralded import Heralds, without_heralds
from sinter_coset.model.heralds import APART, IN_CHANNELS, ON_EDGES
from sinter_coset.model.limits import MAX_FAULT_SIZE, MAX_TARGETS, check_limit
from sinter_coset.model.pieces import in_edges


class Prepared(NamedTuple):
    faults: Faults  # The faults are in pieces, and are as they would be if no herald fired.
    heralds: Heralds | None
    is_graph: bool  # Shots start on the graph.
    has_edges: bool = True  # The faults can be split into edges, whichever engine decodes them.


def engine_of(
    model: Prepared, settings: Settings, merges_independently: bool = False, open_end: OpenEnd | None = None
) -> Engine:
    engine: Engine
    rest = model.heralds, settings, merges_independently, open_end
    if not model.is_graph:
        check_limit(
            "detectors in one fault", int(row_sizes(model.faults.detectors).max(initial=0)), MAX_FAULT_SIZE
        )
        check_limit("detectors over all its faults", model.faults.detectors.nnz, MAX_TARGETS)
        engine = HypergraphEngine(model.faults, *rest)
    elif settings.keeps_the_graph:
        engine = GraphEngine(edges_of_faults(model.faults, ignore_hyperedges=True), *rest)
    else:
        engine = Pipeline(edges_of_faults(model.faults, ignore_hyperedges=True), *rest)
        engine.hand_on_to(functools.partial(HypergraphEngine, model.faults, *rest))
    if settings.impossible_shots == "guess":
        engine.repair = Misfires(engine).repaired
    return engine


def calibrated_engine(
    faults: Faults, settings: Settings, merges_independently: bool = False, misreadings: Array | None = None
) -> tuple[Engine, Prepared]:
    model = prepared(settings, faults, misreadings)
    engine = engine_of(model, settings, merges_independently)
    engine.calibrated = Calibration(engine, faults)
    return engine, model


def prepared(settings: Settings, faults: Faults, misreadings: Array | None = None) -> Prepared:
    """`misreadings` lists the faults whose probabilities each shot brings with it."""
    graph = _as_graph(settings, faults, misreadings)
    if settings.keeps_the_graph and not graph.has_edges:
        check_graphlike(rejoined(graph.faults))
    if settings.is_union_find:
        _warn_of_harm(graph)
    if graph.has_edges and settings.engine != "hypergraph":
        return graph
    if settings.hyperedges == "ignore":
        faults = faults.keep(row_sizes(faults.detectors) <= 2)
    # Here a herald can be decoded as an ordinary detector, so only a whole erasure channel is taken for one.
    # How stim split a fault is no evidence, unless the probabilities make sense only with heralds.
    whole = faults if graph.heralds and graph.heralds.is_conditional else faults.whole()
    return Prepared(*_heeded(settings, whole, misreadings, IN_CHANNELS), False, graph.has_edges)


def only_graph(faults: Faults, is_conditional: bool) -> Prepared:
    """Returns the graph for a decoder that has no other engine."""
    graph = _as_graph(Settings(heralds="conditional" if is_conditional else "auto"), faults, None)
    if graph.has_edges:
        _warn_of_harm(graph)
    return graph


def _warn_of_harm(graph: Prepared) -> None:
    edges = edges_of_faults(graph.faults, ignore_hyperedges=True)
    _, chances, fails_alone = harmful_faults(GraphEngine(edges, None, Settings(), False, None))
    if fails_alone.any() or chances.sum() > tuning.COMMON_HARM * edges.fault_probability.sum():
        warnings.warn(
            "This decoder needs a graph, and this model's graph costs it some of its distance. Splitting "
            f"harms {len(chances):,} faults. coset_ensemble decodes them whole, with far fewer errors.",
            stacklevel=1,
        )


def _heeded(
    settings: Settings, faults: Faults, misreadings: Array | None, reach: int
) -> tuple[Faults, Heralds | None]:
    if settings.heralds == "ignore":
        return faults, None
    return without_heralds(faults, settings.heralds == "conditional", misreadings, reach)


def _as_graph(settings: Settings, faults: Faults, misreadings: Array | None) -> Prepared:
    """Splits the faults into edges, as far as the settings allow and it can be done."""
    if settings.hyperedges == "ignore":
        return Prepared(*_heeded(settings, faults, misreadings, APART), True)
    pieces, heralds = _heeded(settings, in_edges(faults), misreadings, ON_EDGES)
    pieces = in_edges(pieces) if heralds else pieces
    return Prepared(pieces, heralds, True, not (pieces.is_wide and rejoined(pieces).is_wide))
