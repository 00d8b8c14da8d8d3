"""Heralded circuits: our software and hardware beside pymatching with a new graph for each shot."""

import argparse
import functools
import time
from pathlib import Path

import numpy as np
import stim

from benchmarks import cells
from benchmarks.families.erasures import RebuiltMatching, erased_memory, with_erasures
from benchmarks.harness import Score, model_of, rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble, CosetHardware, CosetStream


def perfect(d: int) -> stim.Circuit:
    """One round with no noise, and an `I` on the data."""
    noisy = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=d, rounds=1, before_round_data_depolarization=0.5
    )
    return stim.Circuit(str(noisy).replace("DEPOLARIZE1(0.5)", "I"))


CASES = {
    "Erasure alone, code capacity, d=11, 30%": (lambda: with_erasures(perfect(11), 0.3, after="I"), 20_000),
    "d=5, p=0.001, 1% erased": (lambda: with_erasures(rotated(5, 0.001), 0.01), 30_000),
    "d=5, p=0.005, 0.2% erased": (lambda: with_erasures(rotated(5, 0.005), 0.002), 20_000),
    "d=5, p=0.002, 1% erased, 0.1% of heralds wrong": (
        lambda: with_erasures(rotated(5, 0.002), 0.01, lies=0.001),
        20_000,
    ),
    "d=5, p=0.002, 1% heralded Z or Y": (
        lambda: with_erasures(
            rotated(5, 0.002), 0, channel="HERALDED_PAULI_CHANNEL_1(0.005, 0, 0.002, 0.003)"
        ),
        20_000,
    ),
}
# Distance, p, the share of data qubits erased in each round, and shots.
MEMORIES = [
    (5, 0.002, 0.03, 30_000),
    (7, 0.003, 0.04, 15_000),
    (9, 0.004, 0.05, 6000),
    (7, 0.003, 0.08, 5000),
]
HARDWARE_CASES = {
    f"d={d}, p={p}, {erased:.0%} erased": (functools.partial(erased_memory, d, p, erased), shots)
    for d, p, erased, shots in MEMORIES
}


def scored(decoder, events: np.ndarray, actual: np.ndarray) -> Score:
    decoder.decode_batch(events[:20])
    start = time.process_time()
    is_wrong = np.any(decoder.decode_batch(events) != actual, axis=1)
    return Score(len(events), time.process_time() - start, set(np.flatnonzero(is_wrong)))


def software_cells(model: stim.DetectorErrorModel, heralds: str, shots: tuple, peer: Score) -> list:
    plain, correlated = (
        scored(CosetEnsemble(model, correlated=each, heralds=heralds), *shots) for each in (False, True)
    )
    return [
        plain.errors,
        correlated.errors,
        correlated.error_ratio(peer),
        cells.times(peer.seconds, correlated.seconds),
    ]


def hardware_cells(model: stim.DetectorErrorModel, heralds: str, shots: tuple, peer: Score) -> list:
    whole, blind = (
        scored(
            CosetHardware.from_detector_error_model(model, correlated=True, candidates=4, heralds=each),
            *shots,
        )
        for each in (heralds, "ignore")
    )
    try:
        stream = scored(CosetStream.from_detector_error_model(model, heralds=heralds), *shots).errors
    except ValueError:  # A stream needs its detectors numbered round by round.
        stream = "refused"
    return [whole.errors, whole.error_ratio(peer), stream, blind.errors]


def runs(options: argparse.Namespace):
    """Yields a name, a model, the setting for its heralds, and its events with their observables."""
    for name, (make, shots) in (HARDWARE_CASES if options.hardware else CASES).items():
        sampler = (circuit := make()).compile_detector_sampler(seed=1)
        yield (
            name,
            model_of(circuit),
            "auto",
            sampler.sample(int(shots * options.scale), separate_observables=True),
        )
    if options.conditional:
        model, (_, *paths) = model_of(options.conditional[0]), options.conditional
        data = tuple(
            stim.read_shot_data_file(path=path, format="b8", num_detectors=count)
            for path, count in zip(paths, (model.num_detectors, model.num_observables), strict=True)
        )
        yield "Leakage", model, "conditional", data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hardware", action="store_true", help="the designs that reweight")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every number of shots")
    parser.add_argument(
        "--conditional", type=Path, nargs=3, help="a model of leakage, its shots and their observables, in b8"
    )
    options, first = parser.parse_args(), ("Circuit", "Shots", "PyMatching errors")
    if options.hardware:
        table = Table("hardware_heralds", *first, "Correlated design", "Ratio", "Stream", "Ignoring heralds")
    else:
        table = Table("heralds", *first, "Plain name", "Correlated name", "Ratio", "Speed-up")
    row_of = hardware_cells if options.hardware else software_cells
    for name, model, heralds, shots in runs(options):
        peer = scored(RebuiltMatching(model, heralds == "conditional"), *shots)
        table.add(name, peer.shots, peer.errors, *row_of(model, heralds, shots, peer))


if __name__ == "__main__":
    main()
