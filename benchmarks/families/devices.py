"""A simulated device, whose gates differ in quality as real ones do."""

import numpy as np
import stim


def uneven(circuit: stim.Circuit, scatter: float = 1, seed: int = 0) -> stim.Circuit:
    """Multiplies the noise of each channel on each set of qubits by a log-normal factor of its own."""
    rng, factors, device = np.random.default_rng(seed), {}, stim.Circuit()
    for line in circuit.flattened():
        if not (stim.gate_data(line.name).is_noisy_gate and line.gate_args_copy()):
            device.append(line)
            continue
        for group in line.target_groups():
            factor = factors.setdefault(
                (line.name, *(each.value for each in group)), rng.lognormal(0, scatter)
            )
            device.append(line.name, group, [min(0.3, factor * p) for p in line.gate_args_copy()])
    return device
