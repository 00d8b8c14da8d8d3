"""Circuits, random models and independent oracles for the tests."""

import collections
import itertools

import numpy as np
import scipy.sparse
import stim

from sinter_coset import CosetEnsemble


def generated(task="surface_code:rotated_memory_x", distance=5, p=0.003, rounds=None):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds or distance,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def model_of(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def decoder_of(text, **settings):
    return CosetEnsemble.from_detector_error_model(stim.DetectorErrorModel(text), **settings)


def sample(model, shots, seed=1):
    return model.compile_sampler(seed=seed).sample(shots)[:2]


def portable_sample(model, shots, seed=1):
    """Like `sample`, but the same on every machine, which stim does not promise."""
    chances, detectors, observables = single_faults(model)
    occurs = scipy.sparse.csr_array(np.random.default_rng(seed).random((shots, len(chances))) < chances)
    return tuple(occurs @ each.astype(np.uint8) % 2 == 1 for each in (detectors, observables))


def count_errors(predicted, actual):
    return int(np.any(predicted != actual, axis=1).sum())


def single_faults(model):
    """Each fault's probability, detectors and observables, read with stim's own objects."""
    faults = [instruction for instruction in model.flattened() if instruction.type == "error"]
    detectors = np.zeros((len(faults), model.num_detectors), bool)
    observables = np.zeros((len(faults), model.num_observables), bool)
    for row, fault in enumerate(faults):
        for target in fault.targets_copy():
            if not target.is_separator():
                (detectors if target.is_relative_detector_id() else observables)[row, target.val] ^= True
    return np.array([fault.args_copy()[0] for fault in faults]), detectors, observables


def exact_cosets(model):
    """For each possible syndrome, the probability of each set of observables, by enumeration."""
    probability, detectors, observables = single_faults(model)
    chosen = np.array(list(itertools.product([0, 1], repeat=len(probability))))
    likelihood = np.where(chosen, probability, 1 - probability).prod(axis=1)
    cosets = collections.defaultdict(collections.Counter)
    for syndrome, flips, value in zip(
        chosen @ detectors % 2, chosen @ observables % 2, likelihood, strict=True
    ):
        if value:
            cosets[tuple(syndrome)][tuple(flips)] += value
    return cosets


def random_model(rng, detectors, edges, observables, max_p=0.2, boundary=True, parallel=True):
    """A random graph, perhaps disconnected, with observables anywhere. Returns it and its edges' flips."""
    lines, flips = [f"detector D{detectors - 1}", f"logical_observable L{observables - 1}"], {}
    for _ in range(edges):
        ends = tuple(sorted(rng.choice(np.arange(-boundary, detectors), 2, replace=False), reverse=True))
        if parallel or ends not in flips:
            flips[ends] = rng.random(observables) < min(0.3, 2 / observables)
            targets = [f"D{end}" for end in ends if end >= 0] + [f"L{i}" for i in np.flatnonzero(flips[ends])]
            lines.append(f"error({rng.uniform(0.005, max_p)}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines)), flips


def syndrome_of(edges, num_detectors):
    return np.bincount(edges[edges >= 0], minlength=num_detectors) % 2 == 1


def repetition_without_reset(distance, rounds, p):
    """The ancillas are never reset, so a measurement error spans two rounds. It has no coordinates."""
    data, ancillas, count = range(0, 2 * distance, 2), range(1, 2 * distance - 1, 2), distance - 1
    gates = " ".join(f"{ancilla + side} {ancilla}" for side in (-1, 1) for ancilla in ancillas)
    step = f"X_ERROR({p}) {' '.join(map(str, data))}\nCX {gates}\nM({p}) {' '.join(map(str, ancillas))}\n"

    def detectors(*backs):
        return "".join(f"DETECTOR {' '.join(f'rec[{i - back}]' for back in backs)}\n" for i in range(count))

    start = step + detectors(count) + step + detectors(count)
    middle = f"REPEAT {rounds - 2} {{\n{step}{detectors(count, 3 * count)}}}\n"
    end = detectors(distance, distance - 1, distance + count, distance + 2 * count)
    return stim.Circuit(
        f"{start}{middle}M({p}) {' '.join(map(str, data))}\n{end}OBSERVABLE_INCLUDE(0) rec[-1]"
    )


def random_hypergraph(rng, detectors, faults, observables, max_p):
    lines = [f"detector D{detectors - 1}", f"logical_observable L{observables - 1}"]
    for _ in range(faults):
        targets = [f"D{each}" for each in rng.choice(detectors, rng.integers(0, 6), replace=False)]
        targets += [
            f"L{each}" for each in np.flatnonzero(rng.random(observables) < min(0.3, 2 / observables))
        ]
        lines.append(f"error({rng.uniform(0.001, max_p) * (rng.random() > 0.05)}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def two_rings(rounds=12):
    """Repetition codes of 3 and 9 bits in rings, read perfectly: no boundary, and no edge between rounds."""
    step = "X_ERROR(0.01) {0}\nM {0}\n".format(" ".join(map(str, range(12))))
    for start, size in ((0, 3), (3, 9)):
        for bit in range(size):
            step += (
                f"DETECTOR({start + bit}, 0) rec[{start + bit - 12}] rec[{start + (bit + 1) % size - 12}]\n"
            )
    step += f"OBSERVABLE_INCLUDE(0) rec[-12] rec[-1]\nR {' '.join(map(str, range(12)))}\nSHIFT_COORDS(0, 1)"
    return stim.Circuit(step) * rounds


def fitted(model, scatter):
    """Every fault has its own probability."""
    rng, result = np.random.default_rng(1), stim.DetectorErrorModel()
    for each in model.flattened():
        if each.type == "error":
            result.append("error", each.args_copy()[0] * rng.lognormal(0, scatter), each.targets_copy())
        else:
            result.append(each)
    return result
