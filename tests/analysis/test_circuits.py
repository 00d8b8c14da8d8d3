import hashlib

import pytest

from sinter_coset.analysis import toric_memory_circuit

# Of the circuits that the generator in ihc-fan-lab/coset-ensemble-decoder writes, by (d, p).
PUBLISHED = {
    (3, 0.001): "a0e338768d47357e",
    (5, 0.0015): "6aee6d3726ea687a",
    (7, 0.0015): "484e27443a5c1130",
    (9, 0.001): "39d946799a4a1022",
    (11, 0.001): "b090d45e20959732",
}


def fingerprint(circuit):
    model = circuit.detector_error_model().flattened().rounded(9)
    lines = sorted(
        f"{line.type} {line.args_copy()} {' '.join(map(str, line.targets_copy()))}" for line in model
    )
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


@pytest.mark.parametrize(("distance", "p"), PUBLISHED)
def test_the_toric_error_model_is_the_papers(distance, p):
    assert fingerprint(toric_memory_circuit(distance=distance, p=p)) == PUBLISHED[distance, p]


@pytest.mark.parametrize(("distance", "rounds"), [(3, 1), (4, 2), (5, 7)])
def test_the_toric_code_has_its_distance(distance, rounds):
    assert (
        len(toric_memory_circuit(distance=distance, rounds=rounds, p=0.01).shortest_graphlike_error())
        == distance
    )
