"""A circuit's faults, with one set apart for the misreading of each measurement."""

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.model.circuits import model_of_circuit
from sinter_coset.model.faults import Faults
from sinter_coset.model.probes import PROBE, probed_faults


def faults_with_misreadings(circuit: stim.Circuit) -> tuple[Faults, Array]:
    """Those have the probability PROBE. Also returns each measurement's, or NONE if it changes nothing."""
    # A heralded channel's bit cannot be given noise, so a noiseless copy with a padding bit stands for it.
    tagged, padded, count, has_heralded = stim.Circuit(), stim.Circuit(), 0, False
    for instruction in circuit.without_tags().flattened():
        name, measured = instruction.name, instruction.num_measurements
        if name.startswith("HERALDED"):
            tagged.append(instruction)
            padded += stim.Circuit("\n".join(f"MPAD[{count + k}]({PROBE}) 0" for k in range(measured)))
            has_heralded = True
        elif measured:
            padded.append(stim.CircuitInstruction(name, instruction.targets_copy()))
            for number, group in enumerate(instruction.target_groups(), count):
                targets = stim.target_combined_paulis(group) if name == "MPP" else group
                tagged.append(stim.CircuitInstruction(name, targets, [PROBE], tag=str(number)))
        else:
            tagged.append(instruction)
            if not stim.gate_data(name).is_noisy_gate:
                padded.append(instruction)
        count += measured
    model = model_of_circuit(tagged)
    return probed_faults(model + model_of_circuit(padded) if has_heralded else model, count)


def misreading_chances(circuit: stim.Circuit) -> Array:
    """Returns the chance that the circuit itself gives each measurement of being misread."""
    chances: list[float] = []
    for each in circuit.flattened():
        stated = [] if each.name.startswith("HERALDED") else each.gate_args_copy()
        chances += (stated[:1] or [0]) * each.num_measurements
    return np.array(chances, float)
