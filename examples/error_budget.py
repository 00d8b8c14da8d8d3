"""Asks ScaLERQEC which gates and qubits cause the errors of a colour code, under our decoder."""

import argparse

import matplotlib.pyplot as plt
import scalerqec
import stim

import sinter_coset

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=20)
parser.add_argument("--out", default="error_budget.png")
options = parser.parse_args()

noise = "after_clifford_depolarization", "before_measure_flip_probability", "after_reset_flip_probability"
circuit = stim.Circuit.generated("color_code:memory_xyz", distance=5, rounds=5, **dict.fromkeys(noise, 0.001))
# The first shots compile the kernels, which should not come out of the time for the diagnosis.
sinter_coset.CosetEnsemble(circuit).decode_batch(circuit.compile_detector_sampler().sample(1000))
found = scalerqec.diagnose(circuit, decoder=sinter_coset.CosetEnsembleDecoder(), seconds=options.seconds)
print(found)

figure, (kinds, qubits) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
kinds.barh([part.name for part in found.budget], [part.share for part in found.budget])
kinds.set(xlabel="Share of the error budget", title="Kinds of noise")
places = circuit.get_final_qubit_coordinates()
x, y = zip(*(places[int(part.name)] for part in found.qubits), strict=True)
dots = qubits.scatter(x, y, s=260, c=[part.share for part in found.qubits], cmap="Reds", edgecolors="grey")
qubits.set(title="Qubits", xticks=[], yticks=[], xmargin=0.1, ymargin=0.1)
figure.colorbar(dots, label="Share of the error budget")
figure.savefig(options.out)
print(f"Drew {options.out}")
