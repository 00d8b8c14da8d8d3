"""The twin's judgement of `coset_stream_decoder`."""

import collections
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.counts import stream_counts
from sinter_coset.hardware.image.memories import bits_for
from sinter_coset.hardware.image.packets import experiment_packets
from sinter_coset.hardware.image.stream import StreamImage
from sinter_coset.hardware.settings import StreamSettings
from sinter_coset.hardware.signoff.comparison import Expectation, SceneAnswers
from sinter_coset.hardware.signoff.coverage import BACK_PRESSURE, EPOCH_WRAPS, INPUT_GAP, chosen_for, hits_of
from sinter_coset.hardware.signoff.directed_rounds import SceneMaker, beat_array, paused_scene
from sinter_coset.hardware.signoff.registers import Registers
from sinter_coset.hardware.signoff.scenes import Mismatch, Scene, Trace
from sinter_coset.hardware.stream.decoder import StreamTwin
from sinter_coset.hardware.stream.export import stream_design_of
from sinter_coset.hardware.twin import points
from sinter_coset.model.rounds import Rounds

_RESET = "a reset comes in an experiment"
_LOADED = "weights are loaded"
_REFUSED = "a register access is refused"
_LONG_WAIT = "the count of cycles wraps"
_MOST_CANDIDATES, _SEARCH_CYCLES = 1000, 8_000_000
_SCENES_PER_POINT, _SIMULATED_CYCLES = 5, 50_000
_RESETS = 12
_FORM = "at cycle {}, {} {:#b} after {} rounds of experiment {}, flags {:#09b}, latency {}"


class StreamJudge:
    def __init__(self, image: StreamImage, settings: StreamSettings) -> None:
        self._image, self._settings, self.design = image, settings, stream_design_of(image, settings)
        self._points = points.CORE | points.REWEIGHTING | points.STREAM
        self._points |= points.HERALDS if image.ring.pairs.num_heralds else {}
        self._points |= points.DOUBT if image.ring.sizes.probe.passes else {}
        self.point_names = [
            *self._points.values(),
            INPUT_GAP,
            BACK_PRESSURE,
            EPOCH_WRAPS,
            _RESET,
            _LOADED,
            _REFUSED,
            _LONG_WAIT,
        ]
        self.rounds: Rounds | None = image.rounds
        sizes = self.design.parameters
        witnesses = image.shape.ring << bits_for(sizes["NumWitnesses"] - 1)
        self._epochs = max(sizes["NumBanks"] * sizes["BankDepth"], witnesses)

    def sampled_scene(
        self, events: Array, num_detectors: int, pause_rate: float, rng: np.random.Generator
    ) -> Scene:
        """The next experiment's first round comes a round after the last."""
        cycles = self._settings.round_cycles
        bits = np.unpackbits(events, axis=1, count=num_detectors, bitorder="little")
        return paused_scene(
            experiment_packets(self._image.rounds, bits, cycles, gap=cycles).ravel(), pause_rate, rng
        )

    def directed_scenes(self, rng: np.random.Generator) -> list[Scene]:
        maker, found = SceneMaker(self._image, rng), []
        scenes: list[Scene] = []
        cycles: list[int] = []
        while len(scenes) < _MOST_CANDIDATES and sum(cycles) < _SEARCH_CYCLES:
            scenes.append(maker.random_scene())
            outputs = self._run(self._image, scenes[-1], False)
            found.append(np.bitwise_or.reduce(outputs["points"]))
            cycles.append(outputs["time"][-1])
        chosen = chosen_for(
            np.array(found), np.array(cycles), self._points, each=_SCENES_PER_POINT, budget=_SIMULATED_CYCLES
        )
        directed = [*(scenes[index] for index in chosen), maker.wrapping_scene(self._epochs)]
        for index in rng.permutation(np.argsort(cycles, kind="stable")[: 8 * _RESETS])[:_RESETS]:
            cut = Scene(scenes[index].beats, scenes[index].stalls, cut=int(rng.integers(cycles[index])))
            directed += [cut, Scene(cut.beats, resets=True)]
        return directed + maker.counter_scenes() + maker.loading_scenes()

    def expectations(self, scenes: list[Scene]) -> Iterator[Expectation]:
        registers = Registers(self._image)
        for scene in scenes:
            responses = [registers.access(*access[1:], is_busy=access[0] > 0) for access in scene.accesses]
            outputs = self._run(registers.image, scene, registers.is_loading)
            hits = collections.Counter([_RESET])
            if scene.cut is None:
                hits = hits_of(outputs["points"], self._points)
                pairs = zip(scene.beats, scene.beats[1:], strict=False)
                hits[INPUT_GAP] = sum(after[0] > 0 and not before[3] for before, after in pairs)
                hits[BACK_PRESSURE] = int(np.count_nonzero(np.resize(scene.stalls, len(outputs))))
                hits[EPOCH_WRAPS] = sum(beat[3] for beat in scene.beats) // self._epochs
                hits[_LOADED] = int(len(responses) > 2 and not registers.is_loading)
                hits[_REFUSED] = sum(response != 0 for response, _ in responses)
            hits[_LONG_WAIT] = int(max(scene.stalls) >= 1 << 24)
            cycles = max(sum(beat[0] + 1 for beat in scene.beats), outputs["time"].max(initial=0))
            yield Expectation(outputs, int(cycles), +hits, responses)

    def mismatch(self, scene: Scene, expected: Expectation, trace: Trace) -> Mismatch | None:
        fields = ["time", "is_last", "prediction", "rounds", "experiment", "flags", "cycles"]
        outputs: Any = expected.outputs[fields].tolist()
        wanted = [each for each in outputs if scene.cut is None or each[0] <= scene.cut]
        given = [
            (
                time,
                bool(last),
                word >> 96,
                word >> 32 & 2**32 - 1,
                word >> 64 & 2**32 - 1,
                word >> 24 & 0xFF,
                word & 2**24 - 1,
            )
            for time, word, last in trace.outputs
        ]
        for access, twin, rtl in zip(scene.accesses, expected.responses, trace.responses, strict=False):
            if twin != rtl:
                text = (
                    f"register {access[1]:#x} should give the response and data {twin}; the RTL gives {rtl}"
                )
                return Mismatch(text, len(scene.beats))
        if given == wanted and (scene.cut is not None or len(trace.accepted) == len(scene.beats)):
            return None
        index = next(
            (at for at, pair in enumerate(zip(wanted, given, strict=False)) if pair[0] != pair[1]),
            min(len(wanted), len(given)),
        )
        twin_text, rtl_text = (_described(outputs[index : index + 1]) for outputs in (wanted, given))
        # What comes after that output cannot have changed it.
        latest = max(
            (outputs[index][0] for outputs in (wanted, given) if index < len(outputs)), default=np.inf
        )
        needed = 1 + int(np.searchsorted(trace.accepted, latest))
        return Mismatch(
            f"the twin gives {twin_text}; the RTL gives {rtl_text}",
            max(needed, 1 + max([0, *(each[0] for each in scene.accesses)])),
        )

    def answers(self, expected: Expectation, trace: Trace) -> SceneAnswers:
        answers = expected.outputs[expected.outputs["is_last"]]
        predictions = [word >> 96 for _, word, last in trace.outputs if last]
        return SceneAnswers(stream_counts(answers), answers["doubtful"], predictions)

    def ending(self, scene: Scene) -> Scene:
        return scene

    def _run(self, image: StreamImage, scene: Scene, is_loading: bool) -> Array:
        twin, beats = StreamTwin(image, self._settings), beat_array(scene)
        twin.state.framer["loading"], beats["gap"][0] = is_loading, 0
        return twin.feed(beats, stalls=np.array(scene.stalls, np.int64))


def _described(outputs: Sequence[tuple[int, ...]]) -> str:
    for time, is_last, *rest in outputs:
        return _FORM.format(time, "the answer" if is_last else "the frame", *rest)
    return "nothing more"
