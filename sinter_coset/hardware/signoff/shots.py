"""The twin's judgement of `coset_decoder`."""

import collections
import itertools
from collections.abc import Iterator

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.counts import custom_counts
from sinter_coset.hardware.decoder import beats_of
from sinter_coset.hardware.export import design_of
from sinter_coset.hardware.image.memories import bits_for
from sinter_coset.hardware.image.whole_shot import Image
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.signoff.comparison import Expectation, SceneAnswers
from sinter_coset.hardware.signoff.coverage import BACK_PRESSURE, EPOCH_WRAPS, INPUT_GAP, hits_of
from sinter_coset.hardware.signoff.directed_shots import Shots, directed_shots, run_twin, wrapping_shots
from sinter_coset.hardware.signoff.scenes import Mismatch, Scene, Trace
from sinter_coset.hardware.twin import points
from sinter_coset.model.rounds import Rounds

_BACK_TO_BACK = "a shot starts as the last result leaves"
_RESETS = [f"a reset comes while {doing}" for doing in ("receiving", "clustering", "exploring", "answering")]
_RESETS_IN_PHASE = 6
_FORM = "prediction {:#b}, flags {:#07b}, {} cycles"


def scene_of(shots: Shots, pause_rate: float = 0, rng: np.random.Generator | None = None) -> Scene:
    """`pause_rate` is the chance of a gap, and of back-pressure, in a cycle."""
    rng = rng or np.random.default_rng(0)
    beats = [
        [0, max(0, beat), int(beat >= 0), int(index == max(1, len(shot)))]
        for shot in shots
        for index, beat in enumerate(shot or [-1], 1)
    ]
    for beat, gap in zip(beats, (rng.geometric(1 - pause_rate, len(beats)) - 1).tolist(), strict=True):
        beat[0] = gap
    return Scene(beats, (rng.geometric(1 - pause_rate, len(shots)) - 1).tolist())


def packets_of(scene: Scene) -> list[range]:
    ends = [index + 1 for index, beat in enumerate(scene.beats) if beat[3]]
    return [range(*bounds) for bounds in itertools.pairwise([0, *ends])]


class ShotJudge:
    rounds: Rounds | None = None

    def __init__(self, image: Image, settings: HardwareSettings) -> None:
        self._image, self._settings, self.design = image, settings, design_of(image, settings)
        self._points = points.CORE | points.WHOLE_SHOT | (points.REWEIGHTING if settings.correlated else {})
        self._points |= points.HERALDS if image.pairs.num_heralds else {}
        self._points |= points.DOUBT if image.sizes.probe.passes else {}
        self.point_names = [
            *self._points.values(),
            INPUT_GAP,
            BACK_PRESSURE,
            _BACK_TO_BACK,
            EPOCH_WRAPS,
            *_RESETS,
        ]
        sizes = self.design.parameters
        self._epochs = [1 << bits_for(sizes["BankDepth"] - 1)]
        if settings.correlated:
            locations = self._epochs[0] << bits_for(sizes["NumBanks"] - 1)
            self._epochs.append(max(locations, 1 << bits_for(sizes["NumWitnesses"] - 1)))

    def sampled_scene(
        self, events: Array, num_detectors: int, pause_rate: float, rng: np.random.Generator
    ) -> Scene:
        beats, starts = beats_of(self._image, events, packed=True)
        return scene_of(
            [beats[first:last].tolist() for first, last in itertools.pairwise(starts)], pause_rate, rng
        )

    def directed_scenes(self, rng: np.random.Generator) -> list[Scene]:
        shots = directed_shots(self._image, self._settings, self._points, rng)
        twin = run_twin(self._image, self._settings, shots)
        order = np.lexsort((twin["cycles"], twin["explored"] == 0, twin["flags"] != 0))[
            : 4 * _RESETS_IN_PHASE
        ]
        scenes = [scene_of(shots[::2]), scene_of(shots[1::2], 0.3, rng)]
        scenes += [scene_of(wrapping_shots(self._image, shots, twin, epochs)) for epochs in self._epochs]
        # Each of these shots is cut short by a reset, in each phase in turn, and then sent again.
        for turn, index in enumerate(order):
            shot, result = shots[index], twin[index]
            ends = [0, max(1, len(shot)) - 1, result["busy"] + result["stalled"] - 1, result["cycles"] - 1]
            first, last = [*ends, ends[-1] + 3][turn % 4 : turn % 4 + 2]
            cut = int(rng.integers(first, max(first + 1, last)))
            scenes.append(Scene(scene_of([shot]).beats, [8], cut=cut))
            scenes.append(Scene(scene_of([shots[order[turn - 1]], shot]).beats, resets=True))
        return scenes

    def expectations(self, scenes: list[Scene]) -> Iterator[Expectation]:
        for scene in scenes:
            beats, packets = [data if keep else -1 for _, data, keep, _ in scene.beats], packets_of(scene)
            twin = run_twin(self._image, self._settings, [beats[each.start : each.stop] for each in packets])
            gaps, stalls = np.array([beat[0] for beat in scene.beats]), np.resize(scene.stalls, len(twin))
            cycles = int(twin["cycles"].sum() + gaps.sum() + stalls.sum()) + len(twin)
            if scene.cut is not None:
                ends = [len(packets[0]), twin[0]["busy"] + twin[0]["stalled"], twin[0]["cycles"]]
                phase = sum(scene.cut + 1 >= end for end in ends)
                yield Expectation(twin, cycles, collections.Counter([_RESETS[phase]]))
                continue
            starts = [each.start for each in packets]
            hits = hits_of(twin["points"], self._points)
            hits[INPUT_GAP] = int(np.count_nonzero(np.delete(gaps, starts)))
            hits[BACK_PRESSURE] = int(np.count_nonzero(stalls))
            hits[_BACK_TO_BACK] = int(np.sum(gaps[starts[1:]] == 0))
            hits[EPOCH_WRAPS] = (len(twin) - 1) // max(self._epochs)
            yield Expectation(twin, cycles, +hits)

    def mismatch(self, scene: Scene, expected: Expectation, trace: Trace) -> Mismatch | None:
        free_at = 0
        for shot, (packet, twin) in enumerate(zip(packets_of(scene), expected.outputs.tolist(), strict=True)):
            wanted = _FORM.format(*twin[:3])
            if shot >= len(trace.outputs) or packet.stop > len(trace.accepted):
                is_cut = scene.cut is not None and shot >= len(trace.outputs) and trace.accepted
                return (
                    None
                    if is_cut
                    else Mismatch(f"the twin gives {wanted}; the RTL gives no answer", packet.stop)
                )
            time, word, _ = trace.outputs[shot]
            given = _FORM.format(word >> 32, word >> 24 & 0xFF, word & 0xFFFFFF)
            start = trace.accepted[packet.start]
            latency = time - start - sum(scene.beats[index][0] for index in packet[1:])
            offered = trace.accepted[packet.start - 1] + 1 + scene.beats[packet.start][0] if shot else 0
            if given != wanted:
                return Mismatch(f"the twin gives {wanted}; the RTL gives {given}", packet.stop)
            if latency != twin[2]:
                return Mismatch(
                    f"the RTL reports {twin[2]} cycles, and takes {latency} at its ports", packet.stop
                )
            if start != max(offered, free_at):
                return Mismatch(
                    f"the RTL starts a shot {start - max(offered, free_at)} cycles late", packet.stop
                )
            free_at = time + scene.stalls[shot % len(scene.stalls)] + 1
        extra = len(trace.outputs) - len(expected.outputs)
        return Mismatch(f"the RTL gives {extra} results too many", len(scene.beats)) if extra else None

    def answers(self, expected: Expectation, trace: Trace) -> SceneAnswers:
        predictions = [word >> 32 for _, word, _ in trace.outputs]
        return SceneAnswers(custom_counts(expected.outputs), expected.outputs["doubtful"], predictions)

    def ending(self, scene: Scene) -> Scene:
        """The last shot alone."""
        packets = packets_of(scene)
        return Scene(scene.beats[packets[-1].start :], [scene.stalls[(len(packets) - 1) % len(scene.stalls)]])
