"""Turns a stored design back into an image, so that the twin runs on what an earlier release wrote.

Each function also takes the image that today's release builds from the same model. It raises ValueError,
KeyError or IndexError if the stored design is damaged, or is not for that model's graph.
"""

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.export import Design
from sinter_coset.hardware.image.memories import WEIGHT_BITS, bits_for, location_bits, unpacked, unpacked_rows
from sinter_coset.hardware.image.pairs import LANE, LINK, NO_WITNESS, Pairs
from sinter_coset.hardware.image.stream import StreamImage
from sinter_coset.hardware.image.whole_shot import NO_VERTEX, VERTEX, Image
from sinter_coset.hardware.stream.export import sites_of


def loaded_image(design: Design, built: Image) -> Image:
    sizes, degree = design.parameters, built.slots.shape[1]
    mask_bits, address_bits = max(1, built.sizes.observables), bits_for(sizes["BankDepth"] - 1)
    widths = location_bits(sizes), bits_for(built.sizes.checks), mask_bits
    location = unpacked(design.memories["detectors.hex"], *widths)[0]
    location = location[np.flatnonzero(built.detectors["vertex"] != NO_VERTEX)]
    vertex_at = np.full(len(design.memories["graph.hex"]), NO_VERTEX)
    vertex_at[location] = np.arange(len(location))

    slots, vertices = built.slots.copy(), np.zeros(len(location), VERTEX)
    rows = [design.memories["graph.hex"][each] for each in location]
    widths_of_slot = bits_for(sizes["LastTurn"]), location_bits(sizes), 1, 4, WEIGHT_BITS, mask_bits
    slots["turn"], far, to_boundary, slots["length"], slots["weight"], slots["mask"] = unpacked_rows(
        rows, degree, *widths_of_slot
    )
    slots["vertex"] = np.where(to_boundary, NO_VERTEX, vertex_at[far])
    vertices["bank"], vertices["address"] = np.divmod(location, 1 << address_bits)
    vertices["last_turn"] = slots["turn"].max(axis=1)
    pairs = _loaded_pairs(design, built, vertex_at) if sizes["ImageVersion"] > 1 else built.pairs
    if _edges(slots) != _edges(built.slots):
        raise ValueError("Its edges are not the model's.")
    grown = built.sizes._replace(seed_growth=sizes["SeedGrowth"])
    return built._replace(sizes=grown, vertices=vertices, slots=slots, pairs=pairs)


def _edges(slots: Array) -> list[set[tuple[int, int]]]:
    return [set(row[["vertex", "mask"]][row["length"] > 0].tolist()) for row in slots]


def _loaded_pairs(design: Design, built: Image, vertex_at: Array) -> Pairs:
    sizes, memories, degree = design.parameters, design.memories, built.slots.shape[1]
    count = min(sizes["NumWitnesses"], len(memories["links.hex"]))
    row_widths = bits_for(sizes["MostRowsOfPair"]), bits_for(sizes["NumPairRows"] - 1)
    own_widths = row_widths if sizes["ImageVersion"] > 2 else (0, 0)
    sightings = memories["witnesses.hex"][: len(built.detectors)]
    is_seen, own_rows, own_first, number = unpacked(sightings, 1, *own_widths, bits_for(count - 1))
    heralds = np.flatnonzero(own_rows)
    witness_of = np.where(is_seen, number, NO_WITNESS).astype(np.int32)
    witness_of[heralds] = count + np.arange(len(heralds))

    links = np.zeros((count + len(heralds), sizes["NumLinks"]), LINK)
    links["witness"][:count], links["rows"][:count], links["first_row"][:count] = unpacked_rows(
        memories["links.hex"][:count], sizes["NumLinks"], bits_for(count - 1), *row_widths
    )
    own = links[count:, 0]
    own["witness"], own["rows"], own["first_row"] = witness_of[heralds], own_rows[heralds], own_first[heralds]
    lanes = np.zeros((len(memories["pairs.hex"]), degree), LANE)
    lanes["weight"] = _weights(design, "pair_weights.hex", degree)
    places = unpacked_rows(memories["pairs.hex"], degree, location_bits(sizes))[0]
    lanes["vertex"] = np.where(lanes["weight"], vertex_at[places], 0)
    # The twin does not check its indices.
    is_inside = max(witness_of.max(), links["witness"].max()) < len(links) and lanes["vertex"].min() >= 0
    if not is_inside or np.max(links["first_row"] + links["rows"]) > len(lanes):
        raise IndexError("Its pairs point outside their tables.")
    return Pairs(witness_of, links, lanes, len(heralds))


def loaded_stream_image(design: Design, built: StreamImage) -> StreamImage:
    """A stream's structure depends on the graph alone, so only its weights need be read."""
    (sites, num_sites), degree, ring = sites_of(built), built.slots.shape[1], built.ring
    weights = _weights(design, "edge_weights.hex", degree).reshape(-1, num_sites, degree)[:, sites[:-1]]
    lanes = ring.pairs.lanes.copy()
    lanes["weight"] = _weights(design, "pair_weights.hex", degree)
    sizes = ring.sizes._replace(seed_growth=design.parameters["SeedGrowth"])
    return built._replace(
        shape=built.shape._replace(steps=float(design.notes["steps_per_edge"])),
        weights=np.ascontiguousarray(weights.reshape(built.weights.shape), np.int16),
        ring=ring._replace(sizes=sizes, pairs=ring.pairs._replace(lanes=lanes)),
    )


def _weights(design: Design, name: str, degree: int) -> Array:
    return unpacked_rows(design.memories[name], degree, WEIGHT_BITS)[0]
