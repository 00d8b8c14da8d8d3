"""Decodes shots without sinter, and looks at the least certain one."""

import numpy as np
import stim

import sinter_coset

circuit = stim.Circuit.generated(
    "surface_code:rotated_memory_x", distance=5, rounds=5, after_clifford_depolarization=0.005
)
events, actual = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)

decoder = sinter_coset.CosetEnsemble.from_stim_circuit(circuit)
predicted, gaps = decoder.decode_batch(events, return_gaps=True)
print(f"{np.any(predicted != actual, axis=1).sum()} logical errors in {len(events)} shots")

shot = np.argmin(gaps)
print(f"Shot {shot} has a gap of {gaps[shot]:.2f} nats. Its correction, with -1 for the boundary:")
print(decoder.decode_to_edges_array(events[shot]))
