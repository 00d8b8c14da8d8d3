"""A circuit's faults, with one set apart for the misreading of each measurement."""

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.model.faults import Faults
from sinter_coset.model.stim_model import faults_of_model, model_of_circuit

NOMINAL = 1e-3  # The probability of those faults. Each shot's own takes its place.


def faults_with_misreadings(circuit: stim.Circuit) -> tuple[Faults, Array]:
    """Also returns each measurement's fault, or NONE if misreading it changes nothing."""
    tagged, count = stim.Circuit(), 0
    for instruction in circuit.without_tags().flattened():
        if not instruction.num_measurements or instruction.name.startswith("HERALDED"):
            tagged.append(instruction)
            count += instruction.num_measurements
            continue
        # stim merges no faults whose tags differ.
        for group in instruction.target_groups():
            targets = stim.target_combined_paulis(group) if instruction.name == "MPP" else group
            tagged.append(stim.CircuitInstruction(instruction.name, targets, [NOMINAL], tag=str(count)))
            count += 1
    model = model_of_circuit(tagged).flattened()
    fault_of = np.full(count, NONE)
    for fault, tag in enumerate(line.tag for line in model if line.type == "error"):
        if tag:
            fault_of[int(tag)] = fault
    return faults_of_model(model), fault_of
