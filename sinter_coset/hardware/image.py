"""The memory image: an error model as the tables and sizes that the RTL and its twin both run on."""

import math
from typing import NamedTuple

import numpy as np
import stim

from sinter_coset._numba.jit import Array, Bits, record
from sinter_coset.graph.adjacency import Adjacency, Components, build_adjacency
from sinter_coset.graph.edges import Edges, edges_of_faults
from sinter_coset.graph.limits import check_limit
from sinter_coset.graph.stim_model import faults_of_model
from sinter_coset.hardware.banks import MAX_BANKS, access_turns, coloured_banks, hashed_banks
from sinter_coset.hardware.lattice import on_lattice
from sinter_coset.hardware.limits import MAX_CHECKS, MAX_DEGREE, check_hardware_size
from sinter_coset.hardware.settings import MAX_ROOTS, MAX_TABLE, HardwareSettings

NO_VERTEX = -1  # For a detector that needs no decoding, an unused slot, or a slot to the boundary.

_STEPS_PER_EDGE = 6  # The growth length of a typical edge. More steps are more accurate, and slower.
_MAX_LENGTH = 15
_WEIGHTS_PER_STEP = 2

DETECTOR = record(
    potential=np.uint64,
    vertex=np.int32,
    check=np.int32,  # Numbers the components that have no boundary, from 1.
)
SLOT = record(
    mask=np.uint64,
    vertex=np.int32,
    length=np.int16,  # In growth steps; 0 if the slot is unused.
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
    seed_growth: int  # What a detection event grows by as it arrives: too little to adopt any vertex.


class Image(NamedTuple):
    sizes: Sizes
    detectors: Array
    vertices: Array
    slots: Array  # Vertices by slots, the shortest edge first.
    inverted: Array  # The detectors that faults with p > 1/2 flip, which the sender must flip back.
    presumed_mask: Bits  # The observables that those faults flip.


def build_image(model: stim.DetectorErrorModel, settings: HardwareSettings) -> Image:
    check_hardware_size(model)
    edges = full_edges = edges_of_faults(faults_of_model(model))
    if settings.graph == "paper":
        edges, lattice = on_lattice(full_edges, model)
    adjacency, components = build_adjacency(edges)
    detectors = _detector_table(components)
    slots = _slot_table(edges, adjacency, detectors["vertex"], unit_weights=settings.graph == "paper")

    vertices = np.zeros(len(slots), VERTEX)
    if settings.graph == "paper" and settings.bank_hashing:
        vertices["bank"], vertices["address"] = hashed_banks(lattice[components.is_logical])
    else:
        vertices["bank"], vertices["address"] = coloured_banks(
            slots["vertex"], MAX_BANKS if settings.bank_hashing else 1
        )
    slots["turn"] = access_turns(vertices["bank"], slots["vertex"])
    vertices["last_turn"] = slots["turn"].max(axis=1)

    roots, contacts, frontier = _default_sizes(full_edges, components.is_logical, slots)
    sizes = Sizes(
        roots=int(settings.max_roots or roots),
        contacts=int(settings.max_contacts or contacts),
        frontier=int(settings.max_frontier or frontier),
        checks=int(detectors["check"].max(initial=0)),
        observables=model.num_observables,
        seed_growth=int(slots["length"][slots["length"] > 0].min(initial=_MAX_LENGTH)) // 2,
    )
    check_limit("parts with no boundary, for the hardware", sizes.checks, MAX_CHECKS)
    presumed_mask = np.bitwise_xor.reduce(edges.label[edges.presumed])
    return Image(sizes, detectors, vertices, slots, edges.presumed_syndrome, presumed_mask)


def _detector_table(components: Components) -> Array:
    detectors = np.zeros(len(components.number), DETECTOR)
    detectors["potential"] = components.potential
    detectors["vertex"] = np.where(components.is_logical, np.cumsum(components.is_logical) - 1, NO_VERTEX)
    closed = components.is_closed
    detectors["check"][closed] = 1 + np.unique(components.number[closed], return_inverse=True)[1]
    return detectors


def _slot_table(edges: Edges, adjacency: Adjacency, vertex_of: Array, *, unit_weights: bool) -> Array:
    vertex_of = np.append(vertex_of, NO_VERTEX)
    owner = np.repeat(vertex_of, np.diff(adjacency.start))
    arcs, owner = adjacency.arcs[owner >= 0], owner[owner >= 0]
    order = np.lexsort((arcs["weight"], owner))
    arcs, owner = arcs[order], owner[order]
    slot = np.arange(len(owner)) - np.searchsorted(owner, owner)
    degree = int(slot.max(initial=0)) + 1
    check_limit("edges at one detector, for the hardware", degree, MAX_DEGREE)

    steps = np.minimum(arcs["weight"] * _STEPS_PER_EDGE / edges.typical_weight, _MAX_LENGTH)
    slots = np.zeros((vertex_of.max() + 1, degree), SLOT)
    slots["vertex"] = NO_VERTEX
    slots["vertex"][owner, slot], slots["mask"][owner, slot] = vertex_of[arcs["vertex"]], arcs["label"]
    slots["length"][owner, slot] = 2 if unit_weights else np.maximum(2, steps.round())
    slots["weight"][owner, slot] = 1 if unit_weights else np.maximum(1, (_WEIGHTS_PER_STEP * steps).round())
    return slots


def _default_sizes(edges: Edges, is_decoded: Array, slots: Array) -> tuple[int, int, int]:
    """Sizes the tables for the model's own noise, or for 5% of detectors firing if that is more."""
    ends = np.append(is_decoded, False)[edges.ends].sum(axis=1)
    events = max(float(edges.probability @ ends), 0.05 * len(slots))
    # Events come in twos, which doubles their variance.
    roots = max(2, min(len(slots), MAX_ROOTS, math.ceil(events + 6 * math.sqrt(2 * events) + 8)))

    def table(entries: int) -> int:
        return min(MAX_TABLE, (1 << entries.bit_length()) - 1)

    return roots, table(6 * roots), table(24 * roots)
