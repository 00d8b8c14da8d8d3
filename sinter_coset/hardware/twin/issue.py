"""S1, which turns input beats and frontier entries into vertices: `coset_seeder`, `coset_frontier`."""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.intrinsics import lowest_set_bit
from sinter_coset._numba.jit import Record, inline_kernel
from sinter_coset.hardware.image.whole_shot import NO_VERTEX, Image
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.state import (
    BAD_DETECTOR,
    BOUNDARY,
    EXHAUSTED,
    FRONTIER_OVERFLOW,
    IN_FLIGHT,
    NIL,
    ROOT_OVERFLOW,
    WAITING,
    Core,
)

NO_BEAT = -1


@inline_kernel
def is_seed(image: Image, beat: int) -> bool:
    """Returns whether a beat names a detector that needs decoding."""
    return 0 <= beat < len(image.detectors) and image.detectors[beat].vertex != NO_VERTEX


@inline_kernel
def look_up_beat(image: Image, core: Core, result: Record) -> int:
    """Takes the beat out of S1. Returns its vertex if that has been given a root."""
    registers = core.registers[0]
    beat = registers.beat
    registers.beat = NO_BEAT
    if beat >= len(image.detectors):
        result.flags |= BAD_DETECTOR
        result.points |= points.OUT_OF_RANGE
        return NO_VERTEX
    detector = image.detectors[beat]
    result.prediction ^= detector.potential
    if detector.check:
        core.parity[detector.check] ^= True
        registers.odd_checks += 1 if core.parity[detector.check] else -1
    if detector.vertex == NO_VERTEX:
        return NO_VERTEX
    if result.roots == image.sizes.roots:
        result.flags |= ROOT_OVERFLOW
        result.points |= points.ROOTS_FULL
        return NO_VERTEX
    result.roots += 1
    return detector.vertex  # type: ignore[no-any-return]


@inline_kernel
def issue_beat(image: Image, core: Core, is_young: bool, result: Record) -> None:
    """Makes the beat in S1 a new root, if it needs decoding, and sends its seed token into S2."""
    vertex, token = look_up_beat(image, core, result), core.stages[2]
    if vertex == NO_VERTEX:
        return
    root, node = core.roots[result.roots], core.nodes[result.roots]
    root.cluster, root.mask, root.size, root.place = result.roots, ZERO, 1, IN_FLIGHT
    root.odd, root.grounded, root.ambiguous, root.is_chosen = True, False, False, False
    root.young = is_young
    node.first_half, node.root, node.is_event, node.visited = NIL, result.roots, True, True
    token.vertex, token.root, token.turn = vertex, result.roots, 0
    token.valid = token.is_seed = token.is_last = token.opens_pass = True


@inline_kernel
def issue_frontier_vertex(image: Image, core: Core, result: Record) -> None:
    """Issues the entry's next member. A root's entries are adjacent, and are read last first."""
    registers, token = core.registers[0], core.stages[2]
    entry, member = core.entries[registers.walk_entry], lowest_set_bit(registers.walk_members)
    registers.walk_members &= registers.walk_members - 1
    result.points |= points.LONG_ENTRY if registers.walk_members & (registers.walk_members - 1) else 0
    token.vertex = image.slots[entry.vertex, member - 1].vertex if member else entry.vertex
    token.root, token.turn, token.valid, token.is_seed = registers.walk_root, 0, True, False
    token.is_last = registers.walk_members == 0 and entry.is_first
    token.opens_pass, registers.walk_opens = registers.walk_opens, False
    if token.is_last:
        registers.walk_root = BOUNDARY
    elif registers.walk_members == 0:
        result.points |= points.LONG_WALK
        registers.walk_entry -= 1
        registers.walk_members = core.entries[registers.walk_entry].members


@inline_kernel
def start_walk(core: Core) -> None:
    """Starts the walk over the frontier of the root that the queue has picked."""
    registers = core.registers[0]
    registers.walk_root = registers.picked
    registers.walk_opens = registers.picked_opens
    registers.picked = BOUNDARY
    registers.walk_entry = core.roots[registers.walk_root].last_entry
    registers.walk_members = core.entries[registers.walk_entry].members


@inline_kernel
def retire(image: Image, core: Core, result: Record) -> None:
    """The vertex leaving S6 adds its entry to its root's next frontier."""
    registers, token = core.registers[0], core.stages[6]
    root = core.roots[token.root]
    if registers.members and result.frontier == image.sizes.frontier:
        result.flags |= FRONTIER_OVERFLOW
        result.points |= points.FRONTIER_FULL
    elif registers.members:
        entry = core.entries[result.frontier]
        entry.vertex = token.vertex
        entry.members = registers.members
        entry.is_first = not registers.has_pushed
        root.last_entry, registers.has_pushed = result.frontier, True
        result.frontier += 1
    if token.is_last:
        root.place, registers.has_pushed = WAITING if registers.has_pushed else EXHAUSTED, False
