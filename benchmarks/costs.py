"""Costs beside decoding: compiling, building, longer experiments, and a call for each shot."""

import argparse
import functools
import itertools
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pymatching

from benchmarks import cells
from benchmarks.families.hypergraphs import bicycle_memory
from benchmarks.harness import build, model_of, race, rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble
from sinter_coset.model.circuits import model_of_circuit

NAMES = ("coset_ensemble", "pymatching")
OURS = ("coset_ensemble", "coset_ensemble_correlated")
SINTER = str(Path(sys.executable).with_name("sinter"))


def wall_time(command: list[str], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env={**os.environ, **environment})
    return time.perf_counter() - start


def start_up(older: Path | None = None) -> None:
    """The two versions take turns, each with an empty cache."""
    table = Table("start_up", "`sinter collect` with two workers", "Version", "First run, s", "Later runs, s")
    versions = {"This": Path(__file__).parents[1]} | ({older.name: older} if older else {})
    for name, (version, folder) in itertools.product(OURS, versions.items()):
        with tempfile.TemporaryDirectory() as cache:
            rotated(5, 0.001).to_file(f"{cache}/circuit.stim")
            command = [SINTER, "collect", "--circuits", f"{cache}/circuit.stim", "--processes", "2"]
            command += ["--decoders", name, "--max_shots", "100000"]
            seconds = [wall_time(command, NUMBA_CACHE_DIR=cache, PYTHONPATH=str(folder)) for _ in "12"]
        table.add(name, version, *seconds)


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def kept_bytes(name: str, distance: int, rounds: int) -> tuple[int, int]:
    """Returns the memory that a decoder keeps, and its number of detectors."""
    small = model_of(rotated(3, 0.01))
    race(small, [build(name, small)], 16)
    model = model_of(rotated(distance, 0.001, rounds=rounds))
    before, decoder = resident_bytes(), build(name, model)
    race(model, [decoder], 16)
    return resident_bytes() - before, model.num_detectors


def memory() -> None:
    names = (*NAMES, "coset_ensemble_correlated", "pymatching-correlated")
    table = Table("memory", "kB a detector, p=0.001", *names)
    for distance, rounds in ((15, 15), (15, 300)):
        row = []
        for name in names:
            # A process each, so that one's freed memory does not hide another's.
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
                kept, detectors = pool.submit(kept_bytes, name, distance, rounds).result()
            row.append(kept / detectors / 1e3)
        table.add(f"d={distance}, {rounds} rounds", *row)


def building() -> None:
    """Each time is the least of five. It includes a first shot, until which pymatching puts off work."""
    table = Table("building", "Building and a first shot", "Our µs", "PyMatching µs", "Time over theirs")

    def add(name: str, shot: np.ndarray, *sources: object, **options: bool) -> None:
        calls = (
            lambda kind=kind: kind(*sources, **options).decode(shot, **options)
            for kind in (CosetEnsemble, pymatching.Matching)
        )
        ours, theirs = (min(timeit.repeat(call, number=1)) for call in calls)
        table.add(name, cells.microseconds(ours, 1), cells.microseconds(theirs, 1), cells.times(ours, theirs))

    for correlated, distance in itertools.product((False, True), (3, 5, 7, 11, 15)):
        model = model_of(rotated(distance, 0.001))
        name, shot = (
            f"d={distance}{', correlated' * correlated}",
            model.compile_sampler(seed=1).sample(1)[0][0],
        )
        add(name, shot, model, enable_correlations=correlated)
    ring = np.eye(5) + np.roll(np.eye(5), 1, 1)
    checks = np.hstack([np.kron(ring, np.eye(5)), np.kron(np.eye(5), ring)]).astype(np.uint8)
    add("Check matrix of a 5x5 torus", checks[:, 3], checks, np.linspace(1, 2, 50))


def lengthening() -> None:
    table = Table("lengthening", "µs a round", "Decoder", "Fewer rounds", "Ten times as many", "Growth")
    cases = [
        (f"d=7, p={p}", functools.partial(rotated, 7, p, "x"), 100, int(100 / p)) for p in (0.001, 0.003)
    ]
    cases += [("d=15, p=0.001", functools.partial(rotated, 15, 0.001, "x"), 15, 30_000)]
    bicycle = functools.partial(bicycle_memory, 6, 6, p=0.002)
    cases += [("[[72,12,6]], p=0.002", bicycle, rounds, 1280 * rounds) for rounds in (10, 100)]
    for title, make, rounds, total in cases:
        models = {count: model_of_circuit(make(count)) for count in (rounds, 10 * rounds)}
        for name in ("coset_ensemble", "coset_ensemble_correlated", "pymatching")[: 1 if "[" in title else 3]:
            decoders = {count: build(name, model) for count, model in models.items()}
            # The two lengths take turns at equal numbers of rounds, and the median turn counts.
            turns = [
                [
                    race(model, [decoders[count]], total // count, seed)[0].seconds
                    for count, model in models.items()
                ]
                for seed in range(5)
            ]
            short, long = np.median(turns, axis=0)
            times = cells.microseconds(short, total), cells.microseconds(long, total)
            table.add(f"{title}, from {rounds} rounds", name, *times, cells.times(long, short))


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
            times.append(time.perf_counter() - start)
        ours, peer = np.median(np.reshape(times, (-1, 2)), axis=0)
        each = (cells.microseconds(seconds, len(shots)) for seconds in (ours, peer))
        table.add(f"d={distance}", *each, cells.times(peer, ours))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (start_up, building, memory, lengthening, looping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)} (default: all)")
    parser.add_argument("--older", type=Path, help="a checkout of another version, for `start_up`")
    options = parser.parse_args()
    tables["start_up"] = functools.partial(start_up, options.older)
    for name in options.tables or tables:
        tables[name]()
