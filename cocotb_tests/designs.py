"""The designs that the whole-decoder tests build."""

import itertools

import stim

from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.hardware.decoder import beats_of
from sinter_coset.hardware.image import build_image
from sinter_coset.hardware.settings import HardwareSettings
from tests.support import generated, model_of


def two_observable_toric(distance, p):
    """The toric memory, also recording the logical operator that runs the other way round."""
    circuit = toric_memory_circuit(distance=distance, p=p)
    other = [stim.target_rec(distance + column - 2 * distance**2) for column in range(distance)]
    circuit.append("OBSERVABLE_INCLUDE", other, 1)
    return circuit


DESIGNS = {
    "toric": (toric_memory_circuit(distance=5, p=0.006), {"graph": "paper"}),
    "rotated": (
        generated(distance=5, p=0.008),
        {"candidates": 5, "max_roots": 14, "max_contacts": 16, "max_frontier": 70},
    ),
    "repetition": (
        generated("repetition_code:memory", 5, 0.05),
        {"candidates": 1, "bank_hashing": False, "single_coset_skip": False},
    ),
    # The paper's hash collides where an even lattice wraps round, and between parallel edges.
    "two_observables": (two_observable_toric(2, 0.02), {"graph": "paper", "candidates": 32, "seed": 7}),
}


def design(name):
    circuit, settings = DESIGNS[name]
    settings = HardwareSettings(**settings)
    return build_image(model_of(circuit), settings), settings


def sampled_shots(name, image, count):
    events, _ = (
        DESIGNS[name][0]
        .compile_detector_sampler(seed=1)
        .sample(count, bit_packed=True, separate_observables=True)
    )
    beats, starts = beats_of(image, events, packed=True)
    return [beats[first:last].tolist() for first, last in itertools.pairwise(starts)]
