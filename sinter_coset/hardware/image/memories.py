"""The image's tables as words. Fields are in the order of the RTL's structs, most significant first."""

from collections.abc import Iterable, Sequence

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.image.pairs import NO_WITNESS, Pairs
from sinter_coset.hardware.image.whole_shot import NO_VERTEX

Memories = dict[str, list[int]]  # Each file's name maps to its words.
Parameters = dict[str, int]
Field = tuple[Array, int]  # A field is a value for each word, or for each word and slot, and its width.
WEIGHT_BITS = 5


def bits_for(highest: int) -> int:
    return max(1, int(highest).bit_length())


def packed(fields: Iterable[Field]) -> tuple[Array, int]:
    """Returns Python integers, which can be of any width, and that width."""
    word: Array = np.zeros((), object)
    total = 0
    for values, width in fields:
        word, total = word << width | np.asarray(values).astype(object) & (1 << width) - 1, total + width
    return word, total


def rows_of(*fields: Field) -> Field:
    """Packs each slot's fields, and then a row's slots with slot 0 lowest."""
    slots, width = packed(fields)
    return packed((column, width) for column in slots.T[::-1])


def unpacked(words: Sequence[int] | Array, *widths: int) -> list[Array]:
    """Undoes `packed`. Any bits above the first field are left out."""
    rest, fields = np.array(words, object), []
    for width in reversed(widths):
        fields.append((rest & (1 << width) - 1).astype(np.uint64 if width == 64 else np.int64))
        rest = rest >> width
    return fields[::-1]


def unpacked_rows(words: Sequence[int], count: int, *widths: int) -> list[Array]:
    """Undoes `rows_of`, for rows of `count` slots."""
    return unpacked(np.array(words, object)[:, None] >> sum(widths) * np.arange(count, dtype=object), *widths)


def padded(words: Array, depth: int) -> list[int]:
    return [*map(int, words), *[0] * (depth - len(words))]


def locations_of(vertices: Array, parameters: Parameters) -> Field:
    """One more follows the vertices' own, so that NO_VERTEX finds 0."""
    location = (
        vertices["bank"].astype(np.int64) << bits_for(parameters["BankDepth"] - 1) | vertices["address"]
    )
    return np.append(location, 0), location_bits(parameters)


def detector_words(detectors: Array, locations: Array, parameters: Parameters) -> list[int]:
    vertex = detectors["vertex"]
    fields = [
        (vertex != NO_VERTEX, 1),
        (locations[vertex], location_bits(parameters)),
        (detectors["check"], bits_for(parameters["NumChecks"])),
        (detectors["potential"], max(1, parameters["NumObservables"])),
    ]
    return padded(packed(fields)[0], _detector_depth(parameters))


def graph_words(slots: Array, slot_locations: Array, parameters: Parameters) -> list[int]:
    turn_bits = bits_for(parameters["LastTurn"])
    row = rows_of(
        (slots["turn"], turn_bits),
        (slot_locations, location_bits(parameters)),
        (slots["vertex"] == NO_VERTEX, 1),
        (slots["length"], 4),
        (slots["weight"], WEIGHT_BITS),
        (slots["mask"], max(1, parameters["NumObservables"])),
    )
    return padded(packed([(slots["turn"].max(axis=1), turn_bits), row])[0], 0)


def pair_parameters(pairs: Pairs, *, ring_bits: int, layers_ahead: int) -> Parameters:
    return {
        "NumWitnesses": len(pairs.links) - pairs.num_heralds,
        "NumLinks": pairs.links.shape[1],
        "NumPairRows": len(pairs.lanes),
        "MostRowsOfPair": int(pairs.links["rows"].max()),
        "RingBits": ring_bits,
        "LayersAhead": layers_ahead,
    }


def sightings(pairs: Pairs, witness: Array, parameters: Parameters) -> list[Field]:
    """A herald has no links in the RTL. Its own word says which rows it writes."""
    is_herald = witness >= parameters["NumWitnesses"]
    link = pairs.links[np.maximum(witness, 0), 0]
    rows = [
        (link["rows"] * is_herald, bits_for(parameters["MostRowsOfPair"])),
        (link["first_row"] * is_herald, bits_for(len(pairs.lanes) - 1)),
    ]
    number = np.maximum(witness, 0) * ~is_herald, bits_for(parameters["NumWitnesses"] - 1)
    return [(witness != NO_WITNESS, 1), *(rows if pairs.num_heralds else []), number]


def witness_words(pairs: Pairs, parameters: Parameters) -> list[int]:
    return padded(packed(sightings(pairs, pairs.witness_of, parameters))[0], _detector_depth(parameters))


def pair_memories(pairs: Pairs, sites: Array, site_bits: int, parameters: Parameters) -> Memories:
    links, lanes, ring_bits = pairs.links[: parameters["NumWitnesses"]], pairs.lanes, parameters["RingBits"]
    link_rows, _ = rows_of(
        (links["layer"], ring_bits),
        (links["witness"], bits_for(len(links) - 1)),
        (links["rows"], bits_for(parameters["MostRowsOfPair"])),
        (links["first_row"], bits_for(len(lanes) - 1)),
    )
    return {
        "links.hex": padded(link_rows, 2),
        "pairs.hex": padded(rows_of((lanes["layer"], ring_bits), (sites[lanes["vertex"]], site_bits))[0], 0),
        "pair_weights.hex": weight_words(lanes["weight"]),
    }


def weight_words(weights: Array) -> list[int]:
    return padded(rows_of((weights, WEIGHT_BITS))[0], 0)


def location_bits(parameters: Parameters) -> int:
    return bits_for(parameters["NumBanks"] - 1) + bits_for(parameters["BankDepth"] - 1)


def _detector_depth(parameters: Parameters) -> int:
    return 1 << bits_for(max(0, parameters["NumDetectors"] - 1))
