"""Decodes a memory whose readout is a noisy voltage, with hard decisions and with each one's confidence."""

import numpy as np
import scipy.special
import stim

import sinter_coset


def read_softly(
    distance: int, p: float, misread: float, shots: int
) -> tuple[stim.Circuit, np.ndarray, np.ndarray, np.ndarray]:
    """Returns the circuit with its mean readout noise, the shots, and each measurement's chance of error."""
    perfect = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        after_reset_flip_probability=p,
    )
    bits = perfect.compile_sampler(seed=1).sample(shots)
    # A bit reads as +1 or -1, plus Gaussian noise of the width that crosses zero this often.
    sigma = -1 / scipy.special.ndtri(misread)
    voltages = np.where(bits, -1, 1) + sigma * np.random.default_rng(1).standard_normal(bits.shape)
    events, actual = perfect.compile_m2d_converter().convert(
        measurements=voltages < 0, separate_observables=True
    )
    noisy = stim.Circuit(str(perfect).replace("MR ", f"MR({misread}) ").replace("\nM ", f"\nM({misread}) "))
    return noisy, events, actual, scipy.special.expit(-2 * np.abs(voltages) / sigma**2)


if __name__ == "__main__":
    circuit, events, actual, chances = read_softly(distance=5, p=0.002, misread=0.02, shots=100_000)
    for correlated in (False, True):
        decoder = sinter_coset.CosetEnsemble.from_stim_circuit(circuit, correlated=correlated)
        hard = decoder.decode_batch(events)
        soft = decoder.decode_batch(events, measurement_error_probabilities=chances)
        errors = [np.any(predicted != actual, axis=1).sum() for predicted in (hard, soft)]
        print(f"correlated={correlated}: {errors[0]} errors hard, {errors[1]} soft, in {len(events)} shots")
