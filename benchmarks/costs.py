"""Costs beside decoding: compiling, building, longer experiments, and a call for each shot."""

import argparse
import functools
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pymatching

from benchmarks.families.hypergraphs import bicycle_memory
from benchmarks.harness import Table, build, model_of, race, rotated
from sinter_coset import CosetEnsemble
from sinter_coset.model.circuits import model_of_circuit

NAMES = ("coset_ensemble", "pymatching")
SINTER = str(Path(sys.executable).with_name("sinter"))


def wall_time(command: list[str], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env={**os.environ, **environment})
    return time.perf_counter() - start


def start_up(older: Path | None = None) -> None:
    """The two versions take turns, each with an empty cache."""
    table = Table("start_up", "`sinter collect` of `coset_ensemble_fast`", "First run, s", "Later runs, s")
    versions = {"This version": Path(__file__).parents[1]} | ({older.name: older} if older else {})
    seconds = {name: [] for name in versions}
    for name, folder in [*versions.items()] * 2:
        with tempfile.TemporaryDirectory() as cache:
            rotated(5, 0.001).to_file(f"{cache}/circuit.stim")
            command = [SINTER, "collect", "--circuits", f"{cache}/circuit.stim", "--processes", "1"]
            command += ["--decoders", "coset_ensemble_fast", "--max_shots", "1000"]
            seconds[name].append(
                [wall_time(command, NUMBA_CACHE_DIR=cache, PYTHONPATH=str(folder)) for _ in "12"]
            )
    for name, turns in seconds.items():
        table.add(name, *(f"{each:.1f}" for each in np.mean(turns, axis=0)))


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def measure_build(name: str, distance: int, rounds: int) -> tuple[float, float]:
    """Returns seconds to build, and kB kept for each detector."""
    small = model_of(rotated(3, 0.01))
    race(small, [build(name, small)], 16)
    model = model_of(rotated(distance, 0.001, rounds=rounds))
    before, start = resident_bytes(), time.perf_counter()
    decoder = build(name, model)
    # pymatching puts off part of its building until the first shot.
    empty = np.zeros((1, -(-model.num_detectors // 8)), np.uint8)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=empty)
    seconds = time.perf_counter() - start
    race(model, [decoder], 16)
    kept = (resident_bytes() - before) / model.num_detectors / 1e3
    return seconds, kept


def building() -> None:
    table = Table("building", "p=0.001", "Decoder", "Build, s", "kB a detector")
    for distance, rounds in ((15, 15), (15, 300)):
        for name in (*NAMES, "coset_ensemble_correlated", "pymatching-correlated"):
            # A process each, so that one's freed memory does not hide another's.
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
                seconds, kept = pool.submit(measure_build, name, distance, rounds).result()
            cells = f"{seconds:.2f}", f"{kept:.1f}"
            table.add(f"d={distance}, {rounds} rounds", name, *cells)


def lengthening() -> None:
    table = Table("lengthening", "µs a round", "Decoder", "Fewer rounds", "Ten times as many", "Growth")
    cases = [
        (f"d=7, p={p}", functools.partial(rotated, 7, p, "x"), 100, int(100 / p)) for p in (0.001, 0.003)
    ]
    cases += [("d=15, p=0.001", functools.partial(rotated, 15, 0.001, "x"), 15, 30_000)]
    cases += [("[[72,12,6]], p=0.002", lambda rounds: bicycle_memory(6, 6, rounds, 0.002), 20, 12_800)]
    for title, make, rounds, total in cases:
        models = {count: model_of_circuit(make(count)) for count in (rounds, 10 * rounds)}
        for name in ("coset_ensemble", "coset_ensemble_correlated", "pymatching")[: 1 if "[" in title else 3]:
            decoders = {count: build(name, model) for count, model in models.items()}
            # The two lengths take turns at equal numbers of rounds, and the median turn counts.
            turns = [
                [
                    race(model, [decoders[count]], total // count, seed)[0].microseconds / count
                    for count, model in models.items()
                ]
                for seed in range(5)
            ]
            short, long = np.median(turns, axis=0)
            table.add(
                f"{title}, from {rounds} rounds",
                name,
                f"{short:.3f}",
                f"{long:.3f}",
                f"{long / short:.2f}x",
            )


def looping() -> None:
    table = Table("looping", "`decode()` in a loop, p=0.001, µs a call", *NAMES, "Speed-up")
    for distance in (3, 5, 11):
        circuit = rotated(distance, 0.001)
        shots = list(circuit.compile_detector_sampler(seed=1).sample(20_000))
        decoders, times = [kind(circuit) for kind in (CosetEnsemble, pymatching.Matching)], []
        for decoder in decoders * 5:
            start = time.perf_counter()
            for shot in shots:
                decoder.decode(shot)
            times.append(1e6 * (time.perf_counter() - start) / len(shots))
        ours, peer = np.median(np.reshape(times, (-1, 2)), axis=0)
        table.add(f"d={distance}", f"{ours:.1f}", f"{peer:.1f}", f"{peer / ours:.2f}x")


if __name__ == "__main__":
    tables = {table.__name__: table for table in (start_up, building, lengthening, looping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)} (default: all)")
    parser.add_argument("--older", type=Path, help="a checkout of another version, for `start_up`")
    options = parser.parse_args()
    tables["start_up"] = functools.partial(start_up, options.older)
    for name in options.tables or tables:
        tables[name]()
