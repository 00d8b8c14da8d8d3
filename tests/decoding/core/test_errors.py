"""`decode_errors`, on every engine: each correction explains its shot and lies in the predicted coset."""

import numpy as np
import pytest

from benchmarks.families.codes import bicycle_checks, bicycle_memory
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import whole, xyz
from sinter_coset import CosetEnsemble
from sinter_coset.model.circuits import model_of_circuit
from tests.support import generated, model_of, random_hypergraph, random_model, sample, single_faults

pytestmark = pytest.mark.shapes


def check(model, shots, **settings):
    decoder, events = CosetEnsemble(model, **settings), sample(model, shots)[0]
    chances, detectors, observables = single_faults(model)
    errors = decoder.decode_errors_batch(events)
    assert errors.dtype == np.uint8 and not errors[:, chances == 0].any()
    assert np.array_equal(errors.astype(np.float32) @ detectors % 2, events)
    assert np.array_equal(errors.astype(np.float32) @ observables % 2, decoder.decode_batch(events))
    assert np.array_equal(decoder.decode_errors(events[-1]), errors[-1])


GRAPHS = {
    "surface": lambda: model_of(generated(p=0.008)),
    "folded": lambda: model_of(generated(distance=3, rounds=40)),
    "not decomposed": lambda: whole(generated(p=0.008)),
    "heralded": lambda: model_of_circuit(with_erasures(generated(distance=3), 0.03)),
}
HYPERGRAPHS = {
    "colour": lambda: whole(xyz(5, 0.004)),
    "long": lambda: whole(xyz(5, 0.002, 60)),
    "bicycle": lambda: whole(bicycle_memory(6, 6, 2, 0.004)),
    "heralded": lambda: whole(with_erasures(xyz(5, 0.001, 3), 0.01)),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_circuits_with_graphs(name, settings):
    check(GRAPHS[name](), 300, **settings)


@pytest.mark.parametrize("name", HYPERGRAPHS)
def test_circuits_with_hypergraphs(name):
    check(HYPERGRAPHS[name](), 100)


@pytest.mark.parametrize("seed", range(40))
def test_random_models(seed):
    rng = np.random.default_rng(seed)
    size, max_p = rng.integers(5, 60), rng.choice([0.02, 0.2, 1])
    shape = size, rng.integers(3, 3 * size), rng.choice([1, 3, 70])
    check(random_hypergraph(rng, *shape, max_p), 30)
    check(random_model(rng, *shape, max_p)[0], 30, correlated=bool(seed % 2))


def test_a_matrix_gives_its_columns():
    checks, rng = bicycle_checks(6, 6)[0], np.random.default_rng(1)
    shots, logical = (rng.random((200, 72)) < 0.04) @ checks.T % 2, rng.integers(0, 2, (3, 72))
    decoder = CosetEnsemble.from_check_matrix(checks, error_probabilities=0.04, faults_matrix=logical)
    errors = decoder.decode_errors_batch(shots)
    assert np.array_equal(errors @ checks.T % 2, shots)
    assert np.array_equal(errors @ logical.T % 2, decoder.decode_batch(shots))
