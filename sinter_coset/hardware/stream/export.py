"""The stream decoder's parameters, memories and register image. docs/streaming.md has the formats."""

from collections.abc import Iterator

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.addresses import COMMIT, KEY
from sinter_coset.hardware.export import STREAM_TOP, Design, core_parameters, setting_notes, version_of
from sinter_coset.hardware.image.banks import depth_for
from sinter_coset.hardware.image.layers import refuse
from sinter_coset.hardware.image.memories import (
    bits_for,
    graph_words,
    packed,
    padded,
    pair_memories,
    pair_parameters,
    sightings,
    weight_words,
)
from sinter_coset.hardware.image.stream import MIDDLE, StreamImage, graph_key
from sinter_coset.hardware.image.whole_shot import NO_VERTEX
from sinter_coset.hardware.settings import StreamSettings

REGISTER_IMAGE_VERSION = 1
_EDGE_REGION, _PAIR_REGION = 1, 2


def stream_design_of(image: StreamImage, settings: StreamSettings) -> Design:
    has_vertices = np.any(image.inputs["vertex"] != NO_VERTEX, axis=1)
    if len(image.ring.inverted) or has_vertices.any() > has_vertices[MIDDLE]:
        refuse("this one has no middle round to repeat")
    shape, pairs, (sites, num_sites) = image.shape, image.ring.pairs, sites_of(image)
    ranks, ring_bits = num_sites // shape.banks, bits_for(shape.ring - 1)
    parameters = {
        "ImageVersion": version_of(image.ring),
        **core_parameters(image.ring, settings),
        "NumBanks": shape.banks,
        "BankDepth": shape.ring * ranks,
        "SingleCosetSkip": 1,
        **pair_parameters(pairs, ring_bits=ring_bits, layers_ahead=shape.ahead),
        **{f"{kind.title()}Detectors": count for kind, count in image.rounds._asdict().items()},
        "HoldRounds": shape.hold,
        "Reach": shape.reach,
        "BankStride": shape.stride,
        "BacklogBits": bits_for(shape.backlog - 1),
        "GraphKey": graph_key(image),
    }
    site_bits = bits_for(num_sites - 1)

    inputs = np.zeros((3, 64 << bits_for(image.inputs.shape[1] // 64 - 1)), object)
    vertex = image.inputs["vertex"]
    fields = [
        (vertex != NO_VERTEX, 1),
        (sites[vertex], site_bits),
        *sightings(pairs, image.inputs["witness"], parameters),
    ]
    inputs[:, : vertex.shape[1]] = packed(fields)[0]

    far, graph = sites[image.slots["vertex"]], [0] * num_sites
    bank_step = (far // ranks - sites[:-1, None] // ranks + shape.stride * image.slot_layers) % shape.banks
    steps = (bank_step * shape.ring + image.slot_layers % shape.ring) * ranks + far % ranks
    for site, row in zip(sites[:-1], graph_words(image.slots, steps, parameters), strict=True):
        graph[site] = row

    memories = {
        "inputs.hex": padded(inputs.ravel(), 0),
        "graph.hex": graph,
        "edge_weights.hex": weight_words(_edge_rows(image)),
        **pair_memories(pairs, sites, site_bits, parameters),
    }
    notes = {
        "steps_per_edge": int(shape.steps) if shape.steps.is_integer() else shape.steps,
        "max_backlog": int(settings.max_backlog),
        "register_address_bits": region_bits(image) + 2,
    }
    return Design(STREAM_TOP, parameters, memories, notes | setting_notes(settings))


def weight_words_at(image: StreamImage) -> Iterator[tuple[int, Array]]:
    """Each address that takes weights, and the up to four that it sets, as a view of the image's own."""
    (sites, num_sites), degree = sites_of(image), image.slots.shape[1]
    # Rows that no vertex has take writes too.
    edge_rows = list(np.zeros((len(image.weights) * num_sites, degree), np.int16))
    for template, vertex in np.ndindex(image.weights.shape[:2]):
        edge_rows[template * num_sites + sites[vertex]] = image.weights[template, vertex]
    for region, rows in ((_EDGE_REGION, edge_rows), (_PAIR_REGION, list(image.ring.pairs.lanes["weight"]))):
        base, shift = region << region_bits(image), _row_shift(image)
        for row, weights in enumerate(rows):
            for slot in range(0, degree, 4):
                yield base | row << shift | slot, weights[slot : slot + 4]


def register_writes(image: StreamImage) -> list[tuple[int, int]]:
    """The addresses and data that load all of an image's weights, in order."""
    words = [
        (address, int.from_bytes(bytes(weights.tolist()), "little"))
        for address, weights in weight_words_at(image)
    ]
    return [(KEY, graph_key(image)), *words, (COMMIT, 1)]


def register_image_text(image: StreamImage) -> str:
    lines = [f"{address:08x} {data:08x}\n" for address, data in register_writes(image)]
    return "".join([f"// sinter-coset register image, version {REGISTER_IMAGE_VERSION}\n", *lines])


def region_bits(image: StreamImage) -> int:
    rows = max(len(image.weights) * sites_of(image)[1], len(image.ring.pairs.lanes))
    return bits_for(rows - 1) + _row_shift(image)


def _row_shift(image: StreamImage) -> int:
    return 2 + bits_for((image.slots.shape[1] - 1) // 4)


def sites_of(image: StreamImage) -> tuple[Array, int]:
    """Each vertex's {colour, rank}, then a 0 for NO_VERTEX, and how many such numbers there are."""
    ranks, first = depth_for(len(image.slots), image.shape.banks), image.ring.vertices[: len(image.slots)]
    return np.append(first["bank"].astype(np.int64) * ranks + first["address"], 0), image.shape.banks * ranks


def _edge_rows(image: StreamImage) -> Array:
    sites, num_sites = sites_of(image)
    rows = np.zeros((len(image.weights), num_sites, image.slots.shape[1]), np.int64)
    rows[:, sites[:-1]] = image.weights
    return rows.reshape(-1, rows.shape[2])
