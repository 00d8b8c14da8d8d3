"""Trades shots for accuracy: discards the shots with the smallest gaps, and plots what is left."""

import sys

import numpy as np
import stim
from matplotlib.figure import Figure

import sinter_coset

P, SHOTS = 0.005, 200_000
circuit = stim.Circuit.generated(
    "surface_code:rotated_memory_x",
    distance=5,
    rounds=5,
    after_clifford_depolarization=P,
    before_round_data_depolarization=P,
    before_measure_flip_probability=P,
    after_reset_flip_probability=P,
)
events, actual = circuit.compile_detector_sampler(seed=1).sample(SHOTS, separate_observables=True)

figure = Figure(figsize=(6.5, 4), layout="constrained")
ax = figure.subplots()
for name, correlated in (("coset_ensemble", False), ("coset_ensemble_correlated", True)):
    decoder = sinter_coset.CosetEnsemble.from_stim_circuit(circuit, correlated=correlated)
    predicted, gaps = decoder.decode_batch(events, return_gaps=True)
    wrong = np.any(predicted != actual, axis=1)
    # Under sinter, CosetEnsembleDecoder(discard_below_gap=threshold) makes the same cut.
    cuts = np.array([(np.sum(gaps >= threshold), np.sum(wrong[gaps >= threshold])) for threshold in range(9)])
    kept, errors = cuts[cuts[:, 1] > 0].T
    ax.errorbar(1 - kept / SHOTS, errors / kept, 1.96 * errors**0.5 / kept, marker="o", capsize=2, label=name)
ax.set(xlabel="Share of shots discarded", ylabel="Errors a kept shot, with 95% interval", yscale="log")
ax.set_title(f"Discarding gaps below 0, 1, ... 8 nats, at d=5, p={P}")
ax.grid(alpha=0.3)
ax.legend()
path = sys.argv[1] if len(sys.argv) > 1 else "post_selection.png"
figure.savefig(path, dpi=90)
print(f"Drew {path}")
