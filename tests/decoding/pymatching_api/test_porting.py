"""The same calls on `pymatching.Matching` and on `CosetEnsemble`."""

import re

import networkx
import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim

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
    "negative": lambda kind: kind(LINE, WEIGHTS - 35),
    "equal columns": lambda kind: kind(
        np.tile(LINE, 2), [*WEIGHTS, *WEIGHTS + 1], faults_matrix=np.eye(1, 14) + np.eye(1, 14, 7)
    ),
    "both": lambda kind: kind.from_check_matrix(
        LINE, WEIGHTS, np.full(7, 0.4), use_virtual_boundary_node=True
    ),
    "a flat faults matrix": lambda kind: kind(LINE, WEIGHTS, faults_matrix=np.eye(7, dtype=int)[0]),
    "the later of equal columns": lambda kind: kind.from_check_matrix(
        np.tile(LINE, 2), [*WEIGHTS, *WEIGHTS[::-1]], merge_strategy="replace"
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


def graph_of(decoder):
    edges = {
        frozenset(ends): (data["fault_ids"], round(data["weight"], 6)) for *ends, data in decoder.edges()
    }
    return decoder.num_nodes, decoder.num_edges, decoder.boundary, edges


@pytest.mark.parametrize("name", BUILDS)
def test_matrices(name):
    theirs, ours = BUILDS[name](pymatching.Matching), BUILDS[name](CosetEnsemble)
    assert (ours.num_detectors, ours.num_fault_ids) == (theirs.num_detectors, theirs.num_fault_ids)
    assert graph_of(ours) == graph_of(theirs)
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
    np.testing.assert_array_equal(both.decode_batch(events), correlated)
    np.testing.assert_array_equal(both.decode_batch(events, enable_correlations=False), plain)
    np.testing.assert_array_equal(both.decode_batch(events, enable_correlations=True), correlated)
    np.testing.assert_array_equal(
        [both.decode(shot, enable_correlations=True) for shot in events], correlated
    )


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: CosetEnsemble("graph"), "no graph to read"),
        (lambda: CosetEnsemble(LINE).add_edge(0, 1), "another merge_strategy"),
        (lambda: CosetEnsemble(LINE).add_edge(-1, 1), "A node"),
        (lambda: CosetEnsemble(LINE, error_rate=0.1), "as error_probabilities"),
        (lambda: CosetEnsemble(LINE, error_channel=[0.1] * 7), "as error_probabilities"),
        (lambda: CosetEnsemble(LINE, candidate=3), "candidates, seed"),
        (lambda: CosetEnsemble(LINE, merge_strategy="add"), "independent"),
        (lambda: CosetEnsemble(MODEL, weights=2), "Leave it out"),
        (lambda: CosetEnsemble(LINE, repetitions=10**7), "the limit is"),
        (lambda: CosetHardware.from_stim_circuit(CIRCUIT, engines=3), "candidates, seed"),
        (lambda: CosetEnsemble(LINE).decode([0.5] * 6), "only 0 and 1"),
        (lambda: CosetEnsemble(LINE).decode([np.nan] * 6), "only 0 and 1"),
        (lambda: CosetEnsemble(MODEL).decode([0] * 24, enable_correlations=True), "build the decoder with"),
    ],
)
def test_what_is_not_offered_says_what_to_write(call, advice):
    with pytest.raises((TypeError, ValueError, AttributeError), match=advice) as caught:
        call()
    assert "__init__" not in str(caught.value)


def test_only_drawing_and_the_old_names_are_missing():
    missing = set(dir(pymatching.Matching)) - set(dir(CosetEnsemble))
    assert [name for name in missing if name[0] != "_" and not re.search("draw|retworkx", name)] == []


def edited(kind):
    graph = kind()
    for node, weight in enumerate(WEIGHTS[:5]):
        graph.add_edge(node, node + 1, {node}, weight, 0.1)
    graph.add_boundary_edge(0, fault_ids=6, weight=25, error_probability=0.2)
    graph.add_edge(1, 2, {1}, 30, 0.1, merge_strategy="independent")
    graph.set_boundary_nodes({5})
    return graph


@pytest.mark.parametrize(
    "build",
    [
        edited,
        lambda kind: kind(edited(pymatching.Matching).to_networkx()),
        lambda kind: kind.from_networkx(edited(kind).to_networkx(), min_num_fault_ids=9),
        lambda kind: kind(edited(kind).to_rustworkx()),
    ],
)
def test_graphs_built_edge_by_edge(build):
    theirs, ours = build(pymatching.Matching), build(CosetEnsemble)
    assert graph_of(ours) == graph_of(theirs)
    assert isinstance(ours.to_networkx(), networkx.Graph)
    assert ours.get_edge_data(2, 1)["error_probability"] == pytest.approx(0.18)
    shots = np.random.default_rng(2).random((50, theirs.num_nodes)) < 0.3
    np.testing.assert_array_equal(ours.decode_batch(shots), theirs.decode_batch(shots))


def test_a_model_shows_pymatchings_graph():
    assert graph_of(CosetEnsemble(MODEL)) == graph_of(pymatching.Matching(MODEL))


def test_a_syndrome_may_have_an_entry_for_the_boundary_node():
    padded = np.eye(7, dtype=np.uint8)[1] + np.eye(7, dtype=np.uint8)[6]
    expected = pymatching.Matching(LINE).decode(padded)
    np.testing.assert_array_equal(CosetEnsemble(LINE).decode(padded), expected)
    np.testing.assert_array_equal(CosetEnsemble(LINE).decode_batch([padded]), [expected])


def test_a_decoder_for_each_shot_matches_exactly():
    ring, rng = np.eye(5) + np.roll(np.eye(5), 1, 1), np.random.default_rng(3)
    checks = np.hstack([np.kron(ring, np.eye(5)), np.kron(np.eye(5), ring)]).astype(np.uint8)
    for _ in range(40):
        weights, shot = rng.uniform(-1, 5, 50), checks @ (rng.random(50) < 0.2) % 2
        correction, weight = CosetEnsemble(checks, weights).decode(shot, return_weight=True)
        np.testing.assert_array_equal(checks @ correction % 2, shot)
        least = pymatching.Matching(checks, weights).decode(shot, return_weight=True)[1]
        assert weight == pytest.approx(least, abs=0.02)


def test_the_complementary_gap_is_pymatchings():
    model = stim.DetectorErrorModel(re.sub(r"\bL0\b", "D24", str(MODEL.flattened())))
    events = sample(MODEL, 300)[0]
    for flip in (0, 1):
        shots = np.column_stack([events, np.full(len(events), flip, bool)])
        ours, theirs = (
            kind(model).decode_batch(shots, return_weights=True)[1]
            for kind in (CosetEnsemble, pymatching.Matching)
        )
        assert np.all(ours > theirs - 1e-4)
        assert np.mean(ours - theirs) < 0.1


@pytest.mark.parametrize("dtype", [np.float16, ">i4", ">f8", ">u2"])
def test_a_matrix_may_have_half_precision_or_the_other_order_of_bytes(dtype):
    assert CosetEnsemble(np.array([[1, 1, 0], [0, 1, 1]], dtype)).decode([1, 1]).tolist() == [0, 1, 0]


def test_a_matrix_over_another_field_is_not_told_to_reduce_modulo_2():
    class Ternary(np.ndarray):
        order = 3  # The arrays of the galois package name their field in this way.

    with pytest.raises(ValueError, match=r"over GF\(3\), and only binary") as raised:
        CosetEnsemble(np.array([[1, 2, 0], [0, 1, 1]]).view(Ternary))
    assert "modulo" not in str(raised.value)
