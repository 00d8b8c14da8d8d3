"""The same calls on `pymatching.Matching` and on `CosetEnsemble`."""

import networkx
import numpy as np
import pymatching
import pytest
import scipy.sparse

from sinter_coset import CosetEnsemble, CosetHardware
from tests.support import count_errors, generated, model_of, sample

CIRCUIT = generated(distance=3, p=0.01)
MODEL = model_of(CIRCUIT)
LINE = (np.eye(6, 7) + np.eye(6, 7, 1)).astype(np.uint8)
RNG = np.random.default_rng(0)
# Far apart, so that the lightest correction is also the likeliest.
WEIGHTS, TIMES = RNG.uniform(20, 60, 7), RNG.uniform(20, 60, 6)
BUILDS = {
    "no weights": lambda kind: kind(LINE),
    "a list": lambda kind: kind(LINE.tolist(), weights=2),
    "sparse": lambda kind: kind(scipy.sparse.csc_matrix(LINE), WEIGHTS, 0.1),
    "old names": lambda kind: kind(H=LINE, spacelike_weights=WEIGHTS),
    "negative": lambda kind: kind(LINE, WEIGHTS - 35),
    "equal columns": lambda kind: kind(
        np.tile(LINE, 2), [*WEIGHTS, *WEIGHTS + 1], faults_matrix=np.eye(1, 14) + np.eye(1, 14, 7)
    ),
    "both": lambda kind: kind.from_check_matrix(
        LINE, WEIGHTS, np.full(7, 0.4), use_virtual_boundary_node=True
    ),
    "repeated": lambda kind: kind(LINE, WEIGHTS, None, 3, TIMES),
    "repeated with probabilities": lambda kind: kind.from_check_matrix(
        LINE,
        weights=WEIGHTS,
        repetitions=4,
        timelike_weights=30.0,
        measurement_error_probabilities=0.1,
        faults_matrix=np.eye(1, 7),
    ),
}


@pytest.mark.parametrize("name", BUILDS)
def test_matrices(name):
    theirs, ours = BUILDS[name](pymatching.Matching), BUILDS[name](CosetEnsemble)
    assert (ours.num_detectors, ours.num_fault_ids) == (theirs.num_detectors, theirs.num_fault_ids)
    shots = np.random.default_rng(1).random((200, theirs.num_detectors)) < 0.2
    expected, weights = theirs.decode_batch(shots, return_weights=True)
    predicted, our_weights = ours.decode_batch(shots.astype(float), return_weights=True)
    # Degeneracy may settle a near tie the other way.
    agrees = np.all(predicted == expected, axis=1)
    assert agrees.mean() >= 0.98
    np.testing.assert_allclose(our_weights[agrees], weights[agrees], atol=0.7)
    for shot in shots[agrees][:20]:
        by_round = shot.reshape(-1, 6).T
        prediction, weight = ours.decode(by_round, return_weight=True)
        np.testing.assert_array_equal(prediction, theirs.decode(by_round))
        assert weight == pytest.approx(theirs.decode(shot, return_weight=True)[1], abs=0.7)


def test_probabilities_alone_give_the_weights():
    ours = CosetEnsemble(LINE, error_probabilities=0.1, repetitions=2, measurement_error_probabilities=0.2)
    weights = ours.decode_batch([np.eye(12)[0], np.eye(12)[2] + np.eye(12)[8]], return_weights=True)[1]
    assert weights == pytest.approx(np.log([9, 4]))


def test_matched_detection_events():
    theirs, ours = pymatching.Matching(LINE, WEIGHTS), CosetEnsemble(LINE, WEIGHTS)
    for shot in np.unpackbits(np.arange(64, dtype=np.uint8)[:, None], axis=1)[:, 2:]:
        pairs = [
            sorted(map(sorted, each.decode_to_matched_dets_array(shot).tolist())) for each in (theirs, ours)
        ]
        assert pairs[0] == pairs[1]
        assert ours.decode_to_matched_dets_dict(shot) == theirs.decode_to_matched_dets_dict(shot)
    ours = CosetEnsemble(MODEL)
    for shot in sample(model_of(generated(distance=3, p=0.1)), 50)[0]:
        pairs = ours.decode_to_matched_dets_array(shot)
        assert sorted(pairs[pairs >= 0]) == np.flatnonzero(shot).tolist()


def test_models_circuits_and_their_files(tmp_path):
    (tmp_path / "dem").write_text(str(MODEL), encoding="utf-16", newline="\r\n")
    CIRCUIT.to_file(tmp_path / "stim")
    events, _ = sample(MODEL, 2000)
    expected, weights = pymatching.Matching(MODEL).decode_batch(events, return_weights=True)
    for ours in (
        CosetEnsemble(MODEL),
        CosetEnsemble(CIRCUIT),
        CosetEnsemble.from_detector_error_model_file(tmp_path / "dem"),
        CosetEnsemble.from_stim_circuit_file(str(tmp_path / "stim")),
    ):
        predicted, our_weights = ours.decode_batch(events, return_weights=True)
        assert count_errors(predicted, expected) < 40
        assert np.all(our_weights > weights - 1e-4)
        assert np.mean(np.isclose(our_weights, weights, atol=1e-4)) > 0.9


def test_correlations_are_enabled_as_in_pymatching():
    events, _ = sample(MODEL, 3000)
    plain, correlated = (CosetEnsemble(MODEL, correlated=each).decode_batch(events) for each in (False, True))
    assert count_errors(plain, correlated) > 10
    both = CosetEnsemble.from_detector_error_model(MODEL, enable_correlations=True)
    np.testing.assert_array_equal(both.decode_batch(events), plain)
    np.testing.assert_array_equal(both.decode_batch(events, enable_correlations=True), correlated)
    np.testing.assert_array_equal(
        [both.decode(shot, enable_correlations=True) for shot in events], correlated
    )


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: CosetEnsemble(), "from_check_matrix"),
        (lambda: CosetEnsemble(networkx.path_graph(3)), "from_check_matrix"),
        (lambda: CosetEnsemble.from_networkx, "from_check_matrix"),
        (lambda: CosetEnsemble(LINE).add_edge(0, 1), "from_check_matrix"),
        (lambda: CosetEnsemble(LINE).draw(), "matchgraph-svg"),
        (lambda: CosetEnsemble(LINE, candidate=3), "candidates, seed"),
        (lambda: CosetEnsemble(LINE, merge_strategy="replace"), "independent"),
        (lambda: CosetEnsemble(MODEL, weights=2), "Leave it out"),
        (lambda: CosetEnsemble(LINE, repetitions=10**7), "the limit is"),
        (lambda: CosetHardware.from_stim_circuit(CIRCUIT, engines=3), "candidates, seed"),
        (lambda: CosetEnsemble(LINE).decode([0] * 6, return_weights=True), "return_weight,"),
        (lambda: CosetEnsemble(LINE).decode_batch([[0] * 6], packed=True), "bit_packed_shots"),
        (lambda: CosetEnsemble(LINE).decode([0.5] * 6), "only 0 and 1"),
        (lambda: CosetEnsemble(LINE).decode([np.nan] * 6), "only 0 and 1"),
        (lambda: CosetEnsemble(MODEL).decode([0] * 24, enable_correlations=True), "build the decoder with"),
    ],
)
def test_what_is_not_offered_says_what_to_write(call, advice):
    with pytest.raises((TypeError, ValueError, AttributeError), match=advice) as caught:
        call()
    assert "__init__" not in str(caught.value)


def test_no_part_of_pymatching_is_met_with_pythons_own_error():
    ours = CosetEnsemble(LINE)
    for name in (name for name in dir(pymatching.Matching) if name[0] != "_" and not hasattr(ours, name)):
        with pytest.raises(AttributeError, match="A CosetEnsemble"):
            getattr(ours, name)
