"""Shots start on the graph, and those in doubt go on to the hypergraph engine."""

import dataclasses
import json
import warnings

import numpy as np
import pytest
import stim

import sinter_coset
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import whole, xyz
from sinter_coset import CosetEnsemble, CosetEnsembleDecoder, CosetWindow
from sinter_coset.decoding.hypergraph.engine import HypergraphEngine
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


CIRCUITS = {
    "surface": lambda: generated(p=0.006),
    "erased": lambda: with_erasures(generated(distance=3), 0.01),
    "Steane": steane,
    "colour": lambda: xyz(5, 0.003, 3),
}


@pytest.mark.parametrize("correlated", [False, True])
def test_shots_start_on_the_graph_if_there_is_one(correlated):
    for source in (generated(), whole(generated()), generated(p=1e-7), y_biased(), steane()):
        decoder = CosetEnsemble(source, correlated=correlated)
        assert decoder.engine == "graph" and "the graph engine" in repr(decoder)
    assert CosetEnsemble(xyz(5, 0.003, 3), correlated=correlated).engine == "hypergraph"


def test_the_hypergraph_engine_is_built_only_when_a_shot_needs_it(monkeypatch):
    monkeypatch.setattr(HypergraphEngine, "__init__", lambda *_: pytest.fail("It was built."))
    model = model_of(generated(p=0.01))
    assert CosetEnsemble(model).decode_batch(sample(model, 2000)[0]).any()
    for source in (model, model_of(steane())):
        assert not CosetEnsemble(source, correlated=True).decode([0] * source.num_detectors).any()


def test_a_long_shot_hands_on_parts_and_loses_little():
    model = model_of(generated("color_code:memory_xyz", 3, 0.0002, 1100))
    events, actual = sample(model, 800)
    usual, graph, whole_shots = (
        count_errors(CosetEnsemble(model, engine=each).decode_batch(events), actual)
        for each in ("auto", "graph", "hypergraph")
    )
    assert 15 < usual < 1.1 * whole_shots + 3 < graph / 2


def test_a_window_of_a_harmful_model_loses_little():
    circuit = generated("color_code:memory_xyz", 3, 0.001, 60)
    events, actual = sample(model_of(circuit), 2000)
    window, whole_shots = CosetWindow.from_stim_circuit(circuit), CosetEnsemble(circuit, engine="hypergraph")
    errors = [count_errors(each.decode_batch(events), actual) for each in (window, whole_shots)]
    assert 20 < errors[0] < 1.15 * errors[1]


@pytest.mark.parametrize(("make", "correlated", "gain"), [(steane, False, 0.4), (y_biased, True, 0.8)])
def test_leaving_the_graph_saves_errors(make, correlated, gain):
    events, actual = sample(model_as_in_sinter(make()), 3000)
    chosen, forced = (CosetEnsemble(make(), correlated=correlated, engine=each) for each in ("auto", "graph"))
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


@pytest.mark.parametrize("engine", ["auto", "hypergraph"])
def test_edges_are_reweighted_on_a_true_graph_and_refused_elsewhere(engine):
    def weight(circuit, **settings):
        decoder = CosetEnsemble(circuit, **settings)
        first, second, _ = next(edge for edge in decoder.edges() if edge[1] is not None)
        shot = [0] * decoder.num_detectors
        return decoder.decode(shot, edge_reweights=[[first, second, -50.0]], return_weight=True)[1]

    assert weight(generated()) == weight(generated(), engine="graph") < 0
    assert weight(steane(), engine="graph") < 0
    with pytest.raises(ValueError, match=r"no true graph.*error_probabilities"):
        weight(steane(), engine=engine)
    with pytest.raises(ValueError, match="no true graph"):
        CosetEnsemble(steane(), engine=engine).add_edge(0, 1, merge_strategy="replace")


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
    assert unset.candidates is None and unset != chosen and repr(unset) != repr(chosen)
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


@pytest.mark.parametrize("name", CIRCUITS)
def test_corrections_index_the_errors_of_the_model(name):
    decoder = CosetEnsemble(CIRCUITS[name](), correlated=True)
    events = sample(decoder.model, 100)[0]
    _, detectors, observables = single_faults(decoder.model)
    errors = decoder.decode_errors_batch(events).astype(int)
    assert np.array_equal(errors @ detectors % 2, events)
    assert np.array_equal(errors @ observables % 2, decoder.decode_batch(events))
