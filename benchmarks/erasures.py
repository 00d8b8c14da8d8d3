"""Heralded circuits: our two names beside pymatching rebuilt for each shot and correlated matching."""

import argparse
import time
from pathlib import Path

import numpy as np
import pymatching
import stim

from benchmarks.families.erasures import RebuiltMatching, with_erasures
from benchmarks.harness import Table, model_of, rotated
from sinter_coset import CosetEnsemble


def perfect(d: int) -> stim.Circuit:
    """One round with no noise, and an `I` on the data."""
    noisy = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=d, rounds=1, before_round_data_depolarization=0.5
    )
    return stim.Circuit(str(noisy).replace("DEPOLARIZE1(0.5)", "I"))


CASES = {
    "Erasure alone, code capacity, d=11, 30%": (lambda: with_erasures(perfect(11), 0.3, after="I"), 20_000),
    "d=5, p=0.001, 1% erased": (lambda: with_erasures(rotated(5, 0.001), 0.01), 30_000),
    "d=7, p=0.001, 1% erased": (lambda: with_erasures(rotated(7, 0.001), 0.01), 3000),
    "d=11, p=0.001, 1% erased": (lambda: with_erasures(rotated(11, 0.001), 0.01), 1000),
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


def compare(
    table: Table,
    name: str,
    model: stim.DetectorErrorModel,
    events: np.ndarray,
    actual: np.ndarray,
    heralds: str,
) -> None:
    blind = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
    decoders = [
        RebuiltMatching(model, heralds == "conditional").decode_batch,
        lambda shots: blind.decode_batch(shots, enable_correlations=True),
        *(CosetEnsemble(model, correlated=each, heralds=heralds).decode_batch for each in (False, True)),
    ]
    errors, seconds = [], []
    for decode in decoders:
        decode(events[:20])
        start = time.process_time()
        errors.append(int(np.any(decode(events) != actual, axis=1).sum()))
        seconds.append(time.process_time() - start)
    table.add(name, f"{len(events):,}", *errors, *(f"{seconds[0] / each:.0f}x" for each in seconds[2:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every number of shots")
    parser.add_argument(
        "--conditional", type=Path, nargs=3, help="a model, its shots and their observables, in b8"
    )
    options = parser.parse_args()
    table = Table(
        "heralds",
        "Circuit",
        "Shots",
        "Rebuilt",
        "Correlated matching",
        "Plain",
        "Correlated",
        "Plain speed-up",
        "Correlated",
    )
    for name, (make, shots) in CASES.items():
        circuit = make()
        sampled = circuit.compile_detector_sampler(seed=1).sample(
            int(shots * options.scale), separate_observables=True
        )
        compare(table, name, model_of(circuit), *sampled, "auto")
    if options.conditional:
        model, (_, *paths) = model_of(options.conditional[0]), options.conditional
        counts = model.num_detectors, model.num_observables
        data = (
            stim.read_shot_data_file(path=path, format="b8", num_detectors=count)
            for path, count in zip(paths, counts, strict=True)
        )
        compare(table, options.conditional[0].name, model, *data, "conditional")


if __name__ == "__main__":
    main()
