"""Plots a circuit's errors against the share of shots discarded, and checks the gap on it."""

import argparse

import numpy as np
import sinter
import stim
from matplotlib.figure import Figure

from sinter_coset.analysis import plot_gap_calibration, plot_post_selection

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuit", help="a noisy stim circuit")
    parser.add_argument("--postselect", type=int, nargs="*", default=[], help="detectors that discard a shot")
    parser.add_argument("--shots", type=int, default=100_000)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--out", default="post_selection.png")
    options = parser.parse_args()

    circuit = stim.Circuit.from_file(options.circuit)
    mask = np.packbits(np.isin(range(circuit.num_detectors), options.postselect), bitorder="little")
    stats = sinter.collect(
        tasks=[sinter.Task(circuit=circuit, postselection_mask=mask)],
        decoders=["coset_ensemble_gaps"],
        max_shots=options.shots,
        num_workers=options.processes,
    )

    figure = Figure(figsize=(11, 4), layout="constrained")
    curve, bands = figure.subplots(1, 2)
    plot_post_selection(ax=curve, stats=stats)
    plot_gap_calibration(ax=bands, stats=stats)
    bands.legend()
    figure.savefig(options.out, dpi=90)
    print(f"Drew {options.out}")
