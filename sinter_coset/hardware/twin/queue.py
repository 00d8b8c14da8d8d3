"""The priority queue of active clusters: `coset_priority_queue`.

The clusters with the fewest roots take turns. The one chosen waits until none of its roots is in
flight, and then all of them fall due, to be picked one a cycle.
"""

from typing import NamedTuple

from sinter_coset._numba.jit import Record, inline_kernel
from sinter_coset.hardware.twin.state import BOUNDARY, DUE, EXHAUSTED, IN_FLIGHT, MAX_SIZE, WAITING, Core

PATIENCE = 7  # Cycles with nothing moving, after which every size gets a turn.


class Survey(NamedTuple):
    """What the queue sees at the start of a cycle."""

    has_work: bool
    lowest_size: int
    next_cluster: int  # This and the next are BOUNDARY if there is none.
    first_due: int
    is_blocked: bool  # The chosen cluster has a root in flight.
    passes_over: bool  # Some active cluster is too large for a turn.
    is_moving: bool
    any_ambiguous: bool
    wants_pass: bool  # The probe has another pass to start.


@inline_kernel
def is_active(root: Record) -> bool:
    """Returns whether a root's cluster must still grow."""
    return root.odd and not root.grounded


@inline_kernel
def survey(core: Core, num_roots: int, most_passes: int) -> Survey:
    """Returns what the priority queue sees of all roots in this cycle, and marks the chosen cluster's.

    A pass of the probe takes all the roots as one cluster.
    """
    registers = core.registers[0]
    wants_pass = registers.probing and registers.passes < most_passes
    has_work = is_blocked = passes_over = is_moving = any_ambiguous = False
    lowest_size, first, following, first_due = MAX_SIZE, BOUNDARY, BOUNDARY, BOUNDARY
    for index in range(num_roots, 0, -1):
        root = core.roots[index]
        root.is_chosen = wants_pass and root.place == WAITING
        is_blocked |= wants_pass and root.place == IN_FLIGHT
        has_work |= root.is_chosen
        is_moving |= root.place == DUE or root.place == IN_FLIGHT
        any_ambiguous |= root.ambiguous and not root.young
        if root.place == DUE:
            first_due = index
        if not is_active(root):
            continue
        has_work |= root.place != EXHAUSTED
        lowest_size = min(lowest_size, root.size)
        if root.size > registers.lowest_size:
            passes_over = True
            continue
        if root.cluster == index:
            first, following = index, index if index > registers.chosen else following
        if root.cluster == registers.chosen:
            root.is_chosen = root.place == WAITING
            is_blocked = is_blocked or root.place == IN_FLIGHT
    has_work |= registers.probing and is_moving
    following = following or first
    return Survey(
        has_work,
        lowest_size,
        following,
        first_due,
        is_blocked,
        passes_over,
        is_moving,
        any_ambiguous,
        wants_pass,
    )


@inline_kernel
def advance_queue(core: Core, num_roots: int, seen: Survey, is_closed: bool) -> None:
    """Runs one cycle of the queue.

    It picks a root that is due, or else makes the chosen cluster's roots due.
    """
    registers = core.registers[0]
    registers.lowest_size = seen.lowest_size if registers.still < PATIENCE else MAX_SIZE
    registers.still = 0 if seen.is_moving or not is_closed else registers.still + 1
    if seen.first_due != BOUNDARY:
        if registers.picked == BOUNDARY:
            registers.picked, core.roots[seen.first_due].place = seen.first_due, IN_FLIGHT
            registers.picked_opens, registers.due_opens = registers.due_opens, False
    elif is_closed and not seen.is_blocked:
        for index in range(1, num_roots + 1):
            if core.roots[index].is_chosen:
                core.roots[index].place = DUE
        registers.due_opens, registers.chosen = True, seen.next_cluster
        registers.passes += seen.wants_pass
