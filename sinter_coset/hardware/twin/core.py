"""The whole decoder, `coset_decoder`, for a batch of shots."""

from typing import NamedTuple

from sinter_coset._numba.bits import list_bits
from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, Record, entry_point, inline_kernel, kernel
from sinter_coset.hardware.image.whole_shot import Image
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.clustering import is_empty_shot, run_clustering, run_probe
from sinter_coset.hardware.twin.correlator import apply_overlay, remove_overlay, take_shot
from sinter_coset.hardware.twin.ensemble import run_ensemble
from sinter_coset.hardware.twin.issue import NO_BEAT
from sinter_coset.hardware.twin.reweighter import Reweighter
from sinter_coset.hardware.twin.state import DOUBTFUL, IMPOSSIBLE_SYNDROME, Core, Switches

CYCLES_PER_CHECK = 1 << 16  # Of signals, so that Ctrl-C gets in.


class Machine(NamedTuple):
    core: Core
    switches: Switches
    reweighter: Reweighter
    graph: Image  # What the core runs on.


@entry_point
def run_shots(image: Image, machine: Machine, beats: Array, starts: Array, results: Array) -> None:
    """Shot i is the detectors beats[starts[i]:starts[i + 1]]. -1 is a null beat. `results` must be zeroed."""
    unchecked = 0
    for shot in range(len(results)):
        result, packet = results[shot], beats[starts[shot] : starts[shot + 1]]
        result.prediction = image.presumed_mask
        if len(image.pairs.lanes) == 0:
            _decode(machine, packet, result)
        elif take_shot(image, machine.core, machine.reweighter, packet, result):
            num_events = result.roots
            result.roots = 0
            apply_overlay(machine.reweighter, machine.graph)
            _decode(machine, machine.core.events[:num_events], result)
            remove_overlay(image, machine.reweighter, machine.graph)
        elif image.sizes.probe.passes and not result.flags and not is_empty_shot(packet):
            result.stalled += 1  # The probe takes a cycle to find that there is no cluster.
        if image.sizes.probe.passes and (result.doubtful or result.explored or result.flags):
            result.doubtful, result.flags = True, result.flags | DOUBTFUL
        result.cycles = cycles_of(result)
        result.points |= _packet_points(packet, result)
        unchecked += result.cycles
        if unchecked > CYCLES_PER_CHECK:
            unchecked = 0
            check_signals()


@kernel
def _decode(machine: Machine, beats: Array, result: Record) -> None:
    """Runs the core, and then the probe unless the answer is already in doubt."""
    is_finished = run_core(machine, beats, result)
    if machine.graph.sizes.probe.passes and is_finished and not (result.explored or is_empty_shot(beats)):
        result.doubtful = run_probe(machine.graph, machine.core, machine.switches, beats, result, 0)


@kernel
def run_core(machine: Machine, beats: Array, result: Record) -> bool:
    """`coset_core`. Returns False if a flag cut the run short."""
    is_finished = run_clustering(machine.graph, machine.core, machine.switches, beats, result)
    if is_finished:
        run_ensemble(machine.core, machine.switches, result)
    return is_finished


@inline_kernel
def cycles_of(result: Record) -> int:
    """Returns the sum of a result's cycles over all four phases."""
    return result.busy + result.stalled + result.forest + result.elimination  # type: ignore[no-any-return]


@inline_kernel
def _packet_points(beats: Array, result: Record) -> int:
    """Returns the coverage points that a packet hits by its form."""
    if is_empty_shot(beats):
        return points.EMPTY_SHOT
    found = points.IMPOSSIBLE if result.flags & IMPOSSIBLE_SYNDROME else 0
    for beat in beats:
        found |= points.NULL_BEAT if beat == NO_BEAT else 0
    return found


@entry_point
def list_beats(words: Array, beats: Array, starts: Array) -> None:
    """Turns each shot's words into a list of its detection events, one for each beat."""
    count = 0
    for shot in range(len(words)):
        for index in range(words.shape[1]):
            count = list_bits(words[shot, index], 64 * index, beats, count)
        starts[shot + 1] = count
