import pickle

import numpy as np
import pymatching
import pytest
import sinter
import stim

from sinter_coset import CosetHardware, CosetHardwareDecoder, sinter_decoders
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.hardware.decoder import beats_of, new_machine
from sinter_coset.hardware.image.whole_shot import build_image
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.twin.core import run_shots
from sinter_coset.hardware.twin.state import OVERFLOW, RESULT
from tests.decoding.test_edge_cases import CASES, IMPOSSIBLE
from tests.hardware.algorithms import coset_ensemble_vote
from tests.support import count_errors, exact_cosets, generated, model_of, random_model, sample, single_faults

ROTATED, TORIC = model_of(generated(p=0.005)), model_of(toric_memory_circuit(distance=5, p=0.004))
build = CosetHardware.from_detector_error_model


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.shapes
def test_edge_cases(name, correlated):
    text, fired, flipped = CASES[name]
    model = stim.DetectorErrorModel(text)
    if model.num_observables > 64:
        with pytest.raises(ValueError, match="the limit is 64"):
            build(model)
    else:
        [prediction] = build(model, correlated=correlated).decode_batch(
            [np.isin(np.arange(model.num_detectors), fired)]
        )
        assert np.flatnonzero(prediction).tolist() == flipped


@pytest.mark.parametrize("name", IMPOSSIBLE)
@pytest.mark.shapes
def test_impossible_shots(name):
    model = stim.DetectorErrorModel(IMPOSSIBLE[name][0])
    with pytest.raises(ValueError, match="shot 1"):
        build(model).decode_batch(
            [np.isin(np.arange(model.num_detectors), fired) for fired in ([], IMPOSSIBLE[name][1])]
        )


@pytest.mark.parametrize("settings", [{}, {"graph": "paper"}, {"correlated": True}])
@pytest.mark.parametrize("model", [ROTATED, TORIC])
def test_every_single_fault(model, settings):
    _, events, actual = single_faults(model)
    assert count_errors(build(model, **settings).decode_batch(events), actual) == 0


@pytest.mark.shapes
def test_predictions_lie_in_a_possible_coset():
    rng = np.random.default_rng(3)
    for index in range(40):
        model, _ = random_model(rng, 7, 11, 4, max_p=(0.2, 1)[index % 2], boundary=index % 3 > 0)
        cosets = exact_cosets(model)
        predicted = build(model, max_frontier=5000, max_contacts=500).decode_batch(list(cosets))
        assert all(odds[tuple(row)] > 0 for odds, row in zip(cosets.values(), predicted, strict=True))


def test_accuracy_is_near_matching_and_rises_with_the_engines():
    events, actual = sample(ROTATED, 40_000)
    matching = count_errors(pymatching.Matching(ROTATED).decode_batch(events), actual)
    assert 300 < count_errors(build(ROTATED).decode_batch(events), actual) < 1.3 * matching
    events, actual = sample(TORIC, 40_000)
    one, many = (
        count_errors(build(TORIC, graph="paper", candidates=k).decode_batch(events), actual) for k in (1, 24)
    )
    assert many < 0.8 * one


def test_the_ensemble_is_the_papers_algorithms():
    settings, explored = HardwareSettings(graph="paper", candidates=6), 0
    image = build_image(TORIC, settings)
    for syndrome in sample(TORIC, 1500)[0]:
        machine, results = new_machine(image, settings), np.zeros(1, RESULT)
        run_shots(image, machine, *beats_of(image, syndrome[None], False), results)
        core, [result] = machine.core, results
        halves = core.halves[2 : 2 + 2 * result["contacts"]].tolist()
        edges = [
            (back[1], out[1], out[3], out[0]) for out, back in zip(halves[::2], halves[1::2], strict=True)
        ]
        expected = int(np.bitwise_xor.reduce(image.detectors["potential"][syndrome]))
        clusters = core.roots["cluster"][1 : 1 + result["roots"]]
        for cluster in set(clusters):
            expected ^= coset_ensemble_vote(
                dict.fromkeys((1 + np.flatnonzero(clusters == cluster)).tolist(), True), edges, 6
            )
        assert result["prediction"] == expected
        explored += result["explored"]
    assert explored > 30


@pytest.mark.parametrize("switch", ["bank_hashing", "id_mapping", "compression", "single_coset_skip"])
def test_each_switch_costs_cycles_and_little_accuracy(switch):
    events, actual = sample(TORIC, 20_000)
    (full, fast), (ablated, slow) = (
        build(TORIC, graph="paper", **{switch: value}).decode_batch(events, return_cycles=True)
        for value in (True, False)
    )
    assert slow.mean() > 1.02 * fast.mean()
    assert count_errors(ablated, actual) == pytest.approx(count_errors(full, actual), rel=0.3)
    if switch == "single_coset_skip":
        np.testing.assert_array_equal(ablated, full)


@pytest.mark.parametrize("distance", [3, 5, 7, 9, 11, 13, 15])
def test_banks_are_conflict_free(distance):
    toric, rotated = toric_memory_circuit(distance=distance, p=0.001), generated(distance=distance, p=0.001)
    for circuit, graph in ((toric, "paper"), (rotated, "weighted")):
        image = build_image(model_of(circuit), HardwareSettings(graph=graph))
        assert not image.vertices["last_turn"].any()
        assert len(set(image.vertices[["bank", "address"]].tolist())) == len(image.vertices)
        assert image.slots.shape[1] <= {"paper": 6, "weighted": 12}[graph]


def test_the_papers_graph_needs_coordinates():
    with pytest.raises(ValueError, match=r"D0 has none.*coset_ensemble_hw"):
        build(stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1"), graph="paper")


@pytest.mark.parametrize("correlated", [False, True])
def test_a_result_depends_on_its_shot_alone(correlated):
    hardware, (events, _) = build(ROTATED, max_roots=9, correlated=correlated), sample(ROTATED, 500)
    results = hardware.simulate(events)
    assert 0 < np.count_nonzero(results["flags"] & OVERFLOW) < 500
    assert pickle.loads(pickle.dumps(hardware)).simulate(events[::-1])[::-1].tolist() == results.tolist()
    assert len(hardware.simulate(events[:0])) == 0


def sampled(decoder, circuit, shots, **masks):
    task = sinter.Task(circuit=circuit, detector_error_model=model_of(circuit), **masks)
    return decoder.compiled_sampler_for_task(task).sample(shots)


def test_counts_add_up_and_overflows_are_not_discarded():
    stats = sampled(CosetHardwareDecoder(max_roots=6, bank_hashing=False), generated(p=0.005), 3000)
    counts = stats.custom_counts
    assert counts["cycles"] == sum(
        counts[f"cycles_{phase}"] for phase in ("busy", "stalled", "forest", "elimination")
    )
    assert (
        sum(count for key, count in counts.items() if key.startswith("cycles_upto_")) == stats.shots == 3000
    )
    assert counts["interval_cycles"] == counts["cycles"] + 3000
    assert counts["bank_conflicts"] > 0
    assert counts["overflows"] > 300
    assert stats.discards == 0 < stats.errors


@pytest.mark.parametrize("name", ["coset_ensemble_hw", "coset_ensemble_paper"])
def test_both_post_selection_masks(name):
    circuit = stim.Circuit("""
        X_ERROR(0.25) 0 1 2
        M 0 1 2
        DETECTOR rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-2]
        OBSERVABLE_INCLUDE(1) rec[-3]
    """)
    first = np.ones(1, np.uint8)
    stats = sampled(
        sinter.BUILT_IN_SAMPLERS[name],
        circuit,
        40_000,
        postselection_mask=first,
        postselected_observables_mask=first,
    )
    assert stats.discards / 40_000 == pytest.approx(1 - 0.75**2, abs=0.02)
    assert stats.errors / 40_000 == pytest.approx(0.25 * 0.75**2, abs=0.02)


def test_the_correlated_design_has_four_engines_however_it_is_asked_for():
    assert CosetHardwareDecoder(correlated=True) == sinter_decoders()["coset_ensemble_hw_correlated"]
    assert (build(ROTATED, correlated=True)._settings.candidates, CosetHardwareDecoder().candidates) == (
        4,
        24,
    )
