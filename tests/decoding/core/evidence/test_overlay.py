import pickle

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim

from benchmarks.families.erasures import RebuiltMatching, with_erasures
from benchmarks.harness import model_of
from examples.erasure_threshold import erased_patch
from examples.soft_readout import read_softly
from sinter_coset import CosetEnsemble
from tests.support import count_errors, decoder_of, exact_cosets, generated, syndrome_of

pytestmark = pytest.mark.shapes

CHAIN = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2"


def torus(size):
    ring = (
        np.eye(size, dtype=np.uint8)
        + np.eye(size, k=1, dtype=np.uint8)
        + np.eye(size, k=1 - size, dtype=np.uint8)
    )
    one, cut = np.eye(size, dtype=np.uint8), np.arange(size**2)
    logicals = np.block([[cut < size, 0 * cut], [0 * cut, cut % size == 0]])
    return np.hstack([np.kron(ring, one), np.kron(one, ring)]), logicals.astype(np.uint8)


def rank(rows):
    basis = []
    for row in rows:
        value = int("0" + "".join(map(str, row)), 2)
        for other in basis:
            value = min(value, value ^ other)
        basis += [value] if value else []
    return len(basis)


@pytest.mark.parametrize("observables", [None, 1, 70])
def test_reweighted_corrections_are_as_light_as_pymatchings(observables):
    rng = np.random.default_rng(observables)
    for _ in range(25):
        size = int(rng.integers(2, 40))
        pairs = np.array(
            [(a, b) for a in range(size) for b in range(-1, a) if b == a - 1 or rng.random() < 3 / size]
        )
        checks = np.array([syndrome_of(pair, size) for pair in pairs], np.uint8).T
        flips = None if observables is None else rng.random((observables, len(pairs))) < 0.2
        usual = rng.uniform(-1, 8, len(pairs))
        decoder = CosetEnsemble(checks, usual, faults_matrix=flips, candidates=1)
        for _ in range(4):
            changed, weights = rng.random(len(pairs)) < 0.4, usual.copy()
            changed[0] = True
            weights[changed] = rng.uniform(-3, 12, changed.sum()) * (rng.random(changed.sum()) < 0.7)
            rows, syndrome = np.column_stack([pairs, weights])[changed], rng.random(size) < 0.4
            prediction, weight = decoder.decode(syndrome, edge_reweights=rows, return_weight=True)
            edges = decoder.decode_to_edges_array(syndrome, edge_reweights=rows)
            used = np.array([sorted(pair) in np.sort(edges).tolist() for pair in pairs.tolist()], int)
            np.testing.assert_array_equal(checks @ used % 2, syndrome)
            np.testing.assert_array_equal(prediction, used if flips is None else flips @ used % 2)
            np.testing.assert_array_equal(prediction, decoder.decode(syndrome, edge_reweights=rows))
            assert weight == pytest.approx(weights @ used)
            least = pymatching.Matching(checks, weights).decode(syndrome, return_weight=True)[1]
            # A near tie can go to the coset with more explanations.
            assert weight == pytest.approx(least, abs=0.05 if flips is None else 1)


@pytest.mark.parametrize("usual", [{}, {"error_probabilities": 0}, {"weights": 1e-3}])
def test_pure_erasure_is_decoded_optimally_and_its_gap_says_when_it_is_a_guess(usual):
    (checks, logicals), rng = torus(6), np.random.default_rng(1)
    erased = rng.random((300, checks.shape[1])) < 0.42
    faults = (erased & (rng.random(erased.shape) < 0.5)).astype(np.uint8)
    decoder = CosetEnsemble(checks, faults_matrix=logicals, **usual)
    predicted, gaps = decoder.decode_batch(faults @ checks.T % 2, erasures=erased, return_gaps=True)
    is_guess = np.array([rank(np.vstack([checks, logicals]).T[row]) > rank(checks.T[row]) for row in erased])
    assert 30 < is_guess.sum() < 270
    np.testing.assert_array_equal(predicted[~is_guess], (faults @ logicals.T % 2)[~is_guess])
    assert not gaps[is_guess].any()
    assert gaps[~is_guess].min() > 10 or "error_probabilities" not in usual
    sparse = decoder.decode_batch(faults @ checks.T % 2, erasures=scipy.sparse.csr_array(erased))
    np.testing.assert_array_equal(sparse, predicted)


def test_each_shot_has_its_own_weights_and_leaves_none_behind(settings):
    decoder, count = decoder_of(CHAIN, **settings), 9000
    reweights = [[[0, -1, 9.0]], None, [], [[2, 1, 0], [-1, 2, -1]]] * (count // 4)
    predicted, gaps = decoder.decode_batch([[1, 0, 0]] * count, edge_reweights=reweights, return_gaps=True)
    assert predicted[:, 0].tolist() == [0, 1, 1, 0] * (count // 4)
    assert gaps[0] == pytest.approx(9 - 3 * np.log(9), rel=0.25)
    assert pickle.loads(pickle.dumps(decoder)).decode([1, 0, 0], edge_reweights=[[0, -1, np.inf]]) == [0]


def test_a_raised_weight_also_counts_against_the_edges_joint_faults():
    decoder = decoder_of(
        f"{CHAIN}\nerror(0.1) D0 L0 ^ D3 D4\nerror(0.01) D3 D4\nerror(0.1) D3", correlated=True
    )
    assert decoder.decode([1, 0, 0, 1, 1], edge_reweights=[[0, -1, 3]]) == [1]
    assert decoder.decode([1, 0, 0, 1, 1], edge_reweights=[[0, -1, 30]]) == [0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"edge_reweights": [None, [[0, 1, 1], [0, 2, 1]]]}, "shot 1, row 1: .* not an edge"),
        ({"edge_reweights": [[[0, 1, np.nan]], None]}, "shot 0, row 0: .* NaN"),
        ({"edge_reweights": [None, [[0, 3, 1]]]}, "shot 1, row 0: .* below 3"),
        ({"edge_reweights": [None, [[0.5, 1, 1]]]}, "shot 1, row 0: .* below 3"),
        ({"edge_reweights": [None, [[-1, -1, 1]]]}, "shot 1, row 0: .* not an edge"),
        ({"edge_reweights": [None, [[0, 1, 1], [0, 1]]]}, "shot 1, row 1: .* three numbers"),
        ({"edge_reweights": [[0, 1, 1], [0, 1, 1]]}, "shot 0, row 0: .* three numbers"),
        ({"edge_reweights": [None]}, "each of the 2 shots"),
        ({"erasures": np.zeros((2, 3))}, r"shape \(2, 4\)"),
        ({"erasures": [[0, 0, 0, 0], [0, 0, np.nan, 0]]}, "shot 1, fault 2"),
        ({"measurement_error_probabilities": np.zeros((2, 3))}, "from_stim_circuit"),
    ],
)
def test_bad_knowledge_is_refused_and_changes_nothing(given, message):
    decoder = CosetEnsemble(np.eye(3, 4) + np.eye(3, 4, k=1), faults_matrix=[[1, 0, 0, 0]])
    with pytest.raises(ValueError, match=message):
        decoder.decode_batch([[1, 0, 0]] * 2, **given)
    assert decoder.decode([1, 0, 0]) == [1]


HERALDED = {
    "alone": lambda: erased_patch(5, 0.3),
    "with noise": lambda: with_erasures(generated(distance=3, p=0.002), 0.02),
    "lying": lambda: with_erasures(generated(distance=3, p=0.001), 0.03, lies=0.01),
    "certain": lambda: with_erasures(
        generated(distance=3), 0, channel="HERALDED_PAULI_CHANNEL_1(0.002, 0, 0, 0.03)"
    ),
}


@pytest.mark.parametrize("name", HERALDED)
def test_heralds_are_found_with_no_setting(name):
    circuit = HERALDED[name]()
    model, (events, actual) = (
        model_of(circuit),
        circuit.compile_detector_sampler(seed=1).sample(4000, separate_observables=True),
    )
    rebuilt = count_errors(RebuiltMatching(model).decode_batch(events), actual)
    assert count_errors(CosetEnsemble(model, heralds="ignore").decode_batch(events), actual) > 2 * rebuilt
    for correlated in (False, True):
        decoder = CosetEnsemble(model, correlated=correlated)
        predicted, gaps = decoder.decode_batch(events, return_gaps=True)
        errors = count_errors(predicted, actual)
        assert errors <= rebuilt + 2 * rebuilt**0.5
        assert 0.5 < errors / np.sum(1 / (1 + np.exp(gaps))) < 2
        edges = decoder.decode_to_edges_array(events[0])
        np.testing.assert_array_equal(syndrome_of(edges, model.num_detectors), events[0])


def test_a_silent_herald_that_can_miss_leaves_its_edge_possible():
    erasure = "error(0.1) D0 L0 ^ D1\nerror(0.002) D0\nerror({}) D1"
    assert decoder_of(erasure.format(0.1)).decode([1, 0]) == [0]
    assert decoder_of(erasure.format(0.15)).decode([1, 0]) == [1]
    odds = exact_cosets(stim.DetectorErrorModel(erasure.format(0.15)))[1, 0]
    assert odds[1,] > odds[0,]


def test_conditional_probabilities_are_read_as_told_and_by_default():
    model = f"{CHAIN}\nerror(0.01) D3\nerror(0.3) D0 D1 ^ D3\nerror(0.5) D1 D2 ^ D3\nerror(0.9) D2 ^ D3"
    decoder, shots = decoder_of(model, heralds="conditional"), [[1, 0, 0, 0]] * 999 + [[1, 0, 0, 1]]
    predicted, weights = decoder.decode_batch(shots, return_weights=True)
    assert predicted[-2:, 0].tolist() == [1, 0]
    assert weights[-1] == pytest.approx(np.log(0.66 / 0.34) + np.log(0.18 / 0.82), abs=1e-3)
    for correlated in (False, True):
        assert np.array_equal(decoder_of(model, correlated=correlated).decode_batch(shots), predicted)


def test_soft_readout_replaces_each_measurements_own_noise():
    circuit = stim.Circuit("""
        X_ERROR(0.01) 0 1
        REPEAT 2 {
            MPP(0.2) Z0*Z1 Z0*Z1
        }
        M(0.001) 0
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]
        DETECTOR rec[-1] rec[-3]
    """)
    decoder, chances = CosetEnsemble(circuit), np.full((2, 5), 1e-6)
    chances[1, 3] = 0.3
    chances[1, 2] = 0.4
    predicted, weights = decoder.decode_batch(
        [[1, 0]] * 2, measurement_error_probabilities=chances, return_weights=True
    )
    assert predicted.tolist() == [[1], [0]]
    assert weights == pytest.approx([np.log(99), np.log(7 / 3)], abs=1e-3)
    chances[1, 4] = -0.1
    with pytest.raises(ValueError, match="shot 1, measurement 4"):
        decoder.decode_batch([[1, 0]] * 2, measurement_error_probabilities=chances)


@pytest.mark.parametrize("correlated", [False, True])
def test_soft_readout_beats_hard_decisions(correlated):
    circuit, events, actual, chances = read_softly(3, 0.001, 0.03, 10_000)
    decoder = CosetEnsemble(circuit, correlated=correlated)
    soft = decoder.decode_batch(events, measurement_error_probabilities=chances)
    assert count_errors(soft, actual) < 0.6 * count_errors(decoder.decode_batch(events), actual)
