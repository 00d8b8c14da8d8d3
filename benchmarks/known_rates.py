"""Circuits whose true error rate is known, to check the estimator against."""

import functools
import itertools
from collections.abc import Callable

import numpy as np
import scipy.stats
import sinter
import stim

from benchmarks.harness import build, model_of, rotated
from sinter_coset import CosetHardwareDecoder, SparseSampler

Known = tuple[stim.Circuit, str | sinter.Decoder, float]  # A circuit, a decoder and its rate.


def repetition(chances: list[float], first_qubit: int = 0, observable: int = 0) -> stim.Circuit:
    """One perfect round on bits that flip with these probabilities."""
    qubits = range(first_qubit, first_qubit + len(chances))
    lines = [f"X_ERROR({p}) {qubit}\nM {qubit}" for p, qubit in zip(chances, qubits, strict=True)]
    lines += [f"DETECTOR rec[-{back}] rec[-{back + 1}]" for back in range(1, len(chances))]
    return stim.Circuit("\n".join([*lines, f"OBSERVABLE_INCLUDE({observable}) rec[-1]"]))


def binomial_tail(d: int, p: float, decoder: str = "coset_ensemble") -> Known:
    return repetition([p] * d), decoder, scipy.stats.binom.sf(d // 2, d, p)


def side_by_side(chains: int, d: int, p: float) -> Known:
    """As in a large patch, most of a failing shot's faults have nothing to do with its failure."""
    circuit = sum((repetition([p] * d, d * chain) for chain in range(chains)), stim.Circuit())
    return circuit, "coset_ensemble", -np.expm1(chains * np.log1p(-2 * binomial_tail(d, p)[2])) / 2


def enumerated(circuit: stim.Circuit, decoder: str, most: int) -> Known:
    """Decodes every set of up to `most` faults. The rest must be too unlikely to matter."""
    faults = [each for each in circuit.detector_error_model().flattened() if each.type == "error"]
    count, p = circuit.num_detectors, np.array([fault.args_copy()[0] for fault in faults])
    flips = np.zeros((len(faults), count + circuit.num_observables), np.uint8)
    for row, fault in zip(flips, faults, strict=True):
        row[[target.val + count * target.is_logical_observable_id() for target in fault.targets_copy()]] = 1
    built, rate = build(decoder, model_of(circuit)), 0.0
    for size in range(1, most + 1):
        chosen = np.array(list(itertools.combinations(range(len(faults)), size)))
        parts = np.split(np.bitwise_xor.reduce(flips[chosen], axis=1), [count], axis=1)
        events, actual = (np.packbits(part, axis=1, bitorder="little") for part in parts)
        fails = np.any(
            built.decode_shots_bit_packed(bit_packed_detection_event_data=events) != actual, axis=1
        )
        rate += np.prod((p / (1 - p))[chosen[fails]], axis=1).sum() * np.prod(1 - p)
    return circuit, decoder, rate


def sampled(circuit: stim.Circuit, decoder: str | sinter.Decoder, errors: int) -> Known:
    sampler = SparseSampler(decoder).compiled_sampler_for_task(sinter.Task(circuit=circuit), seed=1)
    total = sinter.AnonTaskStats()
    while total.errors < errors:
        total += sampler.sample(1_000_000)
    return circuit, decoder, total.errors / total.shots


def beside_a_patch(weak: Callable[..., stim.Circuit], rate: float, d: int = 7, p: float = 1e-5) -> Known:
    """The patch's own rate, about 2e-13 by default, is left out. Hot, its failures swamp the weak spot's."""
    return rotated(d, p) + weak(first_qubit=1000), "coset_ensemble", rate


def undetectable(first_qubit: int) -> stim.Circuit:
    return stim.Circuit(f"X_ERROR(1e-9) {first_qubit}\nM {first_qubit}\nOBSERVABLE_INCLUDE(0) rec[-1]")


def hooked(d: int, p: float, hook: float) -> Known:
    """One fault flips half the chain at once, so with one more the decoder fails."""
    half = " ".join(f"X{qubit}" for qubit in range(d // 2))
    circuit = stim.Circuit(f"E({hook}) {half}") + repetition([p] * d)
    return enumerated(circuit, "coset_ensemble", d // 2 + 2)


def weak_seam() -> Known:
    """Most of one chain is very noisy, which leaves it three good bits. Another chain has nine."""
    weak = repetition([0.3] * 8 + [1e-5] * 3, 100, 1)
    return (
        repetition([0.003] * 9) + weak,
        "coset_ensemble",
        binomial_tail(9, 0.003)[2] + enumerated(weak, "coset_ensemble", 11)[2],
    )


def two_weak_spots(first_qubit: int) -> stim.Circuit:
    return undetectable(first_qubit) + repetition([5e-4] * 5, first_qubit + 1, 1)


def hamming(first_qubit: int, p: float = 3e-6) -> stim.Circuit:
    """Fifteen bits that correct one flip, with every bit an observable. No graph holds them."""
    lines = [f"X_ERROR({p}) {first_qubit + bit}\nM {first_qubit + bit}" for bit in range(15)]
    lines += [f"DETECTOR {' '.join(f'rec[-{k}]' for k in range(1, 16) if k >> j & 1)}" for j in range(4)]
    return stim.Circuit("\n".join([*lines, *(f"OBSERVABLE_INCLUDE({k}) rec[-{k}]" for k in range(1, 16))]))


def hamming_beside_a_chain() -> Known:
    rate = binomial_tail(15, 0.008)[2] + scipy.stats.binom.sf(1, 15, 3e-6)
    return repetition([0.008] * 15) + hamming(100), "coset_ensemble", rate


_case = functools.partial
KNOWN: dict[str, Callable[[], Known]] = {
    "Repetition, d=11, p=0.01": _case(binomial_tail, 11, 0.01),
    "Repetition, d=21, p=0.013": _case(binomial_tail, 21, 0.013),
    "Repetition, d=31, p=0.03": _case(binomial_tail, 31, 0.03),
    "Repetition, d=41, p=0.08, pymatching": _case(binomial_tail, 41, 0.08, "pymatching"),
    "200 chains of d=21 side by side": _case(side_by_side, 200, 21, 0.02),
    "Repetition, d=5, p=5e-6, pymatching": _case(binomial_tail, 5, 5e-6, "pymatching"),
    "Rotated, d=3, p=1e-6, enumerated": lambda: enumerated(rotated(3, 1e-6), "coset_ensemble", 2),
    "Rotated, d=3, p=1e-5, the twin, enumerated": lambda: enumerated(
        rotated(3, 1e-5), "coset_ensemble_hw", 2
    ),
    "Rotated, d=5, p=0.0001, sampled": lambda: sampled(rotated(5, 1e-4), "coset_ensemble", 400),
    "Rotated, d=7, p=0.001, sampled": lambda: sampled(rotated(7, 1e-3), "coset_ensemble", 1500),
    "Rotated, d=5, p=0.0005, a twin that overflows, sampled": lambda: sampled(
        rotated(5, 5e-4), CosetHardwareDecoder(max_roots=12), 400
    ),
    "An undetectable fault beside d=7": _case(beside_a_patch, undetectable, 1e-9),
    "A weak observable beside d=7": _case(beside_a_patch, _case(repetition, [1e-5] * 3, observable=1), 3e-10),
    "Two weak spots beside d=7": _case(
        beside_a_patch, two_weak_spots, 1e-9 + scipy.stats.binom.sf(2, 5, 5e-4)
    ),
    "A hook in a chain of 13": _case(hooked, 13, 0.001, 1e-12),
    "A weak seam beside a chain": weak_seam,
    "A Hamming code beside a chain": hamming_beside_a_chain,
}
