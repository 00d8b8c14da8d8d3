"""The stream decoder's image. Its structure depends on the graph alone, so that weights can be reloaded."""

import zlib
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, record
from sinter_coset.graph.adjacency import build_adjacency
from sinter_coset.hardware.image import lengths
from sinter_coset.hardware.image.banks import depth_for, rank_in_bank
from sinter_coset.hardware.image.colouring import periodic_colouring
from sinter_coset.hardware.image.distance import band_for, banded, distances
from sinter_coset.hardware.image.heralds import Erasures, edges_and_erasures
from sinter_coset.hardware.image.layers import NO_SITE, Layers, layers_of, refuse
from sinter_coset.hardware.image.limits import MAX_DEGREE, MAX_OBSERVABLES
from sinter_coset.hardware.image.pairs import (
    LINK,
    NO_WITNESS,
    HalfEdges,
    Implications,
    Pairs,
    halves_of,
    implications_of,
    pair_tables,
    softened,
    with_heralds,
)
from sinter_coset.hardware.image.pooling import pooled
from sinter_coset.hardware.image.whole_shot import (
    DETECTOR,
    NO_VERTEX,
    SLOT,
    VERTEX,
    Image,
    Sizes,
    table_sizes,
)
from sinter_coset.hardware.settings import MAX_HOLD, StreamSettings
from sinter_coset.model.limits import check_limit
from sinter_coset.model.rounds import END_LAYERS, NUM_TEMPLATES, Excerpt, Rounds
from sinter_coset.model.stim_model import faults_of_model

FIRST, MIDDLE, LAST = range(3)  # These are the kinds of round.
MOST_IN_BATCH = 4  # Rounds that may enter between two runs of the core.
_LEAST_HOLD = 3
_LEAST_SHARE_FIRING = 0.015  # The tables have room for this much noise, whatever the model's.

INPUT = record(vertex=np.int32, witness=np.int32)


class Shape(NamedTuple):
    hold: int  # A cluster retires once its newest event is so many rounds old.
    reach: int  # An edge spans at most this many layers.
    ahead: int  # An edge or a pair touches at most this many layers beyond the newest.
    behind: int
    ring: int  # The ring holds this many layers.
    backlog: int  # The backlog holds this many entries.
    banks: int
    stride: int  # What each layer adds to a site's bank.
    steps: float  # A typical edge is this many growth steps long.


class StreamImage(NamedTuple):
    shape: Shape
    rounds: Rounds
    inputs: Array  # Each kind of round has a row, with an entry for each bit of its beats.
    slots: Array  # These are the slots of one layer, with no lengths.
    slot_layers: Array  # How many layers on each slot's neighbour is.
    # The first layers, the middle one and the last ones each have a template, of vertices by slots.
    weights: Array
    ring: Image  # This is the whole ring, as the core sees it.


def build_stream_image(excerpt: Excerpt, settings: StreamSettings, steps: float | None = None) -> StreamImage:
    """`steps` keeps the scale of an existing design."""
    check_limit("observables, for the hardware", excerpt.model.num_observables, MAX_OBSERVABLES)
    edges, erasures = edges_and_erasures(faults_of_model(excerpt.model), settings.heralds, True)
    layers = layers_of(excerpt, edges, erasures)
    if edges.presumed.any() and layers.total > 2:
        refuse("takes no fault above p = 1/2, which this one has")
    part = build_adjacency(edges)[1].number
    is_decoded = np.isin(part, part[edges.ends[edges.usable & (edges.label != 0), 0]])
    decoded_edges = np.flatnonzero(edges.usable & np.append(is_decoded, False)[edges.ends[:, 0]])
    vertex_of = np.full(layers.rounds.middle + 1, NO_VERTEX)  # The last is for NO_SITE.
    sites = np.unique(layers.site[is_decoded])
    vertex_of[sites] = np.arange(len(sites))
    slots, slot_layers, slot_kind = _slot_table(layers, np.unique(layers.kind[decoded_edges]), vertex_of)

    # Pairs come from a middle round, so a model with none has none.
    implied = implications_of(edges, part * (layers.total > 2), is_decoded, erasures.occurring(edges))
    erasures = erasures.of_edges(np.append(is_decoded, False)[edges.ends[:, 0]])
    implied = softened(implied, edges)
    code_distances = distances(edges, layers.edge_layer == layers.middle)
    hold = int(settings.hold_rounds or min(MAX_HOLD, max([_LEAST_HOLD, *code_distances])))
    edges, implied = pooled(layers, edges, implied, hold)
    usual = decoded_edges[layers.edge_layer[decoded_edges] == layers.middle]
    in_middle = edges._replace(weight=np.where(layers.edge_layer == layers.middle, edges.weight, np.inf))
    band = band_for(in_middle, implied, code_distances)
    own_steps, seed_growth = lengths.correlated_scale(in_middle, len(erasures.edge) > 0, band.hold)
    steps = steps or own_steps
    per_nat = steps / lengths.mean_weight(implied.alone[usual], edges.weight[usual])
    implied = banded(implied, edges, band, steps, per_nat)
    by_layer = np.zeros((layers.total, len(layers.kinds) + 1), np.int16)  # The last is for an unused slot.
    by_layer[layers.edge_layer[decoded_edges], layers.kind[decoded_edges]] = lengths.half_steps(
        per_nat * implied.alone[decoded_edges]
    )
    weights = np.ascontiguousarray(by_layer[_template_layers(layers)][:, slot_kind])
    pairs = _pairs_of(
        layers,
        implied._replace(weight=lengths.half_steps(per_nat * implied.weight)),
        slot_kind,
        slot_layers,
    )
    inputs = _input_table(layers, is_decoded, vertex_of, pairs.witness_of)
    erasures = erasures._replace(weight=lengths.half_steps(per_nat * erasures.weight))
    pairs = with_heralds(
        pairs, _heralds_of(layers, erasures, inputs, len(pairs.links), slot_kind, slot_layers)
    )

    reach = int(layers.kinds["back"].max(initial=0))
    ahead = max(1, reach, int(pairs.lanes["layer"].max()))
    behind = max(reach, -int(pairs.lanes["layer"].min()))
    points = _points(excerpt, layers, sites, len(slots))
    banks, stride, colour, slots["turn"] = periodic_colouring(slots["vertex"], slot_layers, points)
    # Enough for a chain of clusters as long again as the hold, and for the banks to come round with it.
    ring = max(banks, 1 << (2 * hold + 2 * MOST_IN_BATCH + ahead - 1).bit_length())
    beats = -(-layers.rounds.middle // 64)
    backlog = 1 << (int(settings.max_backlog) * beats + 2 * (beats + 1) - 1).bit_length()
    shape = Shape(hold, reach, ahead, behind, ring, backlog, banks, stride, float(steps))

    firing = float(erasures.occurring(edges)[usual] @ (edges.ends[usual] < edges.num_detectors).sum(axis=1))
    events = max(firing, _LEAST_SHARE_FIRING * len(slots)) * (hold + MOST_IN_BATCH + 1)
    probe = lengths.probe_for(settings.doubt, per_nat, edges)
    sizes = Sizes(
        *table_sizes(events, ring * len(slots), settings), 0, edges.num_observables, seed_growth, probe
    )
    graph = _ring_image(shape, sizes, slots, colour, pairs)
    if edges.presumed.any():
        graph = graph._replace(inverted=edges.presumed_syndrome, presumed_mask=edges.presumed_label)
    return StreamImage(shape, layers.rounds, inputs, slots, slot_layers, weights, graph)


def graph_key(image: StreamImage) -> int:
    """A checksum of all that a register image cannot change."""
    pairs = image.ring.pairs
    tables = [
        image.rounds,
        *(image.inputs[field] for field in ("vertex", "witness")),
        *(image.slots[field] for field in ("vertex", "mask")),
        image.slot_layers,
        *(image.ring.vertices[field][: len(image.slots)] for field in ("bank", "address")),
        *(pairs.links[field] for field in ("witness", "layer", "first_row", "rows")),
        *(pairs.lanes[field] for field in ("vertex", "layer")),
        [image.ring.sizes.observables],
    ]
    return zlib.crc32(b"".join(np.asarray(table).astype("<i8").tobytes() for table in tables))


def _slot_table(layers: Layers, decoded_kinds: Array, vertex_of: Array) -> tuple[Array, Array, Array]:
    """Returns the slots, the layers on to each neighbour, and the kind of edge in each or -1."""
    kinds = layers.kinds[decoded_kinds]
    has_far = kinds["far"] != NO_SITE
    kind = np.concatenate([decoded_kinds, decoded_kinds[has_far]])
    owner = vertex_of[np.concatenate([kinds["near"], kinds["far"][has_far]])]
    far = vertex_of[np.concatenate([kinds["far"], kinds["near"][has_far]])]
    step = np.concatenate([-kinds["back"], kinds["back"][has_far]])
    slot = rank_in_bank(owner, np.lexsort((far, step, abs(step))))
    degree = int(slot.max(initial=0)) + 1
    check_limit("edges at one detector, for the hardware", degree, MAX_DEGREE)
    slots = np.zeros((max(1, vertex_of.max() + 1), degree), SLOT)
    slot_layers, slot_kind = np.zeros(slots.shape, np.int64), np.full(slots.shape, -1)
    slots["vertex"] = NO_VERTEX
    slots["vertex"][owner, slot], slots["mask"][owner, slot] = far, layers.kinds["mask"][kind]
    slot_layers[owner, slot], slot_kind[owner, slot] = step, kind
    return slots, slot_layers, slot_kind


def _template_layers(layers: Layers) -> Array:
    """Each template's layer. Those that a short model does not reach copy its middle."""
    chosen = np.full(NUM_TEMPLATES, layers.middle)
    for layer in range(layers.total):
        age = layers.total - 1 - layer
        if age < min(END_LAYERS, layer):
            chosen[-1 - age] = layer
        elif layer < END_LAYERS:
            chosen[layer] = layer
    return chosen


def _pairs_of(layers: Layers, implied: Implications, slot_kind: Array, slot_layers: Array) -> Pairs:
    """The middle layer's pairs serve for every layer."""
    kept = layers.edge_layer[implied.pair] == layers.middle
    pair_kinds, pair = np.unique(layers.kind[implied.pair[kept]], return_inverse=True)
    kinds, edge = layers.kinds[pair_kinds], implied.edge[kept]
    witnesses = np.union1d(kinds["near"], kinds["far"])
    witness_of = np.full(layers.rounds.middle, NO_WITNESS)
    witness_of[witnesses] = np.arange(len(witnesses))
    # Within a round either end may come second.
    level = np.flatnonzero(kinds["back"] == 0)
    link_pair = np.concatenate([np.arange(len(kinds)), level])
    links = np.zeros(len(link_pair), LINK)
    links["witness"] = witness_of[np.concatenate([kinds["far"], kinds["near"][level]])]
    links["layer"] = -kinds["back"][link_pair]
    owner = witness_of[np.concatenate([kinds["near"], kinds["far"][level]])]

    ahead = layers.edge_layer[edge] - layers.middle
    halves = halves_of(pair, layers.kind[edge], implied.weight[kept], slot_kind, ahead, slot_layers)
    return pair_tables(witness_of, owner, links, link_pair, halves, slot_kind.shape[1])


def _heralds_of(
    layers: Layers, erasures: Erasures, inputs: Array, first: int, slot_kind: Array, slot_layers: Array
) -> HalfEdges:
    """Numbers the heralds in `inputs` from the witness `first`, and returns what they write.

    The middle layer's heralds serve for every round but the first and the last. They also write the kinds of
    edge that only the rounds near an end have.
    """
    layer, kind = layers.layer[erasures.herald], layers.kind[erasures.edge]
    kind_of_round, bit = (each[erasures.herald] for each in _input_places(layers))
    is_usual = np.isin(kind, layers.kind[layers.edge_layer == layers.middle])
    is_kept = (kind_of_round != MIDDLE) | (layer == layers.middle) | ~is_usual
    ahead = layers.edge_layer[erasures.edge] - layer
    rows = np.column_stack([kind_of_round * inputs.shape[1] + bit, kind, ahead])
    rows, index = np.unique(rows[is_kept], axis=0, return_index=True)
    places, number = np.unique(rows[:, 0], return_inverse=True)
    inputs["witness"][np.divmod(places, inputs.shape[1])] = first + np.arange(len(places))
    return halves_of(number, rows[:, 1], erasures.weight[is_kept][index], slot_kind, rows[:, 2], slot_layers)


def _points(excerpt: Excerpt, layers: Layers, sites: Array, count: int) -> Array:
    """The sites' first two coordinates, which are 0 if the model has none."""
    detectors = (np.searchsorted(layers.layer, layers.middle) + sites).tolist()
    declared, points = excerpt.model.get_detector_coordinates(detectors), np.zeros((count, 2))
    for index, detector in enumerate(detectors):
        points[index] = [*declared[detector], 0, 0][:2]
    return points


def _input_table(layers: Layers, is_decoded: Array, vertex_of: Array, witness_of: Array) -> Array:
    inputs = np.full((3, 64 * -(-layers.rounds.middle // 64)), np.array((NO_VERTEX, NO_WITNESS), INPUT))
    kind, bit = _input_places(layers)
    inputs["vertex"][kind[is_decoded], bit[is_decoded]] = vertex_of[layers.site[is_decoded]]
    inputs["witness"][kind, bit] = witness_of[layers.site]
    return inputs


def _input_places(layers: Layers) -> tuple[Array, Array]:
    """Returns each detector's kind of round, and its bit in that round's packet."""
    kind = np.where(layers.layer == 0, FIRST, np.where(layers.layer == layers.total - 1, LAST, MIDDLE))
    return kind, np.arange(len(kind)) - np.searchsorted(layers.layer, layers.layer)


def _ring_image(shape: Shape, sizes: Sizes, slots: Array, colour: Array, pairs: Pairs) -> Image:
    """The twin fills in its slots as the rounds pass. A beat of a replay is a vertex."""
    layer, vertices = np.arange(shape.ring)[:, None], np.zeros((shape.ring, len(slots)), VERTEX)
    vertices["bank"] = (colour + shape.stride * layer) % shape.banks
    vertices["address"] = layer * depth_for(len(slots), shape.banks) + rank_in_bank(colour)
    vertices["last_turn"] = slots["turn"].max(axis=1)
    detectors = np.zeros(vertices.size, DETECTOR)
    detectors["vertex"] = np.arange(vertices.size)
    ring_slots = np.zeros((vertices.size, slots.shape[1]), SLOT)
    return Image(sizes, detectors, vertices.ravel(), ring_slots, np.zeros(0, np.bool_), ZERO, pairs)
