"""Costs beside decoding: compiling, building, longer experiments, and a whole `sinter collect`."""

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
from harness import SHOTS_PER_CALL, build, model_of, print_header, print_row, race, rotated

NAMES = ("coset_ensemble", "pymatching")
FIRST_SHOT = """
import stim, sinter_coset
sinter_coset.CosetEnsemble.from_detector_error_model(stim.DetectorErrorModel("error(0.1) D0 L0")).decode([1])
"""


def wall_time(command: list[str], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env={**os.environ, **environment})
    return time.perf_counter() - start


def start_up() -> None:
    print_header("Python start to first prediction", "Seconds")
    with tempfile.TemporaryDirectory() as cache:
        for case in ("first run, which compiles", "later runs"):
            print_row(case, f"{wall_time([sys.executable, '-c', FIRST_SHOT], NUMBA_CACHE_DIR=cache):.1f}")


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def measure_build(name: str, distance: int, rounds: int) -> tuple[float, float, float]:
    """Returns seconds to build, the process's peak MB, and kB kept for each detector."""
    small = model_of(rotated(3, 0.01))
    race(small, [build(name, small)], 16)
    model = model_of(rotated(distance, 0.001, rounds=rounds))
    before, start = resident_bytes(), time.perf_counter()
    decoder = build(name, model)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    race(model, [decoder], 16)
    kept = (resident_bytes() - before) / model.num_detectors / 1e3
    return seconds, peak, kept


def building() -> None:
    print_header("p=0.001", "Decoder", "Build, s", "Peak MB", "kB a detector")
    for distance, rounds in ((11, 11), (11, 110), (15, 15), (15, 150), (25, 25)):
        for name in NAMES:
            # A process each, so that one's peak memory does not hide another's.
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
                seconds, peak, kept = pool.submit(measure_build, name, distance, rounds).result()
            cells = f"{seconds:.2f}", f"{peak:.0f}", f"{kept:.1f}"
            print_row(f"d={distance}, {rounds} rounds", name, *cells)


def lengthening() -> None:
    print_header("p=0.001, µs a round", "Decoder", "d rounds", "10 d rounds", "Growth")
    for distance in (7, 11, 15):
        models = {factor: model_of(rotated(distance, 0.001, rounds=factor * distance)) for factor in (1, 10)}
        for name in NAMES:
            decoders = {factor: build(name, model) for factor, model in models.items()}
            # The two lengths take turns at equal numbers of rounds, and the median turn counts.
            turns = [
                [
                    race(model, [decoders[factor]], 30 * SHOTS_PER_CALL // factor, seed)[0].microseconds
                    / (factor * distance)
                    for factor, model in models.items()
                ]
                for seed in range(9)
            ]
            short, long = np.median(turns, axis=0)
            print_row(f"d={distance}", name, f"{short:.3f}", f"{long:.3f}", f"{long / short:.2f}x")


def collecting() -> None:
    print_header(
        "`sinter collect`, one process", "Shots", *(f"{name}, s" for name in NAMES), "stim's sampling, s"
    )
    for distance, p, shots in ((5, 0.001, 30_000_000), (11, 0.001, 3_000_000), (11, 0.005, 500_000)):
        circuit = rotated(distance, p)
        with tempfile.TemporaryDirectory() as folder:
            circuit.to_file(f"{folder}/circuit.stim")
            command = [
                str(Path(sys.executable).with_name("sinter")),
                "collect",
                "--quiet",
                "--processes",
                "1",
            ]
            command += ["--circuits", f"{folder}/circuit.stim", "--max_shots", str(shots), "--decoders"]
            seconds = [wall_time([*command, name]) for name in NAMES]
        sampler, start = circuit.compile_detector_sampler(), time.perf_counter()
        for _ in range(0, shots, SHOTS_PER_CALL):
            sampler.sample(SHOTS_PER_CALL, bit_packed=True, separate_observables=True)
        seconds.append(time.perf_counter() - start)
        print_row(f"d={distance}, p={p}", f"{shots:,}", *(f"{value:.1f}" for value in seconds))


if __name__ == "__main__":
    start_up()
    building()
    lengthening()
    collecting()
