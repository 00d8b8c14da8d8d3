"""The seven-stage clustering pipeline, one cycle at a time: `coset_clustering`.

Each cycle first samples what its decisions depend on, and then runs the stages from last to first, so
that every stage sees its registers as they stood at the start of the cycle.
"""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Record, inline_kernel, kernel
from sinter_coset.hardware.image.whole_shot import Image
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.contacts import compress, merge
from sinter_coset.hardware.twin.growth import grow
from sinter_coset.hardware.twin.issue import (
    NO_BEAT,
    is_seed,
    issue_beat,
    issue_frontier_vertex,
    retire,
    start_walk,
)
from sinter_coset.hardware.twin.queue import PATIENCE, advance_queue, is_active, survey
from sinter_coset.hardware.twin.state import (
    BOUNDARY,
    FRONTIER_OVERFLOW,
    IMPOSSIBLE_SYNDROME,
    NIL,
    Core,
    Switches,
)

_NO_PROBE = -1


@kernel
def run_clustering(image: Image, core: Core, switches: Switches, beats: Array, result: Record) -> bool:
    """Returns False if a flag cut the shot short."""
    start_shot(image, core)
    return _run_cycles(image, core, switches, beats, result, _NO_PROBE)


@kernel
def run_probe(image: Image, core: Core, switches: Switches, beats: Array, result: Record, wait: int) -> bool:
    """Grows every cluster on, after `wait` cycles. Returns whether that shows a second coset.

    A probe that fills the frontier table cannot rule one out.
    """
    flags, result.flags = result.flags, 0
    core.registers[0].doubtful = flags != 0
    _run_cycles(image, core, switches, beats, result, wait)
    result.points |= points.PROBE_OVERFLOWS if result.flags & FRONTIER_OVERFLOW else 0
    if not flags | result.flags:
        result.points |= points.PROBE_FINDS if core.registers[0].doubtful else points.PROBE_CLEARS
    result.flags = flags
    return core.registers[0].doubtful  # type: ignore[no-any-return]


@kernel
def _run_cycles(
    image: Image, core: Core, switches: Switches, beats: Array, result: Record, until_probe: int
) -> bool:
    """Runs the pipeline until it has finished. Returns False if a flag stopped it."""
    registers, num_beats = core.registers[0], max(1, len(beats))
    taken = 0 if until_probe == _NO_PROBE else num_beats
    is_empty, cycles_left = is_empty_shot(beats), most_cycles(image)
    while True:
        registers.probing = until_probe == 0
        seen = survey(core, result.roots, image.sizes.probe.passes)
        is_closed = taken == num_beats
        is_held = registers.num_found - registers.next_found > 1 or registers.rewriting > 0
        has_conflict = (
            core.stages[2].valid and core.stages[2].turn < image.vertices[core.stages[2].vertex].last_turn
        )
        can_issue = not is_held and not has_conflict
        is_abandoned = registers.beat == NO_BEAT and (result.flags != 0 or registers.odd_checks != 0)
        is_abandoned |= registers.probing and registers.doubtful
        is_done = is_empty or (
            is_closed and (is_abandoned or _is_finished(image, core, result, seen.has_work))
        )
        is_live = core.stages[5].is_live
        if core.stages[4].valid and core.stages[4].opens_pass and core.stages[4].turn == 0:
            is_live = core.stages[4].is_seed or is_active(core.roots[core.stages[4].root])
            is_live |= registers.passes > 0
        registers.rewriting = max(0, registers.rewriting - 1)

        _run_merge_stages(image, core, switches, result)
        if not is_held:
            _advance(image, core, switches, result, is_live)
            result.bank_conflicts += has_conflict
        result.points |= points.CONTACT_HOLD if is_held else points.BANK_CONFLICT if has_conflict else 0
        result.points |= points.LARGER_CLUSTER_WAITS if is_closed and seen.passes_over else 0
        result.points |= points.STARVED if registers.still >= PATIENCE and seen.passes_over else 0
        is_young = taken > num_beats - registers.num_young
        is_busy = can_issue and (_issue(image, core, is_young, result) or not is_closed)
        if can_issue and not is_closed:
            registers.beat = beats[taken] if len(beats) else NO_BEAT
            taken += 1
        advance_queue(core, result.roots, seen, is_closed)
        result.busy += is_busy
        result.stalled += not is_busy
        cycles_left -= is_closed and registers.rewriting == 0
        if cycles_left < 0:
            raise RuntimeError("A run of the twin's core did not end. This is a fault in sinter-coset.")
        registers.doubtful |= result.flags != 0 or (registers.probing and seen.any_ambiguous)
        if until_probe > 0:
            until_probe -= 1
        elif is_done:
            result.flags |= IMPOSSIBLE_SYNDROME if registers.odd_checks else 0
            return not is_abandoned


@inline_kernel
def most_cycles(image: Image) -> int:
    """Of clustering, after the last beat. Each pass uses up a frontier entry, as `coset_core` asserts."""
    sizes, accesses = image.sizes, image.slots.shape[1] + 1
    return (sizes.frontier + sizes.roots) * (2 * accesses * accesses + sizes.roots + 24)  # type: ignore[no-any-return]


@inline_kernel
def is_empty_shot(beats: Array) -> bool:
    """Returns whether a packet holds no detection event."""
    return len(beats) == 0 or (len(beats) == 1 and beats[0] == NO_BEAT)


@inline_kernel
def start_shot(image: Image, core: Core) -> None:
    """Resets the core for a new shot. The cells need no clearing, since a new epoch makes them all stale."""
    registers, boundary = core.registers[0], core.roots[BOUNDARY]
    if registers.odd_checks:
        for check in range(len(core.parity)):
            core.parity[check] = False
    for stage in range(len(core.stages)):
        core.stages[stage].valid = False
    registers.epoch += 1
    registers.beat, registers.picked, registers.walk_root = NO_BEAT, BOUNDARY, BOUNDARY
    registers.chosen = registers.kept_near = registers.kept_far = BOUNDARY
    registers.lowest_size = registers.num_found = registers.next_found = registers.odd_checks = 0
    registers.rewriting = registers.num_cells = registers.still = registers.passes = 0
    registers.has_pushed = registers.merging = False
    registers.num_nodes, registers.num_halves = image.sizes.roots + 1, 2
    boundary.cluster, boundary.mask, boundary.grounded = BOUNDARY, ZERO, True
    core.nodes[BOUNDARY].first_half = NIL


@inline_kernel
def _is_finished(image: Image, core: Core, result: Record, has_work: bool) -> bool:
    """Vertices of clusters that have become even may still be in flight: they would change nothing."""
    registers = core.registers[0]
    # A seed's root is active from S2 on, so `has_work` covers it.
    is_growing = core.stages[5].valid and core.stages[5].is_live
    is_merging = registers.next_found < registers.num_found or registers.merging or registers.rewriting > 0
    # A last beat that needs no decoding can leave S1 as the shot ends, unless the ensemble might follow.
    is_arriving = is_seed(image, registers.beat) or (registers.beat != NO_BEAT and result.roots > 0)
    return not (has_work or is_growing or is_merging or is_arriving)


@inline_kernel
def _run_merge_stages(image: Image, core: Core, switches: Switches, result: Record) -> None:
    """Runs one cycle of S7, which merges a contact's clusters, and hands it the next contact from S6."""
    registers = core.registers[0]
    if registers.merging:
        if registers.next_found < registers.num_found and _share_a_cluster(core):
            result.points |= points.MERGE_FORWARDED
        if registers.passes == 0:
            compress(image, core, switches, result)
        merge(image, core, switches, result)
    registers.merging = registers.next_found < registers.num_found
    if registers.merging:
        core.found[-1] = core.found[registers.next_found]
        registers.next_found += 1


@inline_kernel
def _share_a_cluster(core: Core) -> bool:
    """Of the contacts in S6 and S7."""
    first, second, roots = core.found[-1], core.found[core.registers[0].next_found], core.roots
    near, far = roots[second.near].cluster, roots[second.far].cluster
    return bool(near == roots[first.near].cluster or (far != BOUNDARY and far == roots[first.far].cluster))


@inline_kernel
def _advance(image: Image, core: Core, switches: Switches, result: Record, is_live: bool) -> None:
    """Moves S2 to S6 on. A vertex whose banks collide stays in S2, and sends one turn down each cycle."""
    registers, stages = core.registers[0], core.stages
    if stages[6].valid and stages[6].turn == image.vertices[stages[6].vertex].last_turn:
        retire(image, core, result)
    registers.num_found = registers.next_found = 0
    registers.advances += 1
    if stages[5].valid:
        grow(image, core, switches, result)
    for stage in range(6, 2, -1):
        stages[stage] = stages[stage - 1]
    stages[5].is_live = is_live
    stages[2].valid = stages[2].valid and stages[2].turn < image.vertices[stages[2].vertex].last_turn
    stages[2].turn += 1


@inline_kernel
def _issue(image: Image, core: Core, is_young: bool, result: Record) -> bool:
    """Runs S1. Returns whether it had a beat or a vertex."""
    registers = core.registers[0]
    has_beat, has_vertex = registers.beat != NO_BEAT, registers.walk_root != BOUNDARY
    if has_beat:
        issue_beat(image, core, is_young, result)
    if has_vertex:
        issue_frontier_vertex(image, core, result)
    if registers.walk_root == BOUNDARY and registers.picked != BOUNDARY:
        start_walk(core)
    return has_beat or has_vertex
