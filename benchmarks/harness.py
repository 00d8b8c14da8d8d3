"""What the benchmarks share: circuits, decoders by name, and runs on the same shots."""

import csv
import dataclasses
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import sinter
import stim

import sinter_coset
from benchmarks import cells
from benchmarks.tables import Table

SHOTS_PER_CALL = 1024  # As under `sinter collect`.
_SHOTS_PER_TURN = 32 * SHOTS_PER_CALL


def rotated(
    distance: int, p: float, basis: str = "x", rounds: int | None = None, task: str = ""
) -> stim.Circuit:
    return stim.Circuit.generated(
        task or f"surface_code:rotated_memory_{basis}",
        distance=distance,
        rounds=rounds or distance,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def model_of(source: stim.Circuit | Path) -> stim.DetectorErrorModel:
    if isinstance(source, Path):
        if source.suffix == ".dem":
            return stim.DetectorErrorModel.from_file(source)
        source = stim.Circuit.from_file(source)
    return source.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def build(name: str, model: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
    return {**sinter.BUILT_IN_DECODERS, **sinter_coset.sinter_decoders()}[name].compile_decoder_for_dem(
        dem=model
    )


@dataclasses.dataclass
class Score:
    shots: int = 0
    seconds: float = 0
    failed: set[int] = dataclasses.field(default_factory=set)

    @property
    def errors(self) -> int:
        return len(self.failed)

    @property
    def microseconds(self) -> float:
        return 1e6 * self.seconds / self.shots

    @property
    def time(self) -> cells.Cell:
        return cells.microseconds(self.seconds, self.shots)

    def error_ratio(self, peer: "Score") -> cells.Cell:
        return cells.paired(self.errors, peer.errors, len(self.failed & peer.failed))


def race(
    model: stim.DetectorErrorModel, decoders: Iterable[sinter.CompiledDecoder], shots: int, seed: int = 2026
) -> list[Score]:
    """Decodes the same shots with each decoder. They take turns, so that drift in speed hits all alike."""
    sampler = model.compile_sampler(seed=seed)
    runs = [(decoder, Score()) for decoder in decoders]
    for first in range(0, shots, _SHOTS_PER_TURN):
        events, actual, _ = sampler.sample(min(_SHOTS_PER_TURN, shots - first), bit_packed=True)
        calls = [events[start : start + SHOTS_PER_CALL] for start in range(0, len(events), SHOTS_PER_CALL)]
        for decoder, score in runs:
            if first == 0:
                decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events[:16])
            start = time.perf_counter()
            predicted = [
                decoder.decode_shots_bit_packed(bit_packed_detection_event_data=call) for call in calls
            ]
            score.seconds += time.perf_counter() - start
            score.shots += len(events)
            score.failed.update(first + np.flatnonzero(np.any(np.concatenate(predicted) != actual, axis=1)))
    return [score for _, score in runs]


def rows_of(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


class Races(Table):
    def __init__(self, name: str, peer: str) -> None:
        errors, times = ("Our errors", f"{peer} errors", "Ratio"), ("Our µs", f"{peer} µs", "Speed-up")
        super().__init__(name, "Circuit", "Shots", *errors, *times)

    def add_scores(self, name: str, ours: Score, peer: Score) -> None:
        times = ours.time, peer.time, cells.times(peer.seconds, ours.seconds)
        self.add(name, ours.shots, ours.errors, peer.errors, ours.error_ratio(peer), *times)
