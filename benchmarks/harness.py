"""What the benchmarks share: circuits, decoders by name, and runs on the same shots."""

import csv
import dataclasses
import os
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import sinter
import stim

import sinter_coset

RESULTS = Path(__file__).with_name("results")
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

    def error_ratio(self, peer: "Score") -> str:
        """The ratio with its standard error, which on shared shots comes from those that only one fails."""
        if not peer.errors:
            return "n/a"
        ratio = self.errors / peer.errors
        both = len(self.failed & peer.failed)
        variance = (self.errors - both) + ratio**2 * (peer.errors - both) + (1 - ratio) ** 2 * both
        return f"{ratio:.3f} ± {variance**0.5 / peer.errors:.3f}"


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


class Table:
    """Prints its rows as they come. With SAVE_RESULTS=1 it also keeps them in `results/`, for the docs."""

    def __init__(self, name: str, *columns: str) -> None:
        self._path, self._rows = RESULTS / f"{name}.csv", []
        print()
        self.add(*columns)
        print("|" + "---|" * len(columns))

    def add(self, *cells: object) -> None:
        self._rows.append([f"{cell:,}" if type(cell) is int else str(cell) for cell in cells])
        print("| " + " | ".join(self._rows[-1]) + " |", flush=True)
        if os.environ.get("SAVE_RESULTS") == "1":
            with open(self._path, "w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(self._rows)


class Races(Table):
    def __init__(self, name: str, peer: str) -> None:
        errors, times = ("Our errors", f"{peer} errors", "Ratio"), ("Our µs", f"{peer} µs", "Speed-up")
        super().__init__(name, "Circuit", "Shots", *errors, *times)

    def add_scores(self, name: str, ours: Score, peer: Score) -> None:
        speed_up = peer.microseconds / ours.microseconds
        rounded = f"{speed_up:#.2g}" if speed_up < 9.95 else f"{speed_up:,.0f}"
        times = f"{ours.microseconds:,.2f}", f"{peer.microseconds:,.2f}", f"{rounded}x"
        self.add(name, ours.shots, ours.errors, peer.errors, ours.error_ratio(peer), *times)
