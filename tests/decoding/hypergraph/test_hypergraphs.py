"""The hypergraph engine against exact enumeration, and crossed with each feature."""

import pickle

import numpy as np
import pytest
import sinter
import stim

import sinter_coset
from benchmarks.families.codes import (
    bicycle_checks,
    bicycle_memory,
    code_capacity,
    colour_checks,
    css,
    cyclic,
)
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import blocks, whole, xyz
from benchmarks.known_rates import hamming
from sinter_coset import CosetEnsemble
from sinter_coset.decoding.hypergraph import engine
from tests.support import (
    count_errors,
    decoder_of,
    generated,
    model_of,
    portable_sample,
    random_hypergraph,
    sample,
    single_faults,
)

COLOUR = xyz(5, 0.003, 3)


def coset_chances(model):
    """Syndromes by observables, each as a number: the exact probability, one fault at a time."""
    chances = np.zeros(1 << model.num_detectors + model.num_observables)
    chances[0], states = 1, np.arange(len(chances))
    for p, detectors, observables in zip(*single_faults(model), strict=True):
        chances = (1 - p) * chances + p * chances[states ^ number_of(np.append(observables, detectors))]
    return chances.reshape(-1, 1 << model.num_observables)


def number_of(bits):
    return bits.astype(np.int64) @ (1 << np.arange(bits.shape[-1]))


SMALL = {
    "five-qubit": lambda: code_capacity(cyclic("XZZXI"), 0.05),
    "13 qubits, not CSS": lambda: code_capacity(cyclic("IIXZIIIIIIZXI"), 0.06),
    "Steane, biased": lambda: code_capacity(css(*[colour_checks(3)] * 2), 0.08, 30),
    "colour, d=5": lambda: code_capacity(css(*[colour_checks(5)] * 2), 0.07),
    "random": lambda: random_hypergraph(np.random.default_rng(3), 14, 40, 2, 0.05),
}


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(("has_table", "excess"), [(True, 1.0001), (False, 1.06)])
def test_errors_are_near_the_least_possible(name, has_table, excess, monkeypatch):
    if not has_table:
        monkeypatch.setattr(engine, "exact_table", lambda *_: engine.NO_TABLE)
    model = SMALL[name]()
    events = sample(model, 3000)[0]
    chances = coset_chances(model)[number_of(events)]
    chances /= chances.sum(axis=1, keepdims=True)
    chosen = chances[np.arange(len(events)), number_of(CosetEnsemble(model).decode_batch(events))]
    assert (1 - chosen).sum() <= excess * (1 - chances.max(axis=1)).sum()


def test_the_gap_tells_the_chance_of_an_error():
    events, actual = sample(whole(COLOUR), 30_000)
    predicted, gaps = CosetEnsemble(COLOUR).decode_batch(events, return_gaps=True)
    is_wrong = np.any(predicted != actual, axis=1)
    for low, high in ((0, 1), (1, 2), (2, 4), (4, 7)):
        inside = (gaps >= low) & (gaps < high)
        assert 0.5 < is_wrong[inside].sum() / (1 / (1 + np.exp(gaps[inside]))).sum() < 2


def test_an_answer_depends_on_its_shot_alone():
    circuit = bicycle_memory(6, 6, 2, 0.005)
    decoder, events = CosetEnsemble(circuit), sample(whole(circuit), 150)[0]
    predicted, gaps = decoder.decode_batch(events, return_gaps=True)
    order = np.random.default_rng(1).permutation(len(events))
    again = pickle.loads(pickle.dumps(decoder)).decode_batch(events[order], return_gaps=True, num_threads=3)
    assert np.array_equal(again[0], predicted[order]) and np.array_equal(again[1], gaps[order])
    assert np.array_equal([decoder.decode(shot) for shot in events], decoder.decode_batch(events))


def test_more_candidates_make_fewer_errors():
    model = code_capacity(css(*bicycle_checks(12, 6)), 0.09)
    events, actual = sample(model, 1500)
    few, many = (
        count_errors(CosetEnsemble(model, candidates=k).decode_batch(events), actual) for k in (1, 24)
    )
    assert many < few


def test_a_graph_that_was_not_decomposed_is_decoded_as_one():
    circuit = generated(distance=5, p=0.006)
    events, actual = portable_sample(model_of(circuit), 10_000)
    for correlated in (False, True):
        decoders = [CosetEnsemble(each(circuit), correlated=correlated) for each in (whole, model_of)]
        found, given = (count_errors(each.decode_batch(events), actual) for each in decoders)
        assert found <= 1.03 * given and decoders[0].decode_to_edges_array(events[0]).shape[1] == 2


def test_a_small_code_that_stim_decomposes_keeps_its_distance():
    circuit = hamming(0)
    _, events, actual = single_faults(whole(circuit))
    assert count_errors(CosetEnsemble(model_of(circuit), engine="graph").decode_batch(events), actual) > 0
    assert np.array_equal(CosetEnsemble(model_of(circuit)).decode_batch(events), actual)
    assert np.array_equal(CosetEnsemble(circuit).decode_batch(events), actual)
    assert np.array_equal(sinter_coset.CosetWindow.from_stim_circuit(circuit).decode_batch(events), actual)
    compiled = sinter_coset.CosetEnsembleDecoder().compile_decoder_for_dem(dem=model_of(circuit))
    events, actual = (np.packbits(each, axis=1, bitorder="little") for each in (events, actual))
    assert np.array_equal(compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events), actual)


def test_heralds_help():
    model = whole(circuit := with_erasures(xyz(5, 0.0005, 3), 0.03))
    is_check = np.array([bool(place) for place in model.get_detector_coordinates().values()])
    events, actual = sample(model, 2000)
    lines = str(circuit).split("\n")
    blind = CosetEnsemble(stim.Circuit("\n".join(line for line in lines if line != "DETECTOR rec[-1]")))
    assert count_errors(CosetEnsemble(model).decode_batch(events), actual) < 0.3 * count_errors(
        blind.decode_batch(events[:, is_check]), actual
    )


def test_erasures_within_the_distance_are_all_corrected():
    checks, rng = bicycle_checks(6, 6)[0], np.random.default_rng(1)
    erased = rng.random((300, 72)).argsort(axis=1) < 5
    errors = erased & (rng.random(erased.shape) < 0.5)
    decoder = CosetEnsemble.from_check_matrix(checks, error_probabilities=0.001)
    assert np.array_equal(decoder.decode_batch(errors @ checks.T % 2, erasures=erased), errors)


def test_soft_readout_helps():
    circuit, rng = xyz(5, 0, 3), np.random.default_rng(1)
    noisy = stim.Circuit(str(circuit).replace("MR ", "MR(0.04) ").replace("\nM ", "\nM(0.04) "))
    ideal = circuit.compile_sampler(seed=1).sample(3000)
    signal = rng.normal(1.75, 1, ideal.shape)
    events, actual = noisy.compile_m2d_converter().convert(
        measurements=ideal ^ (signal < 0), separate_observables=True
    )
    decoder = CosetEnsemble(noisy)
    soft = decoder.decode_batch(events, measurement_error_probabilities=1 / (1 + np.exp(3.5 * abs(signal))))
    assert count_errors(soft, actual) < 0.7 * count_errors(decoder.decode_batch(events), actual)


def test_the_weight_is_that_of_the_columns():
    checks, weights = colour_checks(7), np.random.default_rng(1).uniform(1, 3, 37)
    shots = (np.random.default_rng(2).random((100, 37)) < 0.08) @ checks.T % 2
    found, total = CosetEnsemble.from_check_matrix(checks, weights).decode_batch(shots, return_weights=True)
    assert np.array_equal(found @ checks.T % 2, shots) and np.allclose(total, found @ weights)


@pytest.mark.parametrize(
    "name", ["ensemble", "ensemble_correlated", "ensemble_fast", "ensemble_correlated_fast"]
)
def test_each_name_collects_with_post_selection(name):
    mask = np.packbits(np.arange(COLOUR.num_detectors) < 2, bitorder="little")
    task = sinter.Task(circuit=COLOUR, detector_error_model=whole(COLOUR), postselection_mask=mask)
    decoder = sinter_coset.sinter_decoders()[f"coset_{name}"]
    sampler = decoder if name.endswith("fast") else sinter_coset.SparseSampler(decoder)
    stats = sampler.compiled_sampler_for_task(task, seed=1).sample(4000)
    events, actual = sample(whole(COLOUR), stats.shots)
    kept = ~events[:, :2].any(axis=1)
    errors = count_errors(CosetEnsemble(COLOUR).decode_batch(events[kept]), actual[kept])
    assert abs(stats.errors - errors) < 4 * (2 * errors) ** 0.5
    assert abs(stats.discards - (~kept).sum()) < 4 * (2 * stats.discards) ** 0.5


def test_doubtful_shots_are_discarded():
    events = sample(whole(COLOUR), 500)[0]
    decoder = CosetEnsemble(COLOUR, discard_below_gap=3)
    packed = np.packbits(events, axis=1, bitorder="little")
    discards = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=packed)[:, -1]
    assert discards.any() and np.array_equal(discards, decoder.decode_batch(events, return_gaps=True)[1] < 3)


@pytest.mark.parametrize(
    ("text", "shot", "flips"),
    [
        ("error(0.1) D0 D1 D2 L0\nerror(0.08) D0 D1 D2\nerror(0.08) D0 D1 D2", [1, 1, 1], [0]),
        ("error(0) D0 D1 D2 L0\nerror(1e-200) D0 D1 D2", [1, 1, 1], [0]),
        ("error(0.9) D0 D1 D2 L0\nerror(0.2) D0 D1 D2", [1, 1, 1], [1]),
        ("error(1) D0 D1 D2 L0\nerror(0.2) D0 D1 D2", [0, 0, 0], [1]),
        ("error(0.1) D0 D1 D2\nerror(0.7) L0\nerror(0.3) L1", [1, 1, 1], [1, 0]),
        ("error(0.1) D0 D1 D2 L70 L3", [1, 1, 1], [k in (3, 70) for k in range(71)]),
    ],
)
def test_odd_faults_follow_the_rules_of_graphs(text, shot, flips):
    assert decoder_of(text).decode(shot).tolist() == flips


@pytest.mark.parametrize("num_threads", [1, 2])
def test_an_impossible_shot_is_named(num_threads):
    shots = np.zeros((100, 4), bool)
    shots[[70, 90], 0] = True
    with pytest.raises(ValueError, match="explains shot 70"):
        decoder_of("error(0.1) D0 D1 D2 L0\nerror(0.1) D1 D2 D3").decode_batch(shots, num_threads=num_threads)


def test_what_needs_a_graph_says_so():
    decoder, shot = CosetEnsemble(COLOUR), np.zeros(COLOUR.num_detectors, bool)
    for call in (decoder.edges, lambda: decoder.decode_to_edges_array(shot)):
        with pytest.raises(ValueError, match="graph"):
            call()
    for name in ("union_find", "ensemble_hw", "ensemble_paper", "ensemble_hw_stream"):
        with pytest.raises(ValueError, match="coset_ensemble"):
            sinter_coset.sinter_decoders()[f"coset_{name}"].compile_decoder_for_dem(dem=whole(COLOUR))
    with pytest.raises(ValueError, match="detectors in one fault"):
        decoder_of("error(0.1) " + " ".join(f"D{k}" for k in range(10_001)))


def test_many_small_codes_side_by_side_are_each_decoded_exactly():
    one, eight = (code_capacity(blocks(colour_checks(5), count), 0.08) for count in (1, 8))
    events = sample(one, 2000)[0]
    places = np.arange(eight.num_detectors).reshape(2, 8, -1)[:, 5].ravel()
    wide = np.zeros((len(events), eight.num_detectors), bool)
    wide[:, places] = events
    alone, among = (
        CosetEnsemble(model).decode_batch(shots, return_gaps=True)[1]
        for model, shots in ((one, events), (eight, wide))
    )
    # The quiet codes add the same odds against every shot.
    assert np.ptp((np.exp(-among) - np.exp(-alone))[alone > 0.1]) < 0.02
