"""Plays scenes on the RTL, and has the twin judge what came out."""

import collections
import dataclasses
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.export import Design, write_design
from sinter_coset.hardware.signoff.folder import use_folder
from sinter_coset.hardware.signoff.scenes import Mismatch, Scene, Trace
from sinter_coset.hardware.signoff.simulator import Simulator
from sinter_coset.model.rounds import Rounds

_HUNG = Trace([], [], [], ["the RTL hung in an earlier scene"])


class Expectation(NamedTuple):
    """What the twin makes of a scene."""

    outputs: Array
    cycles: int  # It lasts about this long.
    hits: collections.Counter[str]  # This counts how often each coverage point was hit.
    responses: Sequence[list[int]] = ()  # Its register accesses should get these responses.


class SceneAnswers(NamedTuple):
    counts: collections.Counter[str]  # These counts and the doubts are the twin's.
    doubtful: Array
    predictions: list[int]  # These are the RTL's.


class Judge(Protocol):
    """The twin of one top module, as sign-off uses it."""

    design: Design
    point_names: list[str]
    rounds: Rounds | None  # Only a stream has rounds.

    def sampled_scene(
        self, events: Array, num_detectors: int, pause_rate: float, rng: np.random.Generator
    ) -> Scene: ...
    def directed_scenes(self, rng: np.random.Generator) -> list[Scene]: ...
    def expectations(self, scenes: list[Scene]) -> Iterator[Expectation]: ...
    def mismatch(self, scene: Scene, expected: Expectation, trace: Trace) -> Mismatch | None: ...
    def answers(self, expected: Expectation, trace: Trace) -> SceneAnswers: ...
    def ending(self, scene: Scene) -> Scene: ...


@dataclasses.dataclass(frozen=True)
class Comparison:
    expected: list[Expectation]
    traces: list[Trace]
    mismatch: Mismatch | None
    played: list[Scene]  # These scenes were played, as far as the mismatch.

    @property
    def hits(self) -> collections.Counter[str]:
        return sum((each.hits for each in self.expected), collections.Counter())


class Signoff:
    """A design built in `directory`, from the shipped modules or from the folder `sources`."""

    def __init__(
        self,
        judge: Judge,
        directory: Path,
        *,
        sources: Path | None = None,
        waves: bool = False,
        simulator: Any = None,
    ) -> None:
        self._judge, self._directory = judge, directory
        files = write_design(judge.design, directory)
        if sources is not None:
            files = use_folder(sources, judge.design, files)
        self.simulator = (simulator or Simulator)(files, judge.design.top, directory, waves=waves)

    def compare(self, scenes: list[Scene], seed: int = 0) -> Comparison:
        """Each call is a new power-up, with the contents of registers and memories drawn from `seed`."""
        scenes = [dataclasses.replace(scenes[0], resets=True), *scenes[1:]]
        expected = list(self._judge.expectations(scenes))
        stimulus = [
            vars(scene) | {"num_outputs": len(each.outputs), "patience": self._patience(scene, each)}
            for scene, each in zip(scenes, expected, strict=True)
        ]
        key = self._judge.design.parameters.get("GraphKey")
        (self._directory / "stimulus.json").write_text(
            json.dumps({"seed": seed, "key": key, "scenes": stimulus})
        )
        self.simulator.run("sinter_coset.hardware.signoff.bench", power_up=seed)
        traces = [Trace(*fields) for fields in json.loads((self._directory / "traces.json").read_text())]
        for index, (scene, each, trace) in enumerate(zip(scenes, expected, [*traces, _HUNG], strict=False)):
            mismatch = self._judge.mismatch(scene, each, trace)
            if trace.violations and not mismatch:
                mismatch = Mismatch(trace.violations[0], len(scene.beats))
            if mismatch:
                last = dataclasses.replace(scene, beats=scene.beats[: mismatch.num_beats])
                return Comparison(expected, traces, mismatch, [*scenes[:index], last])
        return Comparison(expected, traces, None, scenes)

    def _patience(self, scene: Scene, expected: Expectation) -> int:
        """After a reset, the memories are swept first."""
        depths = self._judge.design.parameters
        layers = 1 << depths.get("RingBits", 0)
        sweep = 4 * max(depths["NumBanks"] * depths["BankDepth"], layers * depths.get("NumWitnesses", 0))
        return 2 * expected.cycles + sweep + 30 * len(scene.accesses) + 2 * max(scene.stalls) + 1000
