"""Draws every figure from the CSV, and writes their numbers to tables.md beside it."""

import argparse
from pathlib import Path

from benchmarks.paper import accuracy_figures as accuracy
from benchmarks.paper import hardware_figures as hardware
from benchmarks.paper.drawing import Study

FIGURES = (
    accuracy.against_noise,
    accuracy.against_distance,
    accuracy.thresholds,
    hardware.latency,
    hardware.infidelities,
    hardware.ablation,
    hardware.tunability,
    accuracy.repetition_code,
    accuracy.biased_noise,
    accuracy.generators,
    hardware.synthesis,
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path)
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(draw.__name__ for draw in FIGURES)}")
    options = parser.parse_args()
    study = Study(options.csv)
    for draw in FIGURES:
        if draw.__name__ in options.only or not options.only:
            draw(study)
    (study.folder / "tables.md").write_text("\n".join(study.lines), encoding="utf-8")
