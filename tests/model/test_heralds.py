import itertools

import numpy as np
import pymatching
import pytest
import stim

from benchmarks.families.erasures import with_erasures
from benchmarks.families.graphs import xzzx
from sinter_coset import CosetEnsemble
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.model.circuits import model_of_circuit
from sinter_coset.model.heralds import find_heralds
from sinter_coset.model.pieces import in_edges
from sinter_coset.model.stim_model import faults_of_model
from tests.support import count_errors, decoder_of, generated


def flagged(circuit, width, p=0.01):
    """After each CX a chain of correlated errors may erase `width` qubits at once, and raise a flag."""
    marked, lines, flag, qubits = with_erasures(circuit, p), [], circuit.num_qubits, []
    for line in marked:
        if line.name != "HERALDED_ERASE":
            lines.append(str(line))
            continue
        qubits.append(line.targets_copy()[0].value)
        if len(qubits) == width:
            for case, paulis in enumerate(itertools.product("IXYZ", repeat=width)):
                hit = " ".join(f"{name}{at}" for name, at in zip(paulis, qubits, strict=True) if name != "I")
                lines.append(
                    f"{'ELSE_' * (case > 0)}CORRELATED_ERROR({p / (4**width - case * p)}) X{flag} {hit}"
                )
            qubits = []
        lines.append(f"MR {flag}")
    return stim.Circuit("\n".join(lines))


def found_in(circuit):
    return find_heralds(in_edges(faults_of_model(model_of_circuit(circuit))))


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("p", [0, 1e-4])
def test_heralds_that_share_a_piece_are_found_and_used(width, p):
    circuit = flagged(generated(distance=3, p=p), width)
    is_check = [bool(place) for place in circuit.get_detector_coordinates().values()]
    assert not found_in(circuit)[is_check].any()
    events, actual = circuit.compile_detector_sampler(seed=1).sample(10_000, separate_observables=True)
    heeding, blind = (
        count_errors(decoder.decode_batch(events), actual)
        for decoder in (CosetEnsemble(circuit), pymatching.Matching(model_of_circuit(circuit)))
    )
    assert heeding < 0.4 * blind


@pytest.mark.parametrize(
    "circuit",
    [
        *(generated(distance=d) for d in (3, 4, 5)),
        generated("surface_code:unrotated_memory_z", 3),
        generated("repetition_code:memory", 3),
        generated("color_code:memory_xyz", 3),
        toric_memory_circuit(distance=3, p=0.001),
    ],
)
def test_a_check_is_not_a_herald(circuit):
    assert not found_in(circuit).any()


def test_two_detectors_that_always_fire_together_are_one_herald():
    chain = "error(0.001) D0 L0\nerror(0.01) D0\n"
    one, two = (
        decoder_of(f"{chain}error(0.1) D0 L0 ^ {flag}\nerror(0.3) {flag}") for flag in ("D1", "D1 D2")
    )
    assert one.decode([1, 1], return_gap=True) == two.decode([1, 1, 1], return_gap=True)
    with pytest.raises(ValueError, match="No set of faults"):
        two.decode([0, 1, 0])


def test_a_doubtful_herald_counts_for_less():
    circuit = stim.Circuit("""
        HERALDED_ERASE(0.05) 0
        DETECTOR rec[-1]
        X_ERROR(0.001) 0
        X_ERROR(0.1) 1
        M 0 1
        DETECTOR rec[-1] rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-2]
    """)
    chances = np.array([[1e-4, 0, 0], [0.45, 0, 0]])
    decoder = CosetEnsemble(circuit)
    predicted, gaps = decoder.decode_batch(
        [[1, 1]] * 2, measurement_error_probabilities=chances, return_gaps=True
    )
    erased = 0.05 * (1 - chances[:, 0]) / (0.05 * (1 - chances[:, 0]) + 0.95 * chances[:, 0])
    flipped = erased / 2 + (1 - erased) * 0.001
    assert predicted.tolist() == [[1], [0]]
    assert gaps == pytest.approx(np.abs(np.log(9 * flipped / (1 - flipped))), abs=0.1)


@pytest.mark.parametrize("bias", [0.5, 1000])
def test_the_checks_at_a_patchs_corners_are_not_heralds(bias):
    assert not find_heralds(faults_of_model(xzzx(5, 0.1, bias))).any()
