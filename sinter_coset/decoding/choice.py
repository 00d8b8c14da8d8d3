"""The one rule that chooses an engine, from the model and the settings alone.

1. A model whose faults cannot be split into edges goes to the hypergraph engine.
2. If each basis is truly a graph, matching keeps the distance, and the plain decoder stays on the graph.
3. If not, a model that is small enough for the exact table gets that.
4. Otherwise, and whenever correlations are asked for, a short seeded trial counts the graph engine's
   avoidable failures. If there are too many, the model goes to the hypergraph engine.
"""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.graphlike.engine import GraphEngine
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
from sinter_coset.decoding.hypergraph.exact import is_small
from sinter_coset.decoding.misfires import Misfires
from sinter_coset.decoding.settings import Settings
from sinter_coset.decoding.trial import Judge, Noise, noise_that_fails
from sinter_coset.graph.edges import check_graphlike, edges_of_faults, rejoined
from sinter_coset.model.faults import Faults, row_sizes
from sinter_coset.model.heralded import Heralds, without_heralds
from sinter_coset.model.heralds import APART, IN_CHANNELS, ON_EDGES
from sinter_coset.model.pieces import in_edges, wide_in_one_part
from sinter_coset.model.stretch import short_stretch

# The graph is given up if more than this share of its failures are avoidable. The correlated names promise
# the fewest errors. The plain names promise speed too, and leave the graph only if it costs the code its
# distance.
_MOST_AVOIDABLE = {True: 1 / 12, False: 1 / 3}
_MOST_FAILURES = 100  # A trial that is still close ends after this many.
_FAULTS_PER_BATCH = 10_000  # This bounds its time on a large code, where it sees fewer failures.


class Prepared(NamedTuple):
    faults: Faults  # The faults are in pieces, and are as they would be if no herald fired.
    heralds: Heralds | None
    is_graph: bool
    reason: str = ""  # This says why, as a sentence.
    has_edges: bool = True  # The faults can be split into edges, whichever engine decodes them.


def engine_of(
    model: Prepared, settings: Settings, merges_independently: bool = False, open_end: OpenEnd | None = None
) -> Engine:
    engine: Engine
    if model.is_graph:
        edges = edges_of_faults(model.faults, ignore_hyperedges=True)
        engine = GraphEngine(edges, model.heralds, settings, merges_independently, open_end)
    else:
        engine = HypergraphEngine(model.faults, model.heralds, settings, merges_independently, open_end)
    if settings.impossible_shots == "guess":
        engine.repair = Misfires(engine).repaired
    return engine


def prepared(
    settings: Settings, faults: Faults, misreadings: Array | None = None, *, is_graph: bool | None = None
) -> Prepared:
    """Applies the rule. `misreadings` lists the faults whose probabilities each shot brings with it.

    `is_graph` stands in for the trial, for a variant of a model that has had one.
    """
    graph = _as_graph(settings, faults, misreadings)
    is_free = settings.hyperedges == "decode" and settings.engine != "graph" and not settings.is_union_find
    if not (graph.has_edges or is_free):
        check_graphlike(rejoined(graph.faults))
    if not graph.has_edges:
        is_graph, reason = False, "Some faults cannot be split into edges."
    elif settings.engine == "hypergraph" or not is_free:
        is_graph, reason = settings.engine != "hypergraph", "The settings ask for it."
    elif is_graph is None:
        is_graph, reason = _judged(settings, faults, graph)
    else:
        reason = ""
    if settings.is_union_find:
        only_graph(faults, settings.heralds == "conditional")
    if is_graph:
        return graph._replace(reason=reason)
    if settings.hyperedges == "ignore":
        faults = faults.keep(row_sizes(faults.detectors) <= 2)
    # Here a herald can be decoded as an ordinary detector, so only a whole erasure channel is taken for one.
    # How stim split a fault is no evidence, unless the user has said that the model has heralds.
    whole = faults if settings.heralds == "conditional" else faults.whole()
    return Prepared(*_heeded(settings, whole, misreadings, IN_CHANNELS), False, reason, graph.has_edges)


def only_graph(faults: Faults, is_conditional: bool) -> Prepared:
    """Returns the graph for a decoder that has no other engine, with a warning if that costs distance.

    Python shows each such warning once.
    """
    settings = Settings(heralds="conditional" if is_conditional else "auto")
    graph = _as_graph(settings, faults, None)
    if graph.has_edges and not (verdict := _judged(settings, faults, graph, False))[0]:
        warnings.warn(
            f"This decoder needs a graph, and this model's graph costs it some of its distance. {verdict[1]} "
            "coset_ensemble decodes the faults whole, with far fewer errors.",
            stacklevel=1,
        )
    return graph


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
    if settings.hyperedges == "refuse":
        pieces, heralds = _heeded(settings, faults, misreadings, ON_EDGES)
    else:
        pieces, heralds = _heeded(settings, in_edges(faults), misreadings, ON_EDGES)
        pieces = in_edges(pieces) if heralds else pieces
    return Prepared(pieces, heralds, True, has_edges=not (pieces.is_wide and rejoined(pieces).is_wide))


def _judged(settings: Settings, faults: Faults, graph: Prepared, has_choice: bool = True) -> tuple[bool, str]:
    """Returns whether the graph engine can be trusted with the model, and why."""
    is_joint = np.bincount(graph.faults.piece_fault, minlength=len(faults.probability)) > 1
    is_wide = wide_in_one_part(graph.faults) if is_joint.any() else is_joint
    if not (is_wide.any() or (settings.correlated and is_joint.any())):
        return True, "Each basis is a graph."
    if has_choice and is_wide.any() and not graph.heralds and is_small(faults):
        return False, "Its bases are not graphs, and it is small enough to decode exactly."
    if settings.heralds == "conditional" and graph.heralds:
        return True, "Conditional heralds need the graph's edges, and cannot be sampled for a trial."
    interest = faults.probability * (is_wide if is_wide.any() else is_joint)[: len(faults.probability)]
    faults = short_stretch(faults, interest)
    noise = Noise(faults)
    engine = _graph_engine(noise, settings, False)
    if is_wide.any() and _fails_on_one_fault(noise, engine):
        return False, "Single faults would make over a tenth of the errors of matching."
    limit = _MOST_AVOIDABLE[bool(settings.correlated)]
    # Lost distance shows best in weak noise, but strong noise fails in fewer shots.
    failing = (0.03, 0.08) if is_wide.any() else (0.1, 0.25)
    noise = Noise(faults, noise_that_fails(noise, engine, False, *failing))
    avoidable, failures = _trial(noise, _graph_engine(noise, settings, True), limit)
    # One or two failures are no evidence, so the count must pass the limit by one.
    is_sound = avoidable <= limit * failures + 1
    return is_sound, f"In a trial, {avoidable} of the graph engine's {failures} failures were avoidable."


def _graph_engine(noise: Noise, settings: Settings, correlated: bool) -> Engine:
    """The trial judges the graph and not the other settings, so it takes their defaults."""
    usual = Settings(correlated=correlated, heralds=settings.heralds)
    return engine_of(_as_graph(usual, noise.given, None), usual)


def _fails_on_one_fault(noise: Noise, engine: Engine) -> bool:
    """Returns whether single faults make over a tenth of matching's errors.

    Stronger noise would hide them.
    """
    rates = noise.rates * (row_sizes(noise.faults.detectors) > 2)
    likeliest = np.argsort(-rates, kind="stable")[: min(np.count_nonzero(rates), 2000)]
    singles = scipy.sparse.eye_array(len(rates), dtype=np.uint8, format="csr")[likeliest]
    failures = Judge(noise, engine, False).failures(singles)
    rate = sum(noise.rates[each.truth].sum() for each in failures if each.is_avoidable())
    return bool(rate) and 10 * rate * 2000 > noise.failing(engine, noise.sample(2000, (2,)), False).shape[0]


def _trial(noise: Noise, engine: Engine, limit: float) -> tuple[int, int]:
    """Counts the correlated engine's avoidable failures and all its failures, until the share is clear."""
    batch = int(np.clip(_FAULTS_PER_BATCH / max(1, noise.rates.sum()), 4, 128))
    judge, avoidable, failures = Judge(noise, engine, True), 0, 0
    for number in range(32):
        # The correlated decoder seldom fails where matching does not, and it is far slower.
        found = judge.failures(noise.failing(engine, noise.sample(batch, (1, number)), False))
        avoidable += sum(failure.is_avoidable() for failure in found)
        failures += len(found)
        expected = limit * failures
        # Going on is cheap beside a wrong choice, but most models are sound and must be quick to build.
        if avoidable <= expected / 2 - 1 or avoidable >= expected + 6 or failures >= _MOST_FAILURES:
            break
    return avoidable, failures
