"""The rule that chooses the engine, and the promise that only model, settings and shot decide an answer."""

import dataclasses
import json
import pickle
import warnings

import numpy as np
import pytest
import stim

import sinter_coset
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import whole, xyz
from sinter_coset import CosetEnsemble, CosetEnsembleDecoder, CosetWindow
from sinter_coset.decoding import choice
from sinter_coset.model.circuits import model_as_in_sinter
from tests.support import count_errors, generated, model_of, sample, single_faults


def y_biased():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=5,
        rounds=3,
        before_round_data_depolarization=0.25,
        before_measure_flip_probability=0.001,
    )
    return stim.Circuit(str(circuit).replace("DEPOLARIZE1(0.25)", "PAULI_CHANNEL_1(0.0005, 0.08, 0.0005)"))


def steane(rounds=10):
    return generated("color_code:memory_xyz", 3, 0.002, rounds)


# Each has the engine of the plain name, and that of the correlated name.
CIRCUITS = {
    "surface": (lambda: generated(p=0.006), "graph", "graph"),
    "surface in tiny noise": (lambda: generated(p=1e-7), "graph", "graph"),
    "repetition": (lambda: generated("repetition_code:memory", 7, 0.03), "graph", "graph"),
    "erased": (lambda: with_erasures(generated(distance=3), 0.01), "graph", "graph"),
    "Y bias": (y_biased, "graph", "hypergraph"),
    "Steane": (steane, "hypergraph", "hypergraph"),
    "colour": (lambda: xyz(5, 0.003, 3), "hypergraph", "hypergraph"),
}


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("name", CIRCUITS)
def test_every_way_in_gets_the_same_engine_and_answers(name, correlated):
    make, *engines = CIRCUITS[name]
    model = model_as_in_sinter(circuit := make())
    events = np.packbits(sample(model, 500)[0], axis=1, bitorder="little")
    decoders = (
        CosetEnsembleDecoder(correlated=correlated).compile_decoder_for_dem(dem=model),
        CosetEnsemble(circuit, correlated=correlated),
        pickle.loads(pickle.dumps(CosetEnsemble(model, correlated=correlated))),
    )
    answers = [each.decode_shots_bit_packed(bit_packed_detection_event_data=events) for each in decoders]
    assert all(np.array_equal(each, answers[0]) for each in answers)
    for decoder in decoders:
        assert decoder.engine == engines[correlated] and f"the {decoder.engine} engine" in repr(decoder)


def test_true_graphs_need_no_trial_under_the_plain_name(monkeypatch):
    monkeypatch.delattr(choice, "Noise")
    assert CosetEnsemble(generated()).engine == CosetEnsemble(whole(generated())).engine == "graph"


def test_a_long_memory_is_judged_like_a_short_one():
    assert CosetEnsemble(model_of(steane(2000))).engine == "hypergraph"
    assert CosetWindow.from_stim_circuit(steane(10**6)).engine == "hypergraph"


@pytest.mark.parametrize(("make", "gain"), [(steane, 0.4), (y_biased, 0.8)])
def test_leaving_the_graph_saves_errors(make, gain):
    events, actual = sample(model_as_in_sinter(make()), 3000)
    chosen, forced = (CosetEnsemble(make(), correlated=True, engine=each) for each in ("auto", "graph"))
    assert forced.engine == "graph"
    errors = [count_errors(each.decode_batch(events), actual) for each in (chosen, forced)]
    assert 20 < errors[0] < gain * errors[1]


def test_the_setting_overrides_the_rule():
    circuit = generated(distance=3, rounds=20)
    assert CosetEnsemble(circuit, engine="hypergraph").engine == "hypergraph"
    assert "hypergraph" in repr(CosetWindow.from_stim_circuit(circuit, engine="hypergraph"))
    with pytest.raises(ValueError, match="graph"):
        CosetEnsemble(xyz(5, 0.001), engine="graph")
    with pytest.raises(ValueError, match="engine"):
        CosetEnsembleDecoder(engine="matching")
    with pytest.raises(ValueError, match="union-find"):
        CosetEnsembleDecoder(engine="hypergraph", gap_cutoff=0)


@pytest.mark.parametrize("make", [steane, generated])
def test_a_decomposed_model_keeps_its_edges_on_the_hypergraph_engine(make):
    model = model_of(make())
    decoder, graph = CosetEnsemble(model, engine="hypergraph"), CosetEnsemble(model, engine="graph")
    assert decoder.edges() == graph.edges() and decoder.num_edges > 50
    for shot in sample(model, 30)[0]:
        ends = decoder.decode_to_edges_array(shot)
        assert np.array_equal(np.bincount(ends[ends >= 0], minlength=len(shot)) % 2, shot)
        assert decoder.decode_to_matched_dets_dict(shot).keys() == set(np.flatnonzero(shot))
    first, second, _ = next(edge for edge in graph.edges() if edge[1] is not None)
    given = {"edge_reweights": [[first, second, -50.0]], "return_weight": True}
    assert decoder.decode(0 * shot, **given)[1] == graph.decode(0 * shot, **given)[1] < 0


@pytest.mark.parametrize("name", ["coset_union_find", "coset_ensemble_hw", "coset_ensemble_hw_correlated"])
def test_a_decoder_with_only_a_graph_warns_when_that_costs_distance(name):
    decoder = sinter_coset.sinter_decoders()[name]
    with pytest.warns(UserWarning, match="costs it some of its distance") as caught:
        decoder.compile_decoder_for_dem(dem=model_of(steane()))
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        decoder.compile_decoder_for_dem(dem=model_of(generated()))


def test_settings_that_compare_equal_behave_alike():
    unset, chosen = CosetEnsembleDecoder(), CosetEnsembleDecoder(candidates=24)
    assert unset.candidates == 24 and unset != chosen and repr(unset) != repr(chosen)
    for settings in (unset, chosen):
        assert CosetEnsembleDecoder(**json.loads(json.dumps(dataclasses.asdict(settings)))) == settings
    assert dataclasses.replace(unset, candidates=6) == CosetEnsembleDecoder(candidates=6)


def test_earlier_decoders_change_no_answer():
    ring = np.eye(8, dtype=np.uint8) + np.roll(np.eye(8, dtype=np.uint8), 1, axis=1)
    tie = [1, 0, 0, 0, 1, 0, 0, 0]
    assert len({CosetEnsemble(ring).decode(tie).tobytes() for _ in range(10)}) == 1


@pytest.mark.parametrize("engine", ["graph", "hypergraph"])
def test_no_ordinary_detector_is_taken_for_a_herald(engine):
    events = sample(model := model_of(steane()), 2000)[0]
    usual, blind = (CosetEnsemble(model, engine=engine, heralds=each) for each in ("auto", "ignore"))
    assert np.array_equal(usual.decode_batch(events), blind.decode_batch(events))


@pytest.mark.parametrize("name", ["surface", "erased", "Steane", "colour"])
def test_corrections_index_the_errors_of_the_model(name):
    decoder = CosetEnsemble(CIRCUITS[name][0](), correlated=True)
    events = sample(decoder.model, 100)[0]
    _, detectors, observables = single_faults(decoder.model)
    errors = decoder.decode_errors_batch(events).astype(int)
    assert np.array_equal(errors @ detectors % 2, events)
    assert np.array_equal(errors @ observables % 2, decoder.decode_batch(events))
