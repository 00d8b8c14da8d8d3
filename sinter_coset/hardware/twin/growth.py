"""S5, where a vertex grows: `coset_grow`.

The RTL's forwarding makes each vertex see every earlier one's writes, so the twin needs none.
"""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Bits, Record, inline_kernel
from sinter_coset.hardware.image.whole_shot import NO_VERTEX, Image
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.contacts import add_edge
from sinter_coset.hardware.twin.state import BAD_DETECTOR, BOUNDARY, NIL, Core, Switches

_MAX_DISTANCE = 255


@inline_kernel
def grow(image: Image, core: Core, switches: Switches, result: Record) -> None:
    """Runs one turn of the vertex in S5, leaving its contacts and its frontier entry for S6."""
    registers, token, centre = core.registers[0], core.stages[5], core.centre[0]
    if token.turn == 0:
        registers.members = 0 if token.is_live else 1
    if not token.is_live:
        result.points |= points.CANCELLED_PASS
        return
    step = image.sizes.seed_growth if token.is_seed else image.sizes.probe.step if registers.passes else 1
    if token.turn == 0:
        if token.is_seed and core.cells[token.vertex].epoch == registers.epoch:
            result.flags |= BAD_DETECTOR
            result.points |= points.REPEATED_DETECTOR
        if token.is_seed:
            _adopt(core, token.vertex, token.root, 0, ZERO)
        core.centre[0] = core.cells[token.vertex]
        core.cells[token.vertex].growth += step
        core.cells[token.vertex].written_at = registers.advances

    for index in range(image.slots.shape[1]):
        slot = image.slots[token.vertex, index]
        if slot.length == 0 or slot.turn != token.turn:
            continue
        is_owned = slot.vertex != NO_VERTEX and core.cells[slot.vertex].epoch == registers.epoch
        far = BOUNDARY + 0
        grown = centre.growth + 0
        weight = centre.distance + slot.weight
        mask = centre.mask ^ slot.mask
        if is_owned:
            cell = core.cells[slot.vertex]
            result.points |= _hazard(registers.advances - cell.written_at) if cell.root != token.root else 0
            far = cell.root + 0
            grown += cell.growth
            weight += cell.distance
            mask ^= cell.mask
        if far == token.root or grown >= slot.length:
            continue
        if registers.passes and slot.vertex == NO_VERTEX:
            grown += image.sizes.probe.passes * step
        if grown + step < slot.length:
            registers.members |= 1
        elif is_owned or slot.vertex == NO_VERTEX:
            if not _find_contact(core, index, slot.vertex, far, weight, mask):
                result.points |= points.TWIN_CONTACT
        else:
            _adopt(core, slot.vertex, token.root, min(weight, _MAX_DISTANCE), mask)
            registers.members |= 2 << index
            if not switches.compression:
                _add_node(core, slot, centre.node)


@inline_kernel
def _hazard(age: int) -> int:
    """How the RTL gets a cell that was written so many advances ago."""
    if age == 1:
        return points.FORWARDED_TO_S5
    return points.FORWARDED_TO_S4 if age == 2 else points.BANK_BYPASSED if age == 3 else 0


@inline_kernel
def _adopt(core: Core, vertex: int, root: int, distance: int, mask: Bits) -> None:
    """Gives a vertex to a root, at this distance from it and with this mask."""
    registers, cell = core.registers[0], core.cells[vertex]
    if cell.epoch != registers.epoch:
        core.owned[registers.num_cells] = vertex
        registers.num_cells += 1
    cell.written_at = registers.advances
    cell.epoch, cell.root, cell.node = registers.epoch, root, root
    cell.distance, cell.mask, cell.growth = distance, mask, 0


@inline_kernel
def _find_contact(core: Core, slot: int, vertex: int, far: int, weight: int, mask: Bits) -> bool:
    """Of a turn's contacts with one root and one mask, only the first is kept."""
    registers = core.registers[0]
    for index in range(registers.num_found):
        if core.found[index].far == far and core.found[index].mask == mask:
            return False
    contact = core.found[registers.num_found]
    contact.near, contact.far, contact.weight, contact.mask = core.stages[5].root, far, weight, mask
    contact.near_vertex, contact.far_vertex, contact.slot = core.stages[5].vertex, vertex, slot
    registers.num_found += 1
    return True


@inline_kernel
def _add_node(core: Core, slot: Record, parent: int) -> None:
    """Makes a newly adopted vertex a node of its own, for a design with no compression."""
    registers, cell = core.registers[0], core.cells[slot.vertex]
    cell.node = registers.num_nodes
    node = core.nodes[registers.num_nodes]
    node.first_half, node.root, node.is_event, node.visited = NIL, cell.root, False, True
    registers.num_nodes += 1
    add_edge(core, parent, cell.node, slot.weight, slot.mask)
