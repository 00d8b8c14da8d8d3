import math

import numpy as np
import pymatching
import pytest
import stim

from benchmarks.families.graphs import FAMILIES
from benchmarks.sweep import race
from sinter_coset import CosetEnsemble
from sinter_coset.analysis import toric_memory_circuit
from tests.support import (
    count_errors,
    decoder_of,
    exact_cosets,
    generated,
    model_of,
    random_model,
    sample,
    syndrome_of,
)


def build(model, **settings):
    return CosetEnsemble.from_detector_error_model(model, correlated=True, **settings)


def with_joint_faults(model, rng, count, max_p):
    """Adds faults made of two to four of the model's own edges."""
    pieces = [str(line).split(") ")[1] for line in model if line.type == "error"]
    joint = (rng.choice(pieces, rng.integers(2, 5)) for _ in range(count))
    return model + stim.DetectorErrorModel(
        "\n".join(f"error({rng.uniform(0.01, max_p)}) {' ^ '.join(some)}" for some in joint)
    )


def test_fewer_errors_than_correlated_matching_and_fewer_still_with_more_members():
    model = model_of(generated(distance=5, p=0.005))
    events, actual = sample(model, 50_000)
    rival = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
    matching = count_errors(rival.decode_batch(events, enable_correlations=True), actual)
    one, usual, many = (
        count_errors(build(model, **given).decode_batch(events), actual)
        for given in ({"candidates": 1}, {}, {"candidates": 24})
    )
    assert usual < 0.8 * matching
    assert many < min(0.8 * matching, 0.88 * one)


@pytest.mark.parametrize("others", ["D1", "D1 ^ D2", "D1 ^ D2 ^ D3 D4"])
def test_a_fault_of_many_pieces_is_scored_whole(others):
    text = f"error(0.01) D0 L0 ^ {others}\nerror(0.05) D0\nerror(0.001) D0 L0"
    text += "\nerror(0.001) D1\nerror(0.001) D2\nerror(0.001) D3 D4"
    syndrome = [1] + [f"D{index}" in others for index in range(1, 5)]
    assert decoder_of(text, heralds="ignore", engine="graph").decode(syndrome).tolist() == [0]
    assert decoder_of(text, heralds="ignore", engine="graph", correlated=True).decode(syndrome).tolist() == [
        1
    ]


def test_the_gap_counts_each_cosets_other_explanations():
    text = "error(0.02) D0 L0 ^ D1\nerror(0.1) D0\nerror(0.05) D0 L0\nerror(0.1) D1"
    prediction, gap = decoder_of(text, correlated=True, heralds="ignore").decode([1, 1], return_gap=True)
    odds, lightest_alone = exact_cosets(stim.DetectorErrorModel(text))[1, 1], 2 * np.log(9) - np.log(49)
    assert prediction.tolist() == [1]
    assert lightest_alone < gap <= np.log(odds[1,] / odds[0,])


@pytest.mark.parametrize(
    "circuit", [generated(distance=5, p=0.005), toric_memory_circuit(distance=3, p=0.005)]
)
def test_the_gap_estimates_the_odds_and_changes_no_prediction(circuit):
    model = model_of(circuit)
    decoder, (events, actual) = build(model), sample(model, 30_000)
    predicted, gaps = decoder.decode_batch(events, return_gaps=True)
    np.testing.assert_array_equal(predicted, decoder.decode_batch(events))
    expected = np.sum(1 / (1 + np.exp(gaps)))
    assert 0.6 < count_errors(predicted, actual) / expected < 1.4
    is_sure = gaps > 3
    assert (
        0.4 < count_errors(predicted[is_sure], actual[is_sure]) / np.sum(1 / (1 + np.exp(gaps[is_sure]))) < 2
    )
    kept = gaps > np.quantile(gaps, 0.15)
    assert count_errors(predicted[kept], actual[kept]) < 0.15 * count_errors(predicted, actual)


def test_the_gap_sees_a_coset_that_no_member_visits():
    chain = "error(0.01) D0 L0 ^ D3\nerror(0.1) D0 L0\nerror(0.1) D3"
    chain += "\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2"
    prediction, gap = decoder_of(chain, correlated=True, gap_cutoff=20, heralds="ignore").decode(
        [1, 0, 0, 0], return_gap=True
    )
    assert (prediction.tolist(), gap) == ([1], pytest.approx(2 * np.log(9), abs=0.1))


def test_small_models_against_exact_enumeration():
    rng, regret = np.random.default_rng(4), {True: 0, False: 0}
    for _ in range(40):
        model = with_joint_faults(random_model(rng, 7, 9, 2, max_p=0.04)[0], rng, 4, 0.06)
        cosets = exact_cosets(model)
        for correlated in regret:
            decoder = CosetEnsemble.from_detector_error_model(model, correlated=correlated, heralds="ignore")
            for odds, prediction in zip(cosets.values(), decoder.decode_batch(list(cosets)), strict=True):
                regret[correlated] += max(odds.values()) - odds[tuple(prediction)]
    assert regret[True] < 0.6 * regret[False]


@pytest.mark.parametrize("observables", [1, 5, 150])
@pytest.mark.parametrize("max_p", [0.1, 1])
def test_corrections_reproduce_the_syndrome_in_the_predicted_coset(observables, max_p):
    rng = np.random.default_rng(observables)
    for index in range(12):
        size = int(rng.integers(3, 70))
        model, flips = random_model(
            rng, size, rng.integers(2, 3 * size), observables, max_p, index % 2, False
        )
        model = with_joint_faults(model, rng, size, max_p)
        decoder, (events, _) = build(model), sample(model, 10)
        for syndrome, prediction in zip(events, decoder.decode_batch(events), strict=True):
            edges = decoder.decode_to_edges_array(syndrome)
            np.testing.assert_array_equal(syndrome_of(edges, size), syndrome)
            flipped = sum((flips[max(edge), min(edge)] for edge in edges), np.zeros(observables, int))
            np.testing.assert_array_equal(flipped % 2, prediction)


def test_patches_lose_little_to_whole_shots_and_leave_a_valid_correction():
    model = model_of(generated(distance=5, p=0.0015, rounds=60))
    local, whole = (build(model, gap_cutoff=cutoff) for cutoff in (None, math.inf))
    events, actual = sample(model, 20_000)
    predicted = local.decode_batch(events)
    assert count_errors(predicted, actual) <= 1.1 * count_errors(whole.decode_batch(events), actual)
    np.testing.assert_array_equal(local.decode_batch(events[:300], return_weights=True)[0], predicted[:300])
    np.testing.assert_array_equal([local.decode(shot) for shot in events[:100]], predicted[:100])
    for syndrome in events[:100]:
        edges = local.decode_to_edges_array(syndrome)
        np.testing.assert_array_equal(syndrome_of(edges, model.num_detectors), syndrome)


@pytest.mark.parametrize("name", ["Yoked by rows and columns: 4x4, d=3", "Yoked: 10 patches, d=3, 30 rounds"])
def test_loops_past_the_tables_reach_are_deferred_too(name):
    ours, peer = race(FAMILIES[name](), math.inf, 8000, correlated=True)
    assert ours.errors < 0.9 * peer.errors


def test_the_share_of_a_shot_that_goes_to_the_ensemble_does_not_grow_with_the_rounds():
    def deferred_events(rounds):
        model = model_of(generated(p=0.001, rounds=rounds))
        decoder, count = build(model, engine="graph"), 0
        for shots in np.split(sample(model, 30_000 // rounds)[0], 20):
            decoder.decode_batch(shots)
            deferred = decoder._engine._idle[-1].work.plain.deferred
            patches = deferred.patches[: deferred.counts[0]["patches"]]
            count += (patches["end"] - patches["start"]).sum()
        return count

    assert 0 < deferred_events(300) < 1.3 * deferred_events(30)


def test_the_gap_finds_the_rival_of_an_event_that_is_far_from_both_boundaries():
    """The way to a distant loop may run along the correction, which must not make that loop look cheap."""
    model = model_of(generated(p=0.003))
    shots = np.eye(model.num_detectors, dtype=bool)
    usual, thorough = (
        build(model, gap_cutoff=cutoff).decode_batch(shots, return_gaps=True)[1]
        for cutoff in (None, math.inf)
    )
    assert np.count_nonzero(thorough < 6) > 10 and np.all(usual[thorough < 6] < 8)
