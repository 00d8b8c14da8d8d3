"""The correlated ensemble beside Tesseract's published rates on surface codes."""

import argparse
import time
from pathlib import Path

import sinter
import stim

from benchmarks import cells
from benchmarks.harness import rows_of
from benchmarks.tables import Table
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
        table.add(
            row["file"].removesuffix(".stim"),
            cells.out_of(ours.errors, ours.shots),
            cells.out_of(theirs, shots),
            cells.unpaired(ours.errors, ours.shots, theirs, shots),
            cells.microseconds(time.process_time() - start, ours.shots),
            cells.microseconds(float(row["seconds"]), shots),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "table", type=Path, help="a CSV of file, shots, errors and seconds, beside its circuits"
    )
    parser.add_argument("--errors", type=int, default=1000, help="at which a row stops")
    options = parser.parse_args()
    against_published(options.table, options.errors)
