"""Writes code-capacity circuits with heralded erasure, for `sinter collect` to find the threshold of."""

import sys
from pathlib import Path

import stim


def erased_patch(distance: int, p: float) -> stim.Circuit:
    """One perfect round of the rotated code, on data qubits that are each erased with probability p."""
    patch = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=distance, rounds=1, before_round_data_depolarization=0.1
    )
    circuit = stim.Circuit()
    for instruction in patch:
        if instruction.name != "DEPOLARIZE1":
            circuit.append(instruction)
            continue
        # The heralds come before every measurement, so no later detector has to look past them.
        for qubit in instruction.targets_copy():
            circuit.append("HERALDED_ERASE", [qubit], p)
            circuit.append("DETECTOR", [stim.target_rec(-1)])
    return circuit


if __name__ == "__main__":
    for d in (5, 9, 15, 25):
        for percent in range(40, 58, 2):
            erased_patch(d, percent / 100).to_file(Path(sys.argv[1]) / f"d={d},p={percent / 100}.stim")
