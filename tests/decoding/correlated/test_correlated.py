import itertools

import numba
import numpy as np
import pymatching
import pytest
import stim

from sinter_coset import CosetEnsemble
from sinter_coset._numba.bits import pack_words
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.decoding.correlated.scoring import new_scorer, score_change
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
    one, many = (count_errors(build(model, candidates=k).decode_batch(events), actual) for k in (1, 24))
    assert many < 0.88 * min(matching, one)


@pytest.mark.parametrize("others", ["D1", "D1 ^ D2", "D1 ^ D2 ^ D3 D4"])
def test_a_fault_of_many_pieces_is_scored_whole(others):
    text = f"error(0.01) D0 L0 ^ {others}\nerror(0.05) D0\nerror(0.001) D0 L0"
    text += "\nerror(0.001) D1\nerror(0.001) D2\nerror(0.001) D3 D4"
    syndrome = [1] + [f"D{index}" in others for index in range(1, 5)]
    assert decoder_of(text).decode(syndrome).tolist() == [0]
    assert decoder_of(text, correlated=True).decode(syndrome).tolist() == [1]


def test_the_gap_is_the_difference_in_score():
    decoder = decoder_of(
        "error(0.02) D0 L0 ^ D1\nerror(0.1) D0\nerror(0.01) D0 L0\nerror(0.1) D1", correlated=True
    )
    prediction, gap = decoder.decode([1, 1], return_gap=True)
    assert (prediction.tolist(), gap) == ([1], pytest.approx(2 * np.log(9) - np.log(49), abs=0.05))


@pytest.mark.parametrize(
    "circuit", [generated(distance=5, p=0.005), toric_memory_circuit(distance=3, p=0.005)]
)
def test_the_gap_estimates_the_odds_and_changes_no_prediction(circuit):
    model = model_of(circuit)
    decoder, (events, actual) = build(model), sample(model, 30_000)
    predicted, gaps = decoder.decode_batch(events, return_gaps=True)
    np.testing.assert_array_equal(predicted, decoder.decode_batch(events))
    expected = np.sum(1 / (1 + np.exp(gaps)))
    assert abs(np.log(count_errors(predicted, actual) / expected)) < 1, "right to within a nat"
    kept = gaps > np.quantile(gaps, 0.15)
    assert count_errors(predicted[kept], actual[kept]) < 0.15 * count_errors(predicted, actual)


def test_the_gap_sees_a_coset_that_no_member_visits():
    chain = "error(0.01) D0 L0 ^ D3\nerror(0.1) D0 L0\nerror(0.1) D3"
    chain += "\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2"
    prediction, gap = decoder_of(chain, correlated=True, gap_cutoff=20).decode([1, 0, 0, 0], return_gap=True)
    assert (prediction.tolist(), gap) == ([1], pytest.approx(2 * np.log(9), abs=0.1))


def test_small_models_against_exact_enumeration():
    rng, regret = np.random.default_rng(4), {True: 0, False: 0}
    for _ in range(40):
        model = with_joint_faults(random_model(rng, 7, 9, 2, max_p=0.04)[0], rng, 4, 0.06)
        cosets = exact_cosets(model)
        for correlated in regret:
            decoder = CosetEnsemble.from_detector_error_model(model, correlated=correlated)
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


@numba.njit
def local_change(correlations, scorer, correction, change):
    return score_change(correlations, scorer, correction, change)


def test_a_local_change_in_score_equals_scoring_from_scratch():
    correlations, rng = build(model_of(generated(distance=3)))._engine._correlations, np.random.default_rng(5)
    faults = [
        set(correlations.joint_edges[a:b].tolist()) for a, b in itertools.pairwise(correlations.joint_start)
    ]

    def score(edges):
        total, unclaimed = correlations.edges["alone"][list(edges)].sum(), set(edges)
        for fault, saving in zip(faults, correlations.saving, strict=True):
            if fault <= unclaimed:
                total, unclaimed = total - saving, unclaimed - fault
        return total

    for _ in range(200):
        present = rng.random(len(correlations.edges)) < 0.3
        change = rng.choice(len(present), 4, replace=False).astype(np.uint32)
        before = set(np.flatnonzero(present).tolist())
        rise = local_change(correlations, new_scorer(correlations), pack_words(present), change)
        assert rise == score(before ^ set(change.tolist())) - score(before)
