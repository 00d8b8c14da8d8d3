"""Generated models that are not graphlike: small and large, CSS and not, in one part and in many."""

from collections.abc import Callable

import numpy as np
import stim

from benchmarks.families.codes import (
    bicycle_checks,
    bicycle_memory,
    code_capacity,
    colour_checks,
    css,
    cyclic,
    product_checks,
)
from benchmarks.families.erasures import with_erasures

HAMMING = np.array([[k >> bit & 1 for k in range(1, 8)] for bit in range(3)])


def whole(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    return circuit.detector_error_model(approximate_disjoint_errors=True)


def colour(distance: int, p: float, bias: float = 0.5) -> stim.DetectorErrorModel:
    return code_capacity(css(*[colour_checks(distance)] * 2), p, bias)


def xyz(distance: int, p: float, rounds: int | None = None) -> stim.Circuit:
    noise = "after_clifford_depolarization", "before_measure_flip_probability", "after_reset_flip_probability"
    return stim.Circuit.generated(
        "color_code:memory_xyz", distance=distance, rounds=rounds or distance, **dict.fromkeys(noise, p)
    )


def blocks(checks: np.ndarray, count: int) -> np.ndarray:
    return css(*[np.kron(np.eye(count, dtype=np.uint8), checks)] * 2)


def random_checks(checks: int, bits: int, weight: int) -> np.ndarray:
    order = np.random.default_rng(1).random((checks, bits)).argsort(axis=0)
    return (order < weight).astype(np.uint8)


HYPERGRAPHS: dict[str, Callable[[], stim.DetectorErrorModel]] = {
    "Five-qubit code, p=0.05": lambda: code_capacity(cyclic("XZZXI"), 0.05),
    "Cyclic 13-qubit code, p=0.08": lambda: code_capacity(cyclic("IIXZIIIIIIZXI"), 0.08),
    "Cyclic 17-qubit code, p=0.08": lambda: code_capacity(cyclic("IIZXXZXZXZXXZIIII"), 0.08),
    "Steane code, p=0.05": lambda: colour(3, 0.05),
    "Colour code, d=5, p=0.08": lambda: colour(5, 0.08),
    "Colour code, d=7, p=0.1": lambda: colour(7, 0.1),
    "Colour code, d=11, p=0.13": lambda: colour(11, 0.13),
    "Colour code, d=9, p=0.1, bias 100": lambda: colour(9, 0.1, 100),
    "Product of Hamming codes, p=0.02": lambda: code_capacity(css(*product_checks(HAMMING)), 0.02),
    "Product code of 400 qubits, p=0.03": lambda: code_capacity(
        css(*product_checks(random_checks(12, 16, 3))), 0.03
    ),
    "[[72,12,6]], p=0.05": lambda: code_capacity(css(*bicycle_checks(6, 6)), 0.05),
    "[[144,12,12]], p=0.1": lambda: code_capacity(css(*bicycle_checks(12, 6)), 0.1),
    "40 Steane codes, p=0.01": lambda: code_capacity(blocks(colour_checks(3), 40), 0.01),
    "8 colour codes, d=5, p=0.04": lambda: code_capacity(blocks(colour_checks(5), 8), 0.04),
    "XYZ colour memory, d=3, p=0.003": lambda: whole(xyz(3, 0.003)),
    "XYZ colour memory, d=5, p=0.004": lambda: whole(xyz(5, 0.004)),
    "XYZ colour memory, d=5, 30 rounds, p=0.003": lambda: whole(xyz(5, 0.003, 30)),
    "XYZ colour memory, d=5, p=0.003, 1% erased": lambda: whole(with_erasures(xyz(5, 0.003, 3), 0.01)),
    "[[72,12,6]] memory, 1 round, p=0.01": lambda: whole(bicycle_memory(6, 6, 1, 0.01)),
}
