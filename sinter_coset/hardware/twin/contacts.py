"""S7, where a contact merges two clusters and joins the compressed graph.

Mirrors `coset_root_map` and `coset_compressor`.
"""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Bits, Record, inline_kernel
from sinter_coset.hardware.image.whole_shot import NO_VERTEX, Image
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.state import BOUNDARY, CONTACT_OVERFLOW, MAX_SIZE, Core, Switches


@inline_kernel
def merge(image: Image, core: Core, switches: Switches, result: Record) -> None:
    """Joins the clusters at the two ends of the contact in S7, and updates the prediction.

    A contact that closes a logical loop makes the cluster ambiguous.
    """
    contact = core.found[-1]
    near, far = core.roots[contact.near], core.roots[contact.far]
    shift = near.mask ^ contact.mask ^ far.mask
    closes_loop = near.cluster == far.cluster or (near.grounded and far.grounded)
    ambiguous = (
        near.ambiguous or far.ambiguous or (closes_loop and shift != ZERO) or not switches.single_coset_skip
    )
    odd, grounded = near.odd ^ (far.odd and near.cluster != far.cluster), near.grounded or far.grounded
    # The side that is not grounded takes the other's frame of masks.
    moved = far if near.grounded else near
    moved_cluster, shift = moved.cluster, ZERO if closes_loop else shift
    is_probe = core.registers[0].passes > 0
    if moved.odd and not is_probe:
        result.prediction ^= shift
    kept, absorbed = near.cluster, far.cluster
    size = near.size + 0 if kept == absorbed else min(near.size + far.size, MAX_SIZE)
    # The probe asks about every cluster that has retired, whatever it has grown into.
    young = near.young and (far.young or absorbed == BOUNDARY) if is_probe else near.young or far.young
    if kept != absorbed and near.size + far.size > MAX_SIZE and odd and not grounded:
        result.points |= points.SIZE_SATURATES
    if not switches.id_mapping and kept != absorbed and absorbed != BOUNDARY:
        core.registers[0].rewriting += min(
            _rewrite_cycles(image, core, kept), _rewrite_cycles(image, core, absorbed)
        )
    for index in range(1, result.roots + 1):
        root = core.roots[index]
        if root.cluster == kept or root.cluster == absorbed:
            root.mask ^= shift if root.cluster == moved_cluster else ZERO
            root.cluster, root.size, root.young = kept, size, young
            root.odd, root.grounded, root.ambiguous = odd, grounded, ambiguous


@inline_kernel
def compress(image: Image, core: Core, switches: Switches, result: Record) -> None:
    """Stores the contact in S7 as an edge of the compressed graph, unless it repeats the last one."""
    contact = core.found[-1]
    registers = core.registers[0]
    # Two regions that meet often do so along several edges in a row. The first is enough.
    kept, ends = (registers.kept_near, registers.kept_far), (contact.near + 0, contact.far + 0)
    if contact.mask == registers.kept_mask and (kept == ends or kept == (ends[1], ends[0])):
        result.points |= points.REPEATED_LINK
        return
    registers.kept_near, registers.kept_far, registers.kept_mask = contact.near, contact.far, contact.mask
    if result.contacts == image.sizes.contacts:
        result.flags |= CONTACT_OVERFLOW
        result.points |= points.CONTACTS_FULL
        return
    result.contacts += 1
    if switches.compression:
        add_edge(core, contact.near, contact.far, contact.weight, contact.mask)
    else:
        slot = image.slots[contact.near_vertex, contact.slot]
        far_node = BOUNDARY if contact.far_vertex == NO_VERTEX else core.cells[contact.far_vertex].node
        add_edge(core, core.cells[contact.near_vertex].node, far_node, slot.weight, slot.mask)


@inline_kernel
def add_edge(core: Core, near: int, far: int, weight: int, mask: Bits) -> None:
    """Links two nodes of the compressed graph, with a half in each one's list."""
    registers = core.registers[0]
    for _ in range(2):
        half = core.halves[registers.num_halves]
        half.node, half.next, half.weight, half.mask = far, core.nodes[near].first_half, weight, mask
        core.nodes[near].first_half = registers.num_halves
        registers.num_halves += 1
        near, far = far, near


@inline_kernel
def _rewrite_cycles(image: Image, core: Core, cluster: int) -> int:
    """Without ID mapping a merge rewrites one cluster's vertices, one in each bank in each cycle."""
    for bank in range(len(core.bank_load)):
        core.bank_load[bank] = 0
    cycles = 0
    for index in range(core.registers[0].num_cells):
        vertex = core.owned[index]
        if core.roots[core.cells[vertex].root].cluster == cluster:
            core.bank_load[image.vertices[vertex].bank] += 1
            cycles = max(cycles, core.bank_load[image.vertices[vertex].bank])
    return cycles
