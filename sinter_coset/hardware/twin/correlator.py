"""The correlated decoder's front, `coset_correlator`: it takes the whole shot, then replays its events."""

from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel
from sinter_coset.hardware.image.pairs import NO_WITNESS
from sinter_coset.hardware.image.whole_shot import NO_VERTEX, Image
from sinter_coset.hardware.twin.clustering import is_empty_shot, start_shot
from sinter_coset.hardware.twin.issue import NO_BEAT, look_up_beat
from sinter_coset.hardware.twin.reweighter import (
    Reweighter,
    advance_reweighter,
    is_ready,
    is_settled,
    length_of,
    start_layer,
)
from sinter_coset.hardware.twin.state import IMPOSSIBLE_SYNDROME, Core


@kernel
def take_shot(image: Image, core: Core, reweighter: Reweighter, beats: Array, result: Record) -> bool:
    """Lists the vertices that fired in `core.events`. Returns whether the core has to decode them."""
    registers, taken = core.registers[0], 0
    start_shot(image, core)
    start_layer(reweighter)
    if is_empty_shot(beats):
        result.busy += 1
        return False
    while True:
        if taken == len(beats) and registers.beat == NO_BEAT:
            result.flags |= IMPOSSIBLE_SYNDROME if registers.odd_checks else 0
            if result.flags != 0 or result.roots == 0:
                result.stalled += 1
                return False
            if is_settled(reweighter):
                # This is the core's first cycle too.
                advance_reweighter(image.pairs, reweighter, NO_WITNESS, result)
                return True
        witness, takes_beat = NO_WITNESS, is_ready(reweighter) and taken < len(beats)
        if is_ready(reweighter) and registers.beat != NO_BEAT:
            if registers.beat < len(image.detectors):
                witness = image.pairs.witness_of[registers.beat]
            vertex = look_up_beat(image, core, result)
            if vertex != NO_VERTEX:
                core.events[result.roots - 1] = vertex
        advance_reweighter(image.pairs, reweighter, witness, result)
        if takes_beat:
            registers.beat = beats[taken]
            taken += 1
        result.busy += takes_beat
        result.stalled += not takes_beat


@inline_kernel
def apply_overlay(reweighter: Reweighter, graph: Image) -> None:
    """Writes the reweighter's new weights, and their lengths, into the graph that the core reads."""
    for index in range(reweighter.registers[0].num_written):
        vertex, place = reweighter.written[index]
        slot, weight = graph.slots[vertex, place], reweighter.overlay[0, vertex, place].weight
        slot.length, slot.weight = length_of(weight, graph.sizes.seed_growth), weight


@inline_kernel
def remove_overlay(image: Image, reweighter: Reweighter, graph: Image) -> None:
    """Puts the image's own slots back wherever the overlay changed them."""
    for index in range(reweighter.registers[0].num_written):
        vertex, place = reweighter.written[index]
        graph.slots[vertex, place] = image.slots[vertex, place]
