"""Models drawn at random, so that the audit meets what nothing was tuned on."""

import re

import numpy as np
import stim

from benchmarks.families.codes import bicycle_memory
from benchmarks.families.erasures import with_erasures
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.model.circuits import model_as_in_sinter, undecomposed_model

_TASKS = {
    "rotated": "surface_code:rotated_memory_x",
    "unrotated": "surface_code:unrotated_memory_z",
    "repetition": "repetition_code:memory",
    "colour": "color_code:memory_xyz",
}
_NOISE = "after_clifford_depolarization", "before_measure_flip_probability", "after_reset_flip_probability"


def random_family(seed: int) -> tuple[str, stim.DetectorErrorModel]:
    """Returns a description and a model. The code, its size, its noise and how it is written all vary."""
    rng = np.random.default_rng(seed)
    code = rng.choice([*_TASKS, "colour", "toric", "bicycle"])
    distance, rounds, p = int(rng.choice([3, 5])), int(rng.integers(2, 11)), 10 ** rng.uniform(-4, -2.4)
    if code == "toric":
        circuit, name = toric_memory_circuit(distance=distance, p=p), f"toric d={distance}"
    elif code == "bicycle":
        circuit, name = bicycle_memory(6, 6, rounds // 4 + 1, p), f"[[72,12,6]] r={rounds // 4 + 1}"
    else:
        noise = dict.fromkeys(_NOISE, p) | {"before_round_data_depolarization": p}
        circuit = stim.Circuit.generated(_TASKS[code], distance=distance, rounds=rounds, **noise)
        name = f"{code} d={distance} r={rounds}"
    words = [name, f"p={p:.1e}"]
    if rng.random() < 0.5:
        pauli, bias = rng.integers(3), rng.choice([3, 30])
        chances = ",".join(str(p / 3 * (3 * bias if each == pauli else 1)) for each in range(3))
        circuit = stim.Circuit(re.sub(r"DEPOLARIZE1\(.*?\)", f"PAULI_CHANNEL_1({chances})", str(circuit)))
        words.append(f"{'XYZ'[pauli]} bias {bias}")
    if rng.random() < 0.25:
        circuit = with_erasures(circuit, p)
        words.append("heralds")
    is_decomposed, scatter, is_shuffled = rng.random() < 0.6, rng.choice([0, 1]), rng.random() < 0.5
    model = (model_as_in_sinter if is_decomposed else undecomposed_model)(circuit)
    # Scatter would make the cases of an erasure differ, and then it would be no erasure.
    scatter *= "heralds" not in words
    words += ["whole"] * (not is_decomposed) + ["uneven"] * scatter + ["shuffled"] * is_shuffled
    order = rng.permutation(model.num_detectors) if is_shuffled else np.arange(model.num_detectors)
    return ", ".join(words), rewritten(model, order, rng.lognormal(0, scatter, model.num_errors))


def rewritten(
    model: stim.DetectorErrorModel, order: np.ndarray, factors: np.ndarray
) -> stim.DetectorErrorModel:
    """Gives detector i the number order[i], and multiplies each error's probability by its factor."""
    errors = [each for each in model.flattened() if each.type == "error"]
    lines = [f"detector D{model.num_detectors - 1}", f"logical_observable L{model.num_observables - 1}"]
    for error, factor in zip(errors, factors, strict=True):
        targets = re.sub(r"D(\d+)", lambda found: f"D{order[int(found[1])]}", str(error).partition(")")[2])
        lines.append(f"error({min(0.4, error.args_copy()[0] * factor)}){targets}")
    return stim.DetectorErrorModel("\n".join(lines))
