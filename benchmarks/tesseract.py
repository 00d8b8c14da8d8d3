"""The correlated ensemble beside Tesseract's published rates, and how true its gap is."""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
import sinter
import stim

from benchmarks.families.hypergraphs import bicycle_memory, xyz
from benchmarks.harness import Table, rotated
from sinter_coset import CosetEnsemble, CosetEnsembleDecoder, SparseSampler


def against_published(path: Path, errors: int, candidates: int) -> None:
    table = Table(
        "published",
        "Circuit",
        "Our errors / shots",
        "Tesseract's, quoted",
        "Ratio",
        "Our µs a shot",
        "Its, quoted",
    )
    sampler = SparseSampler(CosetEnsembleDecoder(correlated=True, candidates=candidates))
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        task = sinter.Task(circuit=stim.Circuit.from_file(path.with_name(row["file"])))
        compiled, ours = sampler.compiled_sampler_for_task(task, seed=2026), sinter.AnonTaskStats()
        theirs, shots, start = int(row["errors"]), int(row["shots"]), time.process_time()
        while ours.errors < min(errors, 3 * theirs):
            ours += compiled.sample(100_000)
        ratio, taken = ours.errors / ours.shots * shots / theirs, time.process_time() - start
        table.add(
            row["file"].removesuffix(".stim"),
            f"{ours.errors} / {ours.shots:,}",
            f"{theirs} / {shots:,}",
            f"{ratio:.2f} ± {ratio * (1 / ours.errors + 1 / theirs) ** 0.5:.2f}",
            f"{1e6 * taken / ours.shots:.1f}",
            f"{1e6 * float(row['seconds']) / shots:,.0f}",
        )


def gap_bands(circuits: dict[str, tuple[stim.Circuit, int]]) -> None:
    bands = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 7), (7, 9)]
    table = Table("gap", "Errors / predicted, by gap in nats", *(f"{low} to {high}" for low, high in bands))
    for name, (circuit, shots) in circuits.items():
        events, actual = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
        predicted, gaps = CosetEnsemble(circuit, correlated=True).decode_batch(events, return_gaps=True)
        is_wrong, chance = np.any(predicted != actual, axis=1), 1 / (1 + np.exp(gaps))
        inside = ((gaps >= low) & (gaps < high) for low, high in bands)
        table.add(name, *(f"{is_wrong[each].sum()} / {chance[each].sum():.0f}" for each in inside))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "table", type=Path, nargs="?", help="a CSV of file, shots, errors and seconds, beside the circuits"
    )
    parser.add_argument("--errors", type=int, default=2000)
    parser.add_argument("--candidates", type=int, default=24)
    parser.add_argument("--gap_shots", type=int, default=400_000)
    options = parser.parse_args()
    if options.table:
        against_published(options.table, options.errors, options.candidates)
    points = (3, 0.003), (5, 0.003), (7, 0.004)
    cases = {f"Rotated, d={d}, p={p}": (rotated(d, p), options.gap_shots) for d, p in points}
    cases["XYZ colour, d=5, p=0.003"] = xyz(5, 0.003), options.gap_shots // 10
    cases["[[72,12,6]], 2 rounds, p=0.004"] = bicycle_memory(6, 6, 2, 0.004), options.gap_shots // 20
    gap_bands(cases)
