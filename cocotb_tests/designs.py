"""The designs that the whole-decoder tests build."""

import stim

from sinter_coset.analysis import toric_memory_circuit


def two_observable_toric(distance, p, rounds=None):
    """The toric memory, also recording the logical operator that runs the other way round."""
    circuit = toric_memory_circuit(distance=distance, p=p, rounds=rounds)
    other = [stim.target_rec(distance + column - 2 * distance**2) for column in range(distance)]
    circuit.append("OBSERVABLE_INCLUDE", other, 1)
    return circuit
