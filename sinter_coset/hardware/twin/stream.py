"""The stream decoder, one cycle at a time: `coset_scheduler`, `coset_scanner` and `coset_reporter`."""

from sinter_coset._numba.bits import ONE, ZERO
from sinter_coset._numba.intrinsics import check_signals, lowest_set_bit
from sinter_coset._numba.jit import Array, entry_point, inline_kernel
from sinter_coset.hardware.image.packets import ROUND_MASK, WHEN_IDLE
from sinter_coset.hardware.image.pairs import NO_WITNESS
from sinter_coset.hardware.image.stream import LAST, MOST_IN_BATCH, StreamImage
from sinter_coset.hardware.image.whole_shot import NO_VERTEX
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.framer import accept_beat, pop_entry
from sinter_coset.hardware.twin.reweighter import advance_reweighter, is_ready, is_settled, start_layer
from sinter_coset.hardware.twin.state import ROOT_OVERFLOW
from sinter_coset.hardware.twin.stream_state import (
    DECIDE,
    DOUBTFUL,
    GAP,
    NO_INPUT,
    REPORT,
    RUN,
    SCAN,
    WAIT,
    WINDOW_OVERFLOW,
    Stream,
)
from sinter_coset.hardware.twin.window import newest_layer, run_live_events
from sinter_coset.model.rounds import NUM_TEMPLATES

_BEATS_PER_CHECK = 1 << 10  # Of signals, so that Ctrl-C gets in.
_LATENCY_MASK = (1 << 24) - 1


@entry_point
def run_stream(
    image: StreamImage,
    stream: Stream,
    beats: Array,
    then_idle: int,
    stalls: Array,
    keeps_frames: bool,
    outputs: Array,
) -> int:
    """Sends the beats, and lets `then_idle` cycles pass. Returns the number of outputs."""
    registers, framer, count = stream.registers[0], stream.framer[0], 0
    for index in range(len(beats) + 1):
        gap = beats[index].gap if index < len(beats) else then_idle
        due = registers.now + gap
        while True:
            used = framer.used
            is_idle = used == 0 and (registers.phase == WAIT or _is_starved(stream))
            if gap == WHEN_IDLE:
                due = max(registers.now, registers.free_at) if is_idle else registers.now + 1
            if is_idle:
                registers.now = max(registers.now, due)
            if index == len(beats) and registers.now >= due:
                break
            registers.busy += not is_idle
            if _advance(image, stream, stalls, outputs, count) and (keeps_frames or outputs[count].is_last):
                count += 1
            is_offered = registers.now >= due
            if is_offered and used < len(stream.backlog):
                accept_beat(image, stream, beats[index], used)
                registers.now += 1
                break
            stream.run[0].points |= points.INPUT_STALLED if is_offered else 0
            registers.now += 1
        if index % _BEATS_PER_CHECK == _BEATS_PER_CHECK - 1:
            check_signals()
    return count


@inline_kernel
def _has_scanned(stream: Stream) -> bool:
    """Nothing of the entry is left in the scanner or the reweighter."""
    is_empty = stream.entry[0].bits == ZERO and stream.registers[0].scanned == NO_INPUT
    return is_empty and is_settled(stream.machine.reweighter)


@inline_kernel
def _is_starved(stream: Stream) -> bool:
    """The scanner waits for the rest of a round."""
    return stream.registers[0].phase == SCAN and not stream.entry[0].ends_round and _has_scanned(stream)


@inline_kernel
def _advance(image: StreamImage, stream: Stream, stalls: Array, outputs: Array, place: int) -> bool:
    """One cycle of everything after the backlog. Returns whether it sent an output."""
    registers = stream.registers[0]
    if registers.phase in (RUN, GAP):
        registers.cycles_left -= 1
        if registers.cycles_left == 0:
            registers.phase = REPORT if registers.phase == RUN else WAIT
    elif registers.phase == WAIT and stream.framer[0].used:
        pop_entry(stream)
        start_layer(stream.machine.reweighter)
        registers.phase, registers.rounds, registers.batch = SCAN, registers.rounds + 1, registers.batch + 1
    elif registers.phase == SCAN:
        _scan(image, stream)
    elif registers.phase == DECIDE:
        _decide(image, stream)
    elif registers.phase == REPORT:
        return _report(image, stream, stalls, outputs, place)
    return False


@inline_kernel
def _scan(image: StreamImage, stream: Stream) -> None:
    """Runs one cycle of the scanner, which takes one detection event from the current entry.

    The event of the cycle before goes to the reweighter and to the live events.
    """
    registers, entry, reweighter = stream.registers[0], stream.entry[0], stream.machine.reweighter
    has_bits, witness = entry.bits != ZERO, NO_WITNESS
    if entry.ends_round and _has_scanned(stream):
        registers.phase = DECIDE
    if is_ready(reweighter):
        if registers.scanned != NO_INPUT:
            row = image.inputs[entry.kind, registers.scanned]
            witness = row.witness
            if row.vertex != NO_VERTEX:
                _add_event(stream, row.vertex)
        registers.scanned = 64 * entry.beat + lowest_set_bit(entry.bits) if has_bits else NO_INPUT
        entry.bits &= entry.bits - ONE
    advance_reweighter(image.ring.pairs, reweighter, witness, stream.run[0])
    if not has_bits and not entry.ends_round and stream.framer[0].used:
        pop_entry(stream)


@inline_kernel
def _add_event(stream: Stream, vertex: int) -> None:
    """Adds a vertex of the newest layer to the live events, or flags an overflow if they are full."""
    registers = stream.registers[0]
    if registers.num_live == len(stream.live):
        registers.event_lost = True
        registers.flags |= ROOT_OVERFLOW
        stream.run[0].points |= points.ROOTS_FULL
        return
    event = stream.live[registers.num_live]
    event.layer, event.vertex = newest_layer(stream), vertex
    registers.num_live += 1


@inline_kernel
def _oldest_age(stream: Stream) -> int:
    """-1 if no event is live."""
    return newest_layer(stream) - stream.live[0].layer if stream.registers[0].num_live else -1  # type: ignore[no-any-return]


@inline_kernel
def _decide(image: StreamImage, stream: Stream) -> None:
    """Chooses what follows a round: another round in the same batch, a run of the core, or a report."""
    registers, shape, is_last = stream.registers[0], image.shape, stream.entry[0].kind == LAST
    if not is_last and not registers.event_lost and stream.framer[0].used and registers.batch < MOST_IN_BATCH:
        registers.phase = WAIT
        stream.run[0].points |= points.BATCHED
        return
    is_stale = not is_last and _oldest_age(stream) >= shape.ring - shape.ahead - MOST_IN_BATCH
    if is_stale:
        registers.flags |= WINDOW_OVERFLOW
        stream.run[0].points |= points.WINDOW_FULL
    flushes = is_last or registers.event_lost or is_stale
    registers.phase = REPORT
    if registers.num_live and (flushes or _oldest_age(stream) >= shape.hold):
        registers.phase, registers.cycles_left = RUN, run_live_events(image, stream, is_last, flushes)


@inline_kernel
def _report(image: StreamImage, stream: Stream, stalls: Array, outputs: Array, place: int) -> bool:
    """Sends a frame if one is due and the output is free, and returns whether it did.

    After the answer to an experiment it resets the counts for the next.
    """
    registers, entry, run, output = stream.registers[0], stream.entry[0], stream.run[0], outputs[place]
    is_last = entry.kind == LAST
    held = 0 if is_last else max(image.shape.hold, _oldest_age(stream) + 1)
    registers.batch, registers.event_lost = 0, False
    registers.phase = REPORT if is_last else WAIT
    if registers.rounds <= held:
        return False
    if registers.now < registers.free_at:
        run.points |= points.ANSWER_WAITS if is_last else points.FRAME_SKIPPED
        return False
    run.points |= points.SHORT_EXPERIMENT if is_last and registers.rounds < NUM_TEMPLATES else 0
    output.prediction, output.is_last, output.time = registers.frame, is_last, registers.now + 1
    output.doubtful = image.ring.sizes.probe.passes > 0 and registers.flags != 0
    output.flags = registers.flags | (DOUBTFUL if output.doubtful else 0)
    output.cycles = (output.time - entry.stamp) & _LATENCY_MASK
    output.rounds, output.experiment = (entry.header + 1 - held) & ROUND_MASK, entry.header >> 32 & 0xFFFFFFFF
    output.busy, output.backlog, output.points = registers.busy, registers.most_waiting, run.points
    registers.free_at = output.time + stalls[registers.num_sent % len(stalls)] + 1
    registers.num_sent, run.points = registers.num_sent + 1, 0
    if is_last:
        for _ in range(image.shape.ahead):
            start_layer(stream.machine.reweighter)
        registers.phase, registers.cycles_left, registers.frame = GAP, image.shape.ahead, ZERO
        registers.rounds = registers.flags = registers.busy = registers.most_waiting = 0
    return True
