"""What a fitted model gains: on simulated uneven devices, and on any folders of recorded shots."""

import argparse
import time
from pathlib import Path

import numpy as np
import stim

from benchmarks import cells
from benchmarks.families.devices import uneven
from benchmarks.families.hypergraphs import bicycle_memory, xyz
from benchmarks.gaps import Gaps, add_bands, band_table
from benchmarks.harness import Score, build, race, rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble
from sinter_coset.analysis import fit_error_model
from sinter_coset.model.circuits import model_as_in_sinter

NOMINAL = {
    "Rotated, d=5, p=0.003": lambda: rotated(5, 0.003),
    "XYZ colour, d=5, p=0.002": lambda: xyz(5, 0.002),
    "[[72,12,6]], 2 rounds, p=0.002": lambda: bicycle_memory(6, 6, 2, 0.002),
}
RIVALS = {"tensor network": "tensor_network_contraction", "belief matching": "belief_matching"}


def simulated(scale: float) -> None:
    table = Table("fit_simulated", "Device", "Shots", "Nominal model", "Fitted", "True model", "Recovered")
    for name, make in NOMINAL.items():
        nominal, device = model_as_in_sinter(make()), model_as_in_sinter(uneven(make()))
        fit = fit_error_model(nominal, device.compile_sampler(seed=1).sample(int(25_000 * scale))[0])
        decoders = [build("coset_ensemble_correlated", each) for each in (nominal, fit, device)]
        scores = race(device, decoders, int(100_000 * scale))
        start, fitted, true = (each.errors for each in scores)
        table.add(name, scores[0].shots, start, fitted, true, cells.share(start - fitted, start - true))


def recorded(folders: list[Path]) -> None:
    """The fit sees the even shots, with no observables, and the odd shots are decoded.

    A second fit is given their observables too, and its gaps are checked on the odd shots.
    """
    rivals = (f"Google's {name}" for name in RIVALS)
    table = Table("fit_recorded", "Run", "Shots", "Ours", *rivals, "Ratio to the tensor network", "Fit, s")
    calibrations = {}
    for folder in folders:
        circuit = stim.Circuit.from_file(folder / "circuit_ideal.stim")
        events = stim.read_shot_data_file(
            path=folder / "detection_events.b8", format="b8", num_detectors=circuit.num_detectors
        )
        actual, *theirs = (
            np.loadtxt(folder / f"obs_flips_{name}.01")[1::2]
            for name in ("actual", *(f"predicted_by_{each}" for each in RIVALS.values()))
        )
        fit_error_model(circuit, events[:20])  # This loads the kernels.
        start = time.process_time()
        fit = fit_error_model(circuit, events[::2])
        seconds = time.process_time() - start
        ours = CosetEnsemble(fit, engine="hypergraph", impossible_shots="guess").decode_batch(events[1::2])
        scores = [Score(failed=set(np.flatnonzero(each != actual))) for each in (ours[:, 0], *theirs)]
        counts = (each.errors for each in scores)
        table.add(folder.name, len(actual), *counts, scores[0].error_ratio(scores[1]), seconds)
        known = np.loadtxt(folder / "obs_flips_actual.01", bool, ndmin=2)[::2]
        told = fit_error_model(circuit, events[::2], observables=known)
        decoder = CosetEnsemble(told, correlated=True, impossible_shots="guess")
        predicted, gaps = decoder.decode_batch(events[1::2], return_gaps=True)
        calibrations[folder.name] = Gaps(len(gaps), len(gaps), gaps, gaps[predicted[:, 0] != actual], ())
    table = band_table("gap_recorded")
    for name, found in calibrations.items():
        add_bands(table, name, found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="runs, laid out as Google's Sycamore data are")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the simulated shots")
    options = parser.parse_args()
    if options.folders:
        recorded(options.folders)
    else:
        simulated(options.scale)
