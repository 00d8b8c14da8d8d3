"""The correlated ensemble beside Tesseract's published rates on surface codes."""

import argparse
import time
from pathlib import Path

import sinter
import stim

from benchmarks.harness import Table, rows_of
from sinter_coset import SparseSampler


def against_published(path: Path, errors: int) -> None:
    table = Table(
        "published",
        "Circuit",
        "Our errors / shots",
        "Tesseract's, quoted",
        "Ratio",
        "Our µs",
        "Tesseract µs, quoted",
    )
    sampler = SparseSampler("coset_ensemble_correlated")
    for row in rows_of(path):
        task = sinter.Task(circuit=stim.Circuit.from_file(path.parent / row["file"]))
        compiled, ours = sampler.compiled_sampler_for_task(task, seed=2026), sinter.AnonTaskStats()
        theirs, shots, start = int(row["errors"]), int(row["shots"]), time.process_time()
        while ours.errors < min(errors, 2 * theirs):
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "table", type=Path, help="a CSV of file, shots, errors and seconds, beside its circuits"
    )
    parser.add_argument("--errors", type=int, default=1000, help="at which a row stops")
    options = parser.parse_args()
    against_published(options.table, options.errors)
