"""A periodic model as one layer of sites, and the kinds of edge between them.

A *site* is a detector's place in a middle round. An edge belongs to the layer of its later end.
"""

from typing import NamedTuple, NoReturn

import numpy as np
import scipy.optimize
import scipy.sparse

from sinter_coset._numba.jit import Array, record
from sinter_coset.graph.edges import Edges
from sinter_coset.hardware.image.heralds import Erasures
from sinter_coset.model.limits import check_limit
from sinter_coset.model.rounds import (
    END_LAYERS,
    MAX_REACH,
    MAX_ROUND_DETECTORS,
    Excerpt,
    Rounds,
    candidate_rounds,
    time_steps,
)

NO_SITE = -1  # The boundary has this for its site.
_FEW_DETECTORS = 64

KIND = record(near=np.int64, far=np.int64, back=np.int64, mask=np.uint64)  # `far` is `back` layers earlier.


class Layers(NamedTuple):
    rounds: Rounds
    total: int
    middle: int  # The layer that stands for all the middle ones.
    layer: Array  # Each detector lies in one layer.
    site: Array
    kinds: Array
    kind: Array  # Each edge has a kind, or -1 if it explains no detection event.
    edge_layer: Array


def layers_of(excerpt: Excerpt, edges: Edges, erasures: Erasures) -> Layers:
    # A herald is tied to its edges, so that it must repeat as they do, and falls in their round if it can.
    ties = np.sort(np.column_stack([erasures.herald, edges.ends[erasures.edge, 0]]))
    ends = np.concatenate([edges.ends[edges.usable], ties])
    label, reasons = np.append(edges.label[edges.usable], np.zeros(len(ties), np.uint64)), []
    for rounds in candidate_rounds(excerpt, ends, label, len(ties) > 0):
        layers = _divided(edges, rounds)
        reasons.append(_objection(layers) or _stray_herald(layers, erasures))
        if not reasons[-1]:
            return layers
    if halves := _halves(excerpt, edges):
        return _divided(edges, halves)
    if len(ties) and erasures.herald.min() > edges.ends[erasures.edge, 0].max():
        raise ValueError(
            "The stream decoder takes each herald with its own round, and this model numbers them all at the "
            f"end, from D{erasures.herald.min()}. Renumber the detectors, in the model and in the shots: put "
            "each round's heralds, in their present order, just before that round's other detectors. "
            "Or use coset_ensemble_hw_correlated (--correlated), which takes any numbering."
        )
    if not reasons and (count := edges.num_detectors) > 3 * MAX_ROUND_DETECTORS:
        sizes = np.diff([0, *time_steps(excerpt.model), count])
        span = int(np.diff(edges.ends[edges.ends[:, 1] < count]).max(initial=0))
        widest = int(np.median(sizes)) if len(sizes) > 1 else span // MAX_REACH
        check_limit("detectors in a round, for the stream decoder", widest, MAX_ROUND_DETECTORS)
        refuse(f"have at most {MAX_ROUND_DETECTORS:,} detectors each. No two such rounds here have one graph")
    refuse(reasons[0] if reasons else "no two in the middle of this one have the same graph")


def _halves(excerpt: Excerpt, edges: Edges) -> Rounds | None:
    """A model that is too short to repeat is a first round and a last."""
    count, steps = edges.num_detectors, time_steps(excerpt.model)
    span = int(np.diff(edges.ends[edges.ends[:, 1] < count]).max(initial=0))
    is_short = len(steps) < 4 if len(steps) else count <= max(_FEW_DETECTORS, 4 * span)
    first = int(steps[len(steps) // 2]) if len(steps) else count // 2
    widest = max(first, count - first)
    if is_short and not excerpt.cuts and widest <= MAX_ROUND_DETECTORS:
        return Rounds(first, widest, count - first)
    return None


def refuse(reason: str) -> NoReturn:
    raise ValueError(
        f"The stream decoder needs a model whose rounds repeat, and {reason}. Use the whole-shot decoder: "
        "coset_ensemble_hw_correlated, or --correlated in place of --stream."
    )


def _divided(edges: Edges, rounds: Rounds) -> Layers:
    count = rounds.count(edges.num_detectors)
    middle = min(count - 2, count // 2)
    layer, site = np.divmod(np.arange(edges.num_detectors) + rounds.middle - rounds.first, rounds.middle)
    inner = edges.ends[edges.usable & (edges.ends[:, 1] < edges.num_detectors)]
    if count > 2:
        site[layer == 0] = _matching_sites(inner, layer, site, 0, middle - 1)
        site[layer == count - 1] = _matching_sites(inner[:, ::-1], layer, site, count - 1, middle)

    early, late = edges.ends[edges.usable].T
    to_boundary = late == edges.num_detectors
    late = np.where(to_boundary, early, late)
    found = np.zeros(len(late), KIND)
    found["back"], found["mask"] = layer[late] - layer[early], edges.label[edges.usable]
    ends = np.column_stack([np.where(to_boundary, NO_SITE, site[early]), site[late]])
    found["far"], found["near"] = np.where(found["back"][:, None] == 0, np.sort(ends), ends).T
    kind, edge_layer = np.full((2, len(edges.ends)), -1)
    kinds, kind[edges.usable] = np.unique(found, return_inverse=True)
    edge_layer[edges.usable] = layer[late]
    return Layers(rounds, count, middle, layer, site, kinds, kind, edge_layer)


def _matching_sites(arcs: Array, layer: Array, site: Array, end: int, like: int) -> Array:
    """Gives each detector of an end layer the site that has the most of its neighbours in the next layer.

    Any choice decodes correctly. A good one needs no slots beyond those of the middle.
    """
    num_sites = int(site.max()) + 1

    def neighbours(of: int) -> scipy.sparse.csr_array:
        near, far = arcs[(layer[arcs[:, 0]] == of) & (abs(layer[arcs[:, 1]] - of) == 1)].T
        place = near - np.searchsorted(layer, of)
        return scipy.sparse.csr_array(
            (np.ones(len(near)), (place, site[far])), (np.sum(layer == of), num_sites)
        )

    own, usual = neighbours(end), neighbours(like)
    shared = (own @ usual.T).toarray()
    # Among equals, the site with the fewest other neighbours is best.
    return scipy.optimize.linear_sum_assignment(shared - 1e-3 * usual.sum(axis=1), maximize=True)[1]  # type: ignore[no-any-return]


def _objection(layers: Layers) -> str:
    reach, used = int(layers.kinds["back"].max(initial=0)), layers.kind >= 0
    if reach > MAX_REACH:
        return f"an edge of this one spans {reach} rounds, where the limit is {MAX_REACH}"
    places = layers.edge_layer[used], layers.kind[used]
    is_there = scipy.sparse.csr_array((np.ones(used.sum(), bool), places), (layers.total, len(layers.kinds)))
    for layer in range(END_LAYERS, layers.total - END_LAYERS):
        if (is_there[[layer]] != is_there[[layers.middle]]).nnz:
            return f"this one's graph changes further than {END_LAYERS} rounds from its ends (round {layer})"
    return ""


def _stray_herald(layers: Layers, erasures: Erasures) -> str:
    """The middle layer's heralds serve for all but the end layers, so each must resemble its counterpart."""
    layer, kind = layers.layer[erasures.herald], layers.kind[erasures.edge]
    rows = np.column_stack([layers.site[erasures.herald], kind, layers.edge_layer[erasures.edge] - layer])
    shape = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    is_served = (layer > 0) & (layer < layers.total - 1)
    is_served &= np.isin(kind, layers.kind[layers.edge_layer == layers.middle])
    resembling = erasures.herald[np.isin(shape, shape[layer == layers.middle])]
    strays = np.setdiff1d(erasures.herald[is_served], resembling)
    return f"the herald D{strays[0]} is unlike the one in its place in a middle round" if len(strays) else ""
