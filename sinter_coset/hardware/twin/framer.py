"""Checks each round's packet, and keeps the beats that matter in the backlog: `coset_framer`."""

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Bits, Record, inline_kernel, signed
from sinter_coset.hardware.image.packets import LAST_ROUND, ROUND_MASK
from sinter_coset.hardware.image.stream import FIRST, LAST, MIDDLE, StreamImage
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.stream_state import BACKLOG_OVERFLOW, BAD_PACKET, HALF_LOADED, Stream


@inline_kernel
def accept_beat(image: StreamImage, stream: Stream, beat: Record, used: int) -> None:
    """`used` is the backlog's entries at the start of the cycle."""
    framer, registers, bits = stream.framer[0], stream.registers[0], ZERO
    if framer.taken == 0:
        faults = _take_header(image, stream, beat, used)
    else:
        size = (image.rounds[framer.kind] + 7) // 8
        final_beat = (size + 7) // 8
        keep = 0xFF >> -size % 8 if framer.taken == final_beat else 0xFF
        faults = points.BAD_KEEP if beat.keep != keep else 0
        faults |= points.SHORT_PACKET if beat.last and framer.taken < final_beat else 0
        if framer.taken > final_beat or (framer.taken == final_beat and not beat.last):
            faults |= points.LONG_PACKET
        bits = _kept_bytes(beat) if framer.taken <= final_beat else ZERO
    stream.run[0].points |= faults
    framer.flags |= BAD_PACKET if faults else 0

    if framer.admitted and (beat.last or bits != ZERO):
        entry = stream.backlog[(framer.head + framer.used) % len(stream.backlog)]
        entry.bits, entry.header, entry.stamp, entry.flags = bits, framer.header, registers.now, framer.flags
        entry.kind, entry.beat, entry.ends_round = framer.kind, framer.taken - 1, beat.last
        framer.used, framer.flags = framer.used + 1, 0
        framer.rounds_waiting += beat.last
        registers.most_waiting = max(registers.most_waiting, framer.rounds_waiting)
    framer.taken = 0 if beat.last else framer.taken + 1
    if beat.last:
        framer.is_open = framer.kind != LAST


@inline_kernel
def _take_header(image: StreamImage, stream: Stream, beat: Record, used: int) -> int:
    """Returns what is wrong with it, as coverage points."""
    framer, header = stream.framer[0], signed(beat.data)
    in_sequence = header & ROUND_MASK == 0
    if framer.is_open:
        in_sequence = (
            header & ROUND_MASK == (framer.header + 1) & ROUND_MASK and header >> 32 == framer.header >> 32
        )
    framer.header, framer.kind = header, LAST if header & LAST_ROUND else MIDDLE if framer.is_open else FIRST
    framer.admitted = framer.kind == LAST or used <= len(stream.backlog) - 2 * (
        image.inputs.shape[1] // 64 + 1
    )
    framer.flags |= (0 if framer.admitted else BACKLOG_OVERFLOW) | (HALF_LOADED if framer.loading else 0)
    stream.run[0].points |= (0 if framer.admitted else points.ROUND_DROPPED) | (
        points.HALF_LOADED if framer.loading else 0
    )
    faults = (0 if in_sequence else points.BAD_HEADER) | (points.BAD_KEEP if beat.keep != 0xFF else 0)
    return faults | (points.SHORT_PACKET if beat.last else 0)


@inline_kernel
def _kept_bytes(beat: Record) -> Bits:
    """Returns a beat's data, with the bytes cleared that its tkeep leaves out."""
    mask = ZERO
    for index in range(8):
        mask |= np.uint64(0xFF * (beat.keep >> index & 1)) << np.uint64(8 * index)
    return beat.data & mask


@inline_kernel
def pop_entry(stream: Stream) -> None:
    """Moves the oldest entry of the backlog to the scanner, and raises the flags that it carries."""
    framer, registers = stream.framer[0], stream.registers[0]
    stream.entry[0] = stream.backlog[framer.head]
    framer.head, framer.used = (framer.head + 1) % len(stream.backlog), framer.used - 1
    framer.rounds_waiting -= stream.entry[0].ends_round
    registers.flags |= stream.entry[0].flags
