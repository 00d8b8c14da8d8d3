"""Finds the pairs among the witnesses, and writes the weights that they imply: `coset_reweighter`.

R1 has a witness's links, R2 knows which of their far ends have fired, R3 takes those pairs in turn, and
R4 writes one row of a pair each cycle.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.intrinsics import lowest_set_bit
from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel, record
from sinter_coset.hardware.image.lengths import MAX_LENGTH
from sinter_coset.hardware.image.pairs import NO_WITNESS, Pairs
from sinter_coset.hardware.twin import points

_NO_ROW = -1
_NEVER = -(1 << 62)
_REGISTERS = record(
    layer=np.int64,  # Counts shots, or a stream's rounds.
    looked_up=np.int64,  # These are the witnesses in stages R1, R2 and R3.
    probed=np.int64,
    paired=np.int64,
    hits=np.int64,  # Stages R2 and R3 each hold a bit for each link.
    pending=np.int64,
    row=np.int64,
    row_before=np.int64,
    rows_left=np.int64,
    num_written=np.int64,
)
_OVERLAID = record(layer=np.int64, weight=np.int64)


class Reweighter(NamedTuple):
    registers: Array
    fired: Array  # Each layer of the ring has a row, which says in which layer each witness last fired.
    overlay: Array  # Each layer of the ring has a weight for each slot of each vertex.
    written: Array  # Rows of a vertex and a slot, as far as there is room.


def new_reweighter(pairs: Pairs, layers: int, vertices: int) -> Reweighter:
    overlay = np.zeros((layers, vertices, pairs.lanes.shape[1]), _OVERLAID)
    overlay["layer"] = _NEVER
    registers = np.zeros(1, _REGISTERS)
    registers["looked_up"] = registers["probed"] = NO_WITNESS
    registers["row"] = registers["row_before"] = _NO_ROW
    fired = np.full((layers, len(pairs.links)), _NEVER)
    return Reweighter(registers, fired, overlay, np.zeros((overlay[0].size, 2), np.int64))


@inline_kernel
def start_layer(reweighter: Reweighter) -> None:
    """Moves on to the next layer of the ring, with the pipeline empty."""
    registers = reweighter.registers[0]
    registers.layer += 1
    registers.looked_up = registers.probed = NO_WITNESS
    registers.hits = registers.pending = registers.rows_left = registers.num_written = 0
    registers.row = registers.row_before = _NO_ROW


@inline_kernel
def is_ready(reweighter: Reweighter) -> bool:
    """Returns whether the reweighter can take another witness in this cycle."""
    registers = reweighter.registers[0]
    return bool(registers.pending == 0 or (registers.rows_left == 0 and not _is_several(registers.pending)))


@inline_kernel
def is_settled(reweighter: Reweighter) -> bool:
    """At most one row is left, and it lands in this cycle."""
    registers = reweighter.registers[0]
    has_witness = registers.looked_up != NO_WITNESS or registers.probed != NO_WITNESS
    return not (has_witness or registers.pending != 0 or registers.rows_left != 0)


@inline_kernel
def length_of(weight: int, seed_growth: int) -> int:
    """Returns the growth steps that an edge of this weight takes. Seed growth alone never covers one."""
    return min(MAX_LENGTH, max(seed_growth + 1, (weight + 1) >> 1))


@kernel
def advance_reweighter(pairs: Pairs, reweighter: Reweighter, witness: int, result: Record) -> None:
    """One cycle. `witness` is taken if the reweighter is ready."""
    registers, was_ready = reweighter.registers[0], is_ready(reweighter)
    if registers.row != _NO_ROW:
        _write_row(pairs, reweighter, result)
    registers.row_before = registers.row
    if registers.rows_left:
        registers.row, registers.rows_left = registers.row + 1, registers.rows_left - 1
    elif registers.pending:
        link = pairs.links[registers.paired, lowest_set_bit(registers.pending)]
        registers.row, registers.rows_left = link.first_row, link.rows - 1
        registers.pending &= registers.pending - 1
    else:
        registers.row = _NO_ROW
    if not was_ready:
        result.points |= points.PAIR_STALL
        return
    registers.pending, registers.paired = registers.hits, registers.probed
    registers.hits = 0 if registers.looked_up == NO_WITNESS else _probe(pairs, reweighter)
    result.points |= points.HERALD if _is_herald(pairs, registers.looked_up) else 0
    registers.probed, registers.looked_up = registers.looked_up, witness
    result.points |= points.SEVERAL_PAIRS if _is_several(registers.hits) else 0


@inline_kernel
def _is_several(bits: int) -> bool:
    """Returns whether more than one bit is set."""
    return bits & (bits - 1) != 0


@inline_kernel
def _is_herald(pairs: Pairs, witness: int) -> bool:
    """Returns whether a witness writes its rows by itself."""
    return witness >= len(pairs.links) - pairs.num_heralds


@inline_kernel
def _probe(pairs: Pairs, reweighter: Reweighter) -> int:
    """Returns a bit for each pair that the witness in R1 completes, and notes that this witness has fired."""
    registers, last, hits = reweighter.registers[0], len(reweighter.fired) - 1, 0
    if _is_herald(pairs, registers.looked_up):
        return 1
    for index in range(pairs.links.shape[1]):
        link = pairs.links[registers.looked_up, index]
        layer = registers.layer + link.layer
        if link.rows and reweighter.fired[layer & last, link.witness] == layer:
            hits |= 1 << index
    reweighter.fired[registers.layer & last, registers.looked_up] = registers.layer
    return hits


@inline_kernel
def _write_row(pairs: Pairs, reweighter: Reweighter, result: Record) -> None:
    """Writes the weights of one row of lanes into the overlay.

    The later write wins. With heralds the lighter one does, so that nothing undoes an erasure.
    """
    registers = reweighter.registers[0]
    for slot in range(pairs.lanes.shape[1]):
        lane = pairs.lanes[registers.row, slot]
        if lane.weight == 0:
            continue
        layer = registers.layer + lane.layer
        overlaid = reweighter.overlay[layer & (len(reweighter.overlay) - 1), lane.vertex, slot]
        result.points |= points.OVERWRITTEN if overlaid.layer == layer else points.PAIR
        if pairs.num_heralds and overlaid.layer == layer and overlaid.weight < lane.weight:
            result.points |= points.LIGHTER_KEPT
            if registers.row_before != _NO_ROW:
                before = pairs.lanes[registers.row_before, slot]
                if before.weight and before.vertex == lane.vertex and before.layer == lane.layer:
                    result.points |= points.WEIGHT_FORWARDED
            continue
        if overlaid.layer != layer and registers.num_written < len(reweighter.written):
            place = reweighter.written[registers.num_written]
            place[0], place[1] = lane.vertex, slot
            registers.num_written += 1
        overlaid.layer, overlaid.weight = layer, lane.weight
