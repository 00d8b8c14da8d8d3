import math

import numpy as np
import pymatching
import pytest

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
    single_faults,
)

CIRCUITS = {
    "rotated": lambda d, p: generated(distance=d, p=p),
    "unrotated": lambda d, p: generated("surface_code:unrotated_memory_z", d, p),
    "repetition": lambda d, p: generated("repetition_code:memory", d, p),
    "toric": lambda d, p: toric_memory_circuit(distance=d, p=p),
}


def assert_corrects_what_matching_does(model, events, actual, **settings):
    matched = np.all(pymatching.Matching(model).decode_batch(events) == actual, axis=1)
    assert matched.mean() > 0.99
    predicted = CosetEnsemble.from_detector_error_model(model, **settings).decode_batch(events)
    assert count_errors(predicted[matched], actual[matched]) == 0


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.parametrize("distance", [3, 5])
def test_every_single_fault(name, distance, settings):
    model = model_of(CIRCUITS[name](distance, 0.002))
    assert_corrects_what_matching_does(model, *single_faults(model)[1:], **settings)


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.parametrize("p", [1e-5, 0.001])
def test_sampled_pairs_of_faults(name, p):
    model = model_of(CIRCUITS[name](5, p))
    _, events, actual = single_faults(model)
    first, second = np.random.default_rng(1).integers(len(events), size=(2, 200_000))
    assert_corrects_what_matching_does(model, events[first] ^ events[second], actual[first] ^ actual[second])


@pytest.mark.parametrize(
    ("name", "distance", "p"), [("rotated", 7, 0.007), ("toric", 5, 0.008), ("repetition", 9, 0.06)]
)
def test_the_ensemble_matches_matching_and_beats_its_own_clusters(name, distance, p):
    model = model_of(CIRCUITS[name](distance, p))
    events, actual = sample(model, 40_000)
    matching = count_errors(pymatching.Matching(model).decode_batch(events), actual)
    ensemble, clusters = (
        count_errors(
            CosetEnsemble.from_detector_error_model(model, gap_cutoff=cutoff).decode_batch(events), actual
        )
        for cutoff in (None, 0)
    )
    assert matching > 300
    assert ensemble < min(1.05 * matching, clusters)


def test_small_graphs_against_exact_enumeration():
    rng, best, ours = np.random.default_rng(2), 0, 0
    for index in range(60):
        model, _ = random_model(rng, 6, 12, 2, max_p=0.15, boundary=index % 2 == 0)
        cosets = exact_cosets(model)
        predicted = CosetEnsemble.from_detector_error_model(model).decode_batch(list(cosets))
        for odds, prediction in zip(cosets.values(), predicted, strict=True):
            assert odds[tuple(prediction)] > 0
            best += odds.total() - max(odds.values())
            ours += odds.total() - odds[tuple(prediction)]
    assert best <= ours < 1.02 * best


@pytest.mark.parametrize("closed", [False, True])
def test_a_pair_beyond_the_table_is_still_found(closed, settings):
    lines = [f"error(0.01) D{index} D{index + 1}" for index in range(2999)]
    lines += ["error(0.01) D0 D2999 L0"] if closed else ["error(0.01) D0 L0", "error(0.01) D2999"]
    decoder = decoder_of("\n".join(lines), **settings)
    for fired, flipped in (([800, 2200], 0), ([700, 2300], 1), ([100, 900, 901, 1500], 0)):
        assert decoder.decode(np.isin(np.arange(3000), fired)).tolist() == [flipped]


def test_the_gap_is_the_log_odds_on_a_line():
    decoder = decoder_of("error(0.1) D0 L0\nerror(0.2) D0 D1\nerror(0.05) D1")
    left, middle, right = math.log(9), math.log(4), math.log(19)
    _, gaps = decoder.decode_batch([[0, 0], [1, 0], [1, 1]], return_gaps=True)
    assert gaps == pytest.approx(
        [left + middle + right, middle + right - left, left + right - middle], abs=0.06
    )


@pytest.mark.parametrize("name", ["rotated", "toric"])
def test_errors_gather_at_small_gaps(name, settings):
    model = model_of(CIRCUITS[name](5, 0.005))
    events, actual = sample(model, 20_000)
    predicted, gaps = CosetEnsemble.from_detector_error_model(model, **settings).decode_batch(
        events, return_gaps=True
    )
    sure = gaps > np.quantile(gaps, 0.2)
    assert count_errors(predicted[sure], actual[sure]) < 0.1 * count_errors(predicted, actual)
