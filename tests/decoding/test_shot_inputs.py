"""Priors for each shot, sparse shots and impossible shots, on both engines."""

import pickle

import numpy as np
import pytest
import scipy.sparse
import sinter
import stim

from benchmarks.families.codes import colour_checks
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import whole, xyz
from benchmarks.families.random_models import rewritten
from sinter_coset import CosetEnsemble, CosetEnsembleDecoder, CosetHardware, CosetWindow, SparseSampler
from tests.support import count_errors, generated, model_of, sample, single_faults

pytestmark = pytest.mark.shapes

MODELS = {"graph": model_of(generated(p=0.006, rounds=3)), "hypergraph": whole(xyz(5, 0.005, 3))}


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("engine", MODELS)
def test_priors_for_a_shot_do_nearly_as_well_as_a_decoder_built_for_them(engine, correlated):
    model = MODELS[engine]
    factors = np.random.default_rng(1).lognormal(-0.5, 1.5, model.num_errors)
    true = rewritten(model, np.arange(model.num_detectors), factors)
    (events, actual), (chances, detectors, observables) = sample(true, 2500), single_faults(true)
    decoder, priors = CosetEnsemble(model, correlated=correlated), np.tile(chances, (len(events), 1))
    predicted = decoder.decode_batch(events, error_probabilities=priors, num_threads=2)
    built = count_errors(CosetEnsemble(true, correlated=correlated).decode_batch(events), actual)
    assert (
        count_errors(predicted, actual)
        <= 1.15 * built + 3
        < count_errors(decoder.decode_batch(events), actual)
    )
    errors = decoder.decode_errors_batch(events[:50], error_probabilities=priors[:50]).astype(int)
    assert np.array_equal(errors @ detectors % 2, events[:50])
    assert np.array_equal(errors @ observables % 2, predicted[:50])
    assert np.array_equal(decoder.decode(events[7], error_probabilities=chances), predicted[7])


@pytest.mark.parametrize("checks", [np.eye(6, 7) + np.eye(6, 7, 1), colour_checks(5)], ids=MODELS)
def test_each_shot_follows_its_own_row_of_priors(checks):
    flips = np.random.default_rng(1).random((50, checks.shape[1])) < 0.5
    decoder = pickle.loads(pickle.dumps(CosetEnsemble(checks)))
    for likely, unlikely in ((0.9, 0.01), (1, 0)):
        priors = np.where(flips, likely, unlikely)
        assert np.array_equal(decoder.decode_batch(flips @ checks.T % 2, error_probabilities=priors), flips)
    for bad in (priors[1:], priors[:, 1:], priors + 0.5, priors * np.nan):
        with pytest.raises(ValueError, match="error_probabilities"):
            decoder.decode_batch(flips @ checks.T % 2, error_probabilities=bad)


def test_priors_are_refused_beside_other_evidence():
    decoder = CosetEnsemble(with_erasures(generated(distance=3), 0.01))
    with pytest.raises(ValueError, match='heralds="ignore"'):
        decoder.decode([0] * decoder.num_detectors, error_probabilities=[0.1] * decoder.model.num_errors)
    with pytest.raises(ValueError, match="no other evidence"):
        CosetEnsemble([[1, 1]]).decode([1], error_probabilities=[0.1, 0.2], erasures=[1, 0])


@pytest.mark.parametrize("form", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_sparse_shots_work_wherever_dense_ones_do(form):
    model = MODELS["graph"]
    events, decoder = sample(model, 50)[0], CosetEnsemble(model)
    others = (kind.from_detector_error_model(model).decode_batch for kind in (CosetWindow, CosetHardware))
    for decode in (decoder.decode_batch, decoder.decode_errors_batch, *others):
        assert np.array_equal(decode(form(events)), decode(events))
    assert np.array_equal(decoder.decode(form(events[3:4])), decoder.decode(events[3]))


@pytest.mark.parametrize(
    "text",
    [
        "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D2 D3\ndetector D4",
        "error(0.1) D0 D1 L0\nerror(0.1) D1 D2 D3\ndetector D4",
    ],
    ids=MODELS,
)
@pytest.mark.parametrize("correlated", [False, True])
def test_an_impossible_shot_gets_a_guess_with_no_confidence(text, correlated):
    model, events = stim.DetectorErrorModel(text), np.array([[1, 1, 0, 0, 0], [1, 1, 0, 0, 1], [0] * 5], bool)
    with pytest.raises(ValueError, match='impossible_shots="guess"'):
        CosetEnsemble(model, correlated=correlated).decode_batch(events)
    decoder = pickle.loads(
        pickle.dumps(CosetEnsemble(model, correlated=correlated, impossible_shots="guess"))
    )
    predicted, gaps = decoder.decode_batch(events, return_gaps=True, num_threads=2)
    assert predicted.tolist() == [[1], [1], [0]] and (gaps == 0).tolist() == [False, True, False]
    assert decoder.decode(events[1]).tolist() == [1] and decoder.decode_errors(events[1])[0] == 1
    assert decoder.num_impossible_shots == 3
    with pytest.raises(ValueError, match="A window cannot guess"):
        CosetWindow.from_detector_error_model(model, impossible_shots="guess")


def test_the_sparse_sampler_discards_guesses_by_their_gap():
    circuit = stim.Circuit(
        "X_ERROR(0.3) 0 1\nM 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    )
    task = sinter.Task(
        circuit=circuit, detector_error_model=stim.DetectorErrorModel("error(0.3) D0 L0\ndetector D1")
    )
    sampler = SparseSampler(CosetEnsembleDecoder(impossible_shots="guess", discard_below_gap=1))
    stats = sampler.compiled_sampler_for_task(task, seed=1).sample(2000)
    assert stats.errors == 0 and 500 < stats.discards < 700
