"""Sweeps the noise and the rounds, and compares the pipeline with the hypergraph engine alone."""

import argparse
import re
import sys
import time
from collections.abc import Callable

import numpy as np
import stim

from benchmarks.families.codes import bacon_shor, colour_checks, compass, css, phenomenological
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import xyz
from benchmarks.harness import rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.model.circuits import model_as_in_sinter

PROMISED_RATIO = 1.1


def y_biased(p: float, rounds: int) -> stim.Circuit:
    channel = f"PAULI_CHANNEL_1({p / 10}, {3 * p}, {p / 10})"
    return stim.Circuit(re.sub(r"DEPOLARIZE1\(.*?\)", channel, str(rotated(5, p / 3, rounds=rounds))))


def compass_memory(share: float) -> Callable[[float, int], stim.Circuit]:
    return lambda p, rounds: phenomenological(compass(np.random.default_rng(1), 5, 5, share), rounds, 4 * p)


SWEPT: dict[str, Callable[[float, int], stim.Circuit]] = {
    "Rotated, d=3": lambda p, rounds: rotated(3, p, rounds=rounds),
    "Rotated, d=7": lambda p, rounds: rotated(7, 1.2 * p, rounds=rounds),
    "Rotated, d=5, Y bias": y_biased,
    "Rotated, d=3, erased": lambda p, rounds: with_erasures(rotated(3, p / 2, rounds=rounds), 3 * p),
    "Toric, d=5": lambda p, rounds: toric_memory_circuit(distance=5, p=p, rounds=rounds),
    "Colour, d=3": lambda p, rounds: xyz(3, p / 2, rounds),
    "Steane": lambda p, rounds: phenomenological(css(*[colour_checks(3)] * 2), rounds, 3 * p),
    "Shor, d=5": compass_memory(0),
    "Compass, d=5": compass_memory(0.5),
    "Bacon-Shor, d=5": lambda p, rounds: phenomenological(bacon_shor(5)[0], rounds, 3 * p, bacon_shor(5)[1]),
}
POINTS = [(0.001, 5), (0.002, 5), (0.004, 5), (0.008, 5), (0.004, 2), (0.003, 20), (0.002, 200)]


def failures(model: stim.DetectorErrorModel, seconds: float) -> tuple[int, np.ndarray]:
    """Returns the shots, and a row of failures for the pipeline and for the hypergraph engine."""
    decoders = [CosetEnsemble(model, correlated=True, engine=each) for each in ("auto", "hypergraph")]
    sampler, found, start = model.compile_sampler(seed=1), [], time.perf_counter()
    while len(found) < 2 or time.perf_counter() - start < seconds:
        events, actual, _ = sampler.sample(max(20, 200_000 // model.num_detectors))
        found.append([np.any(each.decode_batch(events) != actual, axis=1) for each in decoders])
    failed = np.hstack(found)
    return failed.shape[1], failed


def scaled(circuit: stim.Circuit, factor: float) -> stim.Circuit:
    def times(found: re.Match[str]) -> str:
        return f"{found[1]}({','.join(str(float(each) * factor) for each in found[2].split(','))})"

    noisy = r"\b(DEPOLARIZE\d|[XYZ]_ERROR|PAULI_CHANNEL_\d|E|HERALDED_\w+|M[RXYZP]*)\((.*?)\)"
    return stim.Circuit(re.sub(noisy, times, str(circuit)))


def sweep(circuits: dict[str, stim.Circuit], seconds: float, with_families: bool = True) -> list[str]:
    """Returns the points at which the pipeline is clearly worse. Given circuits are swept over the noise."""
    points = {
        f"{name}, noise times {k}": scaled(each, k) for name, each in circuits.items() for k in (0.5, 1, 2)
    }
    if with_families:
        points |= {
            f"{name}, p={p}, {r} rounds": make(p, r) for name, make in SWEPT.items() for p, r in POINTS
        }
    table, broken = Table("cliffs", "Model", "Shots", "Pipeline's errors", "Hypergraph's errors"), []
    for name, circuit in points.items():
        shots, (ours, theirs) = failures(model_as_in_sinter(circuit), seconds)
        table.add(name, shots, int(ours.sum()), int(theirs.sum()))
        if ours.sum() > PROMISED_RATIO * theirs.sum() + 2 * np.sqrt((ours ^ theirs).sum()):
            broken.append(name)
    print(f"\n{len(broken)} are clearly over {PROMISED_RATIO} times the errors.", *broken, sep="\n")
    return broken


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="circuits to sweep in place of the families")
    parser.add_argument("--seconds", type=float, default=3, help="for each point")
    options = parser.parse_args()
    given = {path: stim.Circuit.from_file(path) for path in options.files}
    sys.exit(int(bool(sweep(given, options.seconds, not given))))
