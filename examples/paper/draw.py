"""Draws every figure from the CSV, and writes their numbers to tables.md beside it."""

import argparse
from pathlib import Path

import accuracy_figures as accuracy
import hardware_figures as hardware
from drawing import Study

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
    study = Study(parser.parse_args().csv)
    for draw in FIGURES:
        draw(study)
    (study.folder / "tables.md").write_text("\n".join(study.lines), encoding="utf-8")
