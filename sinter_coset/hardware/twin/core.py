"""The whole decoder, `coset_decoder`, for a batch of shots."""

from sinter_coset._numba.bits import list_bits
from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, entry_point
from sinter_coset.hardware.image import Image
from sinter_coset.hardware.twin.clustering import run_clustering
from sinter_coset.hardware.twin.ensemble import run_ensemble
from sinter_coset.hardware.twin.state import Core, Switches

_CYCLES_PER_CHECK = 1 << 16  # Of signals, so that Ctrl-C gets in.


@entry_point
def run_shots(
    image: Image, core: Core, switches: Switches, beats: Array, starts: Array, results: Array
) -> None:
    """Shot i is the detectors beats[starts[i]:starts[i + 1]]. -1 is a null beat. `results` must be zeroed."""
    unchecked = 0
    for shot in range(len(results)):
        result = results[shot]
        if run_clustering(image, core, switches, beats[starts[shot] : starts[shot + 1]], result):
            run_ensemble(core, switches, result)
        result.cycles = result.busy + result.stalled + result.forest + result.elimination
        unchecked += result.cycles
        if unchecked > _CYCLES_PER_CHECK:
            unchecked = 0
            check_signals()


@entry_point
def list_beats(words: Array, beats: Array, starts: Array) -> None:
    count = 0
    for shot in range(len(words)):
        for index in range(words.shape[1]):
            count = list_bits(words[shot, index], 64 * index, beats, count)
        starts[shot + 1] = count
