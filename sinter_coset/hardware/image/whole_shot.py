"""The memory image: an error model as the tables and sizes that the RTL and its twin both run on."""

import math
from typing import NamedTuple

import numpy as np
import stim

from sinter_coset._numba.jit import Array, Bits, record
from sinter_coset.graph.adjacency import Adjacency, Components, build_adjacency
from sinter_coset.graph.edges import Edges
from sinter_coset.hardware.image import lengths
from sinter_coset.hardware.image.banks import (
    access_turns,
    balanced_banks,
    hashed_banks,
)
from sinter_coset.hardware.image.distance import band_for, banded, distances
from sinter_coset.hardware.image.heralds import Erasures, edges_and_erasures
from sinter_coset.hardware.image.lattice import on_lattice
from sinter_coset.hardware.image.limits import MAX_CHECKS, MAX_DEGREE, check_hardware_size
from sinter_coset.hardware.image.pairs import (
    LINK,
    NO_WITNESS,
    Implications,
    Pairs,
    halves_of,
    implications_of,
    no_pairs,
    pair_tables,
    softened,
    with_heralds,
)
from sinter_coset.hardware.settings import MAX_ROOTS, MAX_TABLE, CoreSettings, HardwareSettings
from sinter_coset.model.limits import check_limit
from sinter_coset.model.stim_model import faults_of_model

NO_VERTEX = -1  # This marks a detector that needs no decoding, an unused slot, or a slot to the boundary.

# This is the version of the rules that turn a model into an image.
RECIPE = 5

DETECTOR = record(
    potential=np.uint64,
    vertex=np.int32,
    check=np.int32,  # Numbers the components that have no boundary, from 1.
)
SLOT = record(
    mask=np.uint64,
    vertex=np.int32,
    length=np.int16,  # The length is in growth steps, and is 0 if the slot is unused.
    weight=np.int16,
    turn=np.int16,
)
VERTEX = record(bank=np.int32, address=np.int32, last_turn=np.int32)


class Sizes(NamedTuple):
    roots: int
    contacts: int
    frontier: int
    checks: int
    observables: int
    # A detection event grows by this much as it arrives, which is too little to adopt any vertex.
    seed_growth: int
    probe: lengths.Probe


class Image(NamedTuple):
    sizes: Sizes
    detectors: Array
    vertices: Array
    slots: Array  # Each vertex has a row of slots, the shortest edge first.
    inverted: Array  # The detectors that faults with p > 1/2 flip, which the sender must flip back.
    presumed_mask: Bits  # Those faults flip these observables.
    pairs: Pairs  # This is empty without reweighting.


def build_image(model: stim.DetectorErrorModel, settings: HardwareSettings) -> Image:
    check_hardware_size(model)
    edges, erasures = edges_and_erasures(faults_of_model(model), settings.heralds, settings.correlated)
    full_edges = edges
    if settings.graph == "paper":
        edges, lattice = on_lattice(full_edges, model)
    adjacency, components = build_adjacency(edges)
    detectors = _detector_table(components)
    slots, slot_edge = _slot_table(adjacency, detectors["vertex"])
    decoded_ends = np.append(components.is_logical, False)[edges.ends].sum(axis=1)
    events = float(erasures.occurring(full_edges) @ decoded_ends)
    if settings.correlated:
        pairs, seed_growth, per_nat = _weigh_with_pairs(edges, erasures, components, slots, slot_edge)
    else:
        pairs, per_nat = no_pairs(), _weigh(edges, slots, slot_edge, settings)
        shortest = int(slots["length"][slot_edge >= 0].min(initial=lengths.MAX_LENGTH))
        seed_growth = lengths.plain_seed_growth(shortest, events / max(1, len(slots)))

    vertices, neighbours = np.zeros(len(slots), VERTEX), slots["vertex"]
    if not settings.bank_hashing:
        vertices["address"] = np.arange(len(slots))
    elif settings.graph == "paper":
        vertices["bank"], vertices["address"] = hashed_banks(lattice[components.is_logical])
    else:
        vertices["bank"], vertices["address"] = balanced_banks(neighbours)
    slots["turn"] = access_turns(vertices["bank"], np.append(vertices["bank"], -1)[neighbours])
    vertices["last_turn"] = slots["turn"].max(axis=1)

    # The tables are for the model's own noise, or for 5% of detectors firing if that is more.
    events = max(events, 0.05 * len(slots))
    checks = int(detectors["check"].max(initial=0))
    check_limit("parts with no boundary, for the hardware", checks, MAX_CHECKS)
    probe = lengths.probe_for(settings.doubt, per_nat, edges)
    sizes = Sizes(
        *table_sizes(events, len(slots), settings), checks, model.num_observables, seed_growth, probe
    )
    return Image(sizes, detectors, vertices, slots, edges.presumed_syndrome, edges.presumed_label, pairs)


def table_sizes(events: float, vertices: int, settings: CoreSettings) -> tuple[int, int, int]:
    """Roots, contacts and frontier entries, for a mean number of detection events."""
    # Events come in twos, which doubles their variance.
    roots = max(2, min(vertices, MAX_ROOTS, math.ceil(events + 6 * math.sqrt(2 * events) + 8)))

    def table(entries: int) -> int:
        return min(MAX_TABLE, (1 << entries.bit_length()) - 1)

    return (
        int(settings.max_roots or roots),
        int(settings.max_contacts or table(6 * roots)),
        int(settings.max_frontier or table(24 * roots)),
    )


def _detector_table(components: Components) -> Array:
    detectors = np.zeros(len(components.number), DETECTOR)
    detectors["potential"] = components.potential
    detectors["vertex"] = np.where(components.is_logical, np.cumsum(components.is_logical) - 1, NO_VERTEX)
    closed = components.is_closed
    detectors["check"][closed] = 1 + np.unique(components.number[closed], return_inverse=True)[1]
    return detectors


def _slot_table(adjacency: Adjacency, vertex_of: Array) -> tuple[Array, Array]:
    """Returns the slots, which have no lengths yet, and the edge in each or -1."""
    vertex_of = np.append(vertex_of, NO_VERTEX)
    owner = np.repeat(vertex_of, np.diff(adjacency.start))
    arcs, owner = adjacency.arcs[owner >= 0], owner[owner >= 0]
    order = np.lexsort((arcs["weight"], owner))
    arcs, owner = arcs[order], owner[order]
    slot = np.arange(len(owner)) - np.searchsorted(owner, owner)
    degree = int(slot.max(initial=0)) + 1
    check_limit("edges at one detector, for the hardware", degree, MAX_DEGREE)

    slots = np.zeros((vertex_of.max() + 1, degree), SLOT)
    slots["vertex"], slot_edge = NO_VERTEX, np.full(slots.shape, -1)
    slots["vertex"][owner, slot], slots["mask"][owner, slot] = vertex_of[arcs["vertex"]], arcs["label"]
    slot_edge[owner, slot] = arcs["edge"]
    return slots, slot_edge


def _weigh(edges: Edges, slots: Array, slot_edge: Array, settings: HardwareSettings) -> float:
    """Fills in lengths and weights, and returns the steps in a nat."""
    used = slot_edge >= 0
    if settings.graph == "paper":
        slots["length"][used], slots["weight"][used] = 2, 1
        return 2 / edges.typical_weight
    scale = lengths.steps_per_edge(edges)
    steps = edges.weight[slot_edge[used]] * scale / edges.typical_weight
    slots["length"][used], slots["weight"][used] = lengths.plain_lengths(steps)
    return scale / edges.typical_weight


def _weigh_with_pairs(
    edges: Edges, erasures: Erasures, components: Components, slots: Array, slot_edge: Array
) -> tuple[Pairs, int, float]:
    """Fills in lengths and weights. Returns the pairs, the seed growth and the steps in a nat."""
    implied, used = (
        implications_of(edges, components.number, components.is_logical, erasures.occurring(edges)),
        slot_edge >= 0,
    )
    erasures = erasures.of_edges(np.append(components.is_logical, False)[edges.ends[:, 0]])
    implied = softened(implied, edges)
    band = band_for(edges, implied, distances(edges, edges.usable))
    steps, seed_growth = lengths.correlated_scale(edges, len(erasures.edge) > 0, band.hold)
    per_nat = steps / lengths.mean_weight(implied.alone[slot_edge[used]], edges.weight[slot_edge[used]])
    implied = banded(implied, edges, band, steps, per_nat)
    alone, given, erased = (
        lengths.half_steps(per_nat * each) for each in (implied.alone, implied.weight, erasures.weight)
    )
    slots["weight"][used] = alone[slot_edge[used]]
    slots["length"][used] = np.maximum(seed_growth + 1, (slots["weight"][used] + 1) // 2)
    useful = given < alone[implied.edge]
    implied = Implications(alone, implied.pair[useful], implied.edge[useful], given[useful])
    pairs = _pairs_of(edges, implied, slot_edge)
    heralds, number = np.unique(erasures.herald, return_inverse=True)
    pairs.witness_of[heralds] = len(pairs.links) + np.arange(len(heralds))
    return with_heralds(pairs, halves_of(number, erasures.edge, erased, slot_edge)), seed_growth, per_nat


def _pairs_of(edges: Edges, implied: Implications, slot_edge: Array) -> Pairs:
    """Either end of a pair may arrive second, so both have a link to it."""
    pair_edges, pair = np.unique(implied.pair, return_inverse=True)
    witnesses, ends = np.unique(edges.ends[pair_edges].ravel(), return_inverse=True)
    witness_of = np.full(edges.num_detectors, NO_WITNESS)
    witness_of[witnesses] = np.arange(len(witnesses))
    links = np.zeros(len(ends), LINK)
    links["witness"] = ends.reshape(-1, 2)[:, ::-1].ravel()
    halves = halves_of(pair, implied.edge, implied.weight, slot_edge)
    return pair_tables(witness_of, ends, links, np.arange(len(ends)) // 2, halves, slot_edge.shape[1])
