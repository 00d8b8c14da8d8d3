"""Runs the same shots on the RTL and on the twin."""

import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np

from sinter_coset._files.text import read_text
from sinter_coset._numba.jit import Array
from sinter_coset.hardware.decoder import run_beats
from sinter_coset.hardware.export import TOP, write_design
from sinter_coset.hardware.image import Image
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.signoff.simulator import Simulator

Shots = list[list[int]]  # The beats of each shot.


@dataclasses.dataclass(frozen=True)
class Comparison:
    twin: Array
    rtl: list[list[int]]  # Prediction, flags and cycles. It stops short if the RTL hung.

    @property
    def expected(self) -> list[list[int]]:
        return [[int(shot[field]) for field in ("prediction", "flags", "cycles")] for shot in self.twin]

    @property
    def mismatches(self) -> list[int]:
        pairs = enumerate(itertools.zip_longest(self.expected, self.rtl))
        return [shot for shot, (twin, rtl) in pairs if twin != rtl]

    def describe(self, shot: int) -> str:
        form = "prediction {:#b}, flags {:#07b}, {} cycles"
        rtl = form.format(*self.rtl[shot]) if shot < len(self.rtl) else "no answer"
        return f"the twin gives {form.format(*self.expected[shot])}; the RTL gives {rtl}"


class Signoff:
    """A design built in `directory`. Files in `sources` take the place of the modules of the same name."""

    def __init__(
        self,
        image: Image,
        settings: HardwareSettings,
        directory: Path,
        *,
        sources: Path | None = None,
        waves: bool = False,
        optimise: bool = True,
    ) -> None:
        self._image, self._settings, self._directory = image, settings, directory
        files = write_design(image, settings, directory)
        for file in files[1:]:
            if sources is not None and (sources / file.name).exists():
                file.write_text(read_text(sources / file.name))
        self.simulator = Simulator(files, TOP, directory, waves=waves, optimise=optimise)

    def run_twin(self, shots: Shots) -> Array:
        starts = np.cumsum([0, *map(len, shots)])
        return run_beats(self._image, self._settings, np.fromiter(itertools.chain(*shots), np.int64), starts)

    def compare(self, shots: Shots, *, gaps: float = 0, backpressure: float = 0, seed: int = 0) -> Comparison:
        twin = self.run_twin(shots)
        # The first shot also waits for the sweep that follows reset.
        patience = 100 * int(twin["cycles"].max(initial=0)) + 4 * len(self._image.vertices) + 1000
        pauses = {"gaps": gaps, "backpressure": backpressure, "seed": seed}
        stimulus = {"shots": shots, "pauses": pauses, "timeout_cycles": patience}
        (self._directory / "stimulus.json").write_text(json.dumps(stimulus))
        self.simulator.run("sinter_coset.hardware.signoff.bench")
        return Comparison(twin, json.loads((self._directory / "answers.json").read_text()))
