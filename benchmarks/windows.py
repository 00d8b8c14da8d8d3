"""CosetWindow beside whole shots, its pace on one core, and what a second thread buys."""

import argparse
import time

import numpy as np

from benchmarks import cells
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import bicycle_memory, xyz
from benchmarks.harness import race, rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble, CosetWindow
from sinter_coset.model.circuits import model_of_circuit

# Each has 10d rounds.
CASES = {
    "Rotated, d=5, p=0.003": (lambda: rotated(5, 0.003, rounds=50), {}, 40_000),
    "Rotated, d=7, p=0.005": (lambda: rotated(7, 0.005, rounds=70), {}, 10_000),
    "Rotated, d=11, p=0.001": (lambda: rotated(11, 0.001, rounds=110), {}, 10_000),
    "Rotated, d=5, p=0.003, correlated": (lambda: rotated(5, 0.003, rounds=50), {"correlated": True}, 30_000),
    "Rotated, d=11, p=0.001, correlated": (
        lambda: rotated(11, 0.001, rounds=110),
        {"correlated": True},
        5000,
    ),
    "Rotated, d=3, 1% erased": (lambda: with_erasures(rotated(3, 0.001, rounds=30), 0.01), {}, 10_000),
    "XYZ colour, d=5, p=0.002": (lambda: xyz(5, 0.002, 50), {}, 8000),
    "[[72,12,6]], p=0.003": (lambda: bicycle_memory(6, 6, 60, 0.003), {}, 8000),
}


def against_whole_shots(options: argparse.Namespace) -> None:
    table = Table(
        "windows",
        "Circuit",
        "Window",
        "Stride",
        "Shots",
        "Errors",
        "Whole shots'",
        "Ratio",
        "Time over theirs",
    )
    for name, (make, settings, shots) in CASES.items():
        model = model_of_circuit(make())
        window = CosetWindow.from_detector_error_model(model, **settings)
        ours, whole = race(
            model, [window, CosetEnsemble(model, **settings)], max(1, int(shots * options.scale))
        )
        counts = ours.shots, ours.errors, whole.errors, ours.error_ratio(whole)
        table.add(name, window.window, window.stride, *counts, cells.times(ours.seconds, whole.seconds))


def pace(options: argparse.Namespace) -> None:
    table = Table(
        "pace",
        "Rotated, p=0.001",
        "Window",
        "µs a round, pushed in blocks of 1,000",
        "One at a time",
        "µs after the last round, mean",
        "Most",
    )
    for d in options.distances:
        count, window = 3000, CosetWindow.from_stim_circuit(rotated(d, 0.001, rounds=10**7))
        first, middle, _ = window.detectors_per_round
        shot = rotated(d, 0.001, rounds=count + 1).compile_detector_sampler(seed=1).sample(1)[0]
        rows, times = shot[first : first + count * middle].reshape(count, middle), []
        for blocks in [np.split(rows, 3)] * 5 + [list(rows)]:
            window.reset()
            window.push(shot[:first])
            start = time.perf_counter()
            for block in blocks:
                window.push(block.ravel())
            times.append(time.perf_counter() - start)
        waits = []
        for length in [*range(2 * window.window, 2 * window.window + window.stride, 4)] * 2:
            window.reset()
            window.push(shot[: first + length * middle])
            start = time.perf_counter()
            window.push(shot[first + count * middle :], last=True)
            waits.append(time.perf_counter() - start)
        waits = waits[len(waits) // 2 :]  # The first of each length builds its last window.
        seconds, counts = (
            (np.median(times[1:5]), times[5], sum(waits), max(waits)),
            (count, count, len(waits), 1),
        )
        table.add(f"d={d}", window.window, *map(cells.microseconds, seconds, counts))


def threads(options: argparse.Namespace) -> None:
    table = Table("threads", "Circuit", "Shots", "Speed-up on two threads")
    for name, circuit, settings, shots in (
        ("Rotated, d=11, p=0.003", rotated(11, 0.003), {}, 200_000),
        ("Rotated, d=7, p=0.003, correlated", rotated(7, 0.003), {"correlated": True}, 100_000),
        ("[[72,12,6]], p=0.002", bicycle_memory(6, 6, 6, 0.002), {}, 6000),
    ):
        decoder, count = CosetEnsemble(circuit, **settings), max(1, int(shots * options.scale))
        events, seconds = circuit.compile_detector_sampler(seed=1).sample(count, bit_packed=True), []
        for num_threads in (1, 2) * 3:
            start = time.perf_counter()
            decoder.decode_batch(events, bit_packed_shots=True, num_threads=num_threads)
            seconds.append(time.perf_counter() - start)
        table.add(name, count, cells.times(min(seconds[::2]), min(seconds[1::2])))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["errors", "pace", "threads"])
    parser.add_argument("--scale", type=float, default=1, help="multiplies every number of shots")
    parser.add_argument("--distances", type=int, nargs="+", default=[7, 11, 15, 17], help="for the pace")
    options = parser.parse_args()
    {"errors": against_whole_shots, "pace": pace, "threads": threads}[options.table](options)
