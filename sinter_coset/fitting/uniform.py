"""A first model for a circuit that has no noise of its own."""

import numpy as np
import scipy.optimize
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.model.circuits import model_as_in_sinter
from sinter_coset.model.faults import Faults

_PROBE = 1e-3  # The model is derived once at this strength, and then scaled.


def uniform_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Returns the model with one small probability on every gate, idle, reset and measurement."""
    return model_as_in_sinter(_with_noise(circuit))


def scaled_to(faults: Faults, event_rate: float) -> Array:
    """Returns the faults' probabilities, scaled together until detectors fire at this rate on average."""
    log_bias = np.log1p(-2 * faults.probability)
    at_detector = log_bias @ faults.whole().detectors

    def excess(log_scale: float) -> float:
        return float(np.mean(-np.expm1(np.exp(log_scale) * at_detector) / 2) - event_rate)

    log_scale = -10 if excess(-10) > 0 else 4 if excess(4) < 0 else scipy.optimize.brentq(excess, -10, 4)
    return -np.expm1(np.exp(log_scale) * log_bias) / 2


def _with_noise(circuit: stim.Circuit) -> stim.Circuit:
    noisy, busy = stim.Circuit(), set[int]()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            noisy += _with_noise(item.body_copy()) * item.repeat_count
            continue
        gate = stim.gate_data(item.name)
        is_measured = gate.produces_measurements and item.name != "MPAD" and "HERALD" not in item.name
        noisy.append(item.name, item.targets_copy(), _PROBE if is_measured else item.gate_args_copy())
        if item.name == "TICK":
            noisy.append("DEPOLARIZE1", sorted(set(range(circuit.num_qubits)) - busy), _PROBE)
            busy.clear()
        elif gate.is_unitary or gate.is_reset or is_measured:
            # A gate that a classical bit controls is only bookkeeping, and has no noise.
            groups = [[target.qubit_value for target in group] for group in item.target_groups()]
            qubits = [qubit for group in groups if None not in group for qubit in group]
            busy.update(qubits)
            if gate.is_unitary or gate.is_reset:
                noisy.append("DEPOLARIZE2" if gate.is_two_qubit_gate else "DEPOLARIZE1", qubits, _PROBE)
    return noisy
