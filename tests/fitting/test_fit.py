"""Fits to simulated devices, whose true models are known."""

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim

from benchmarks.families.devices import uneven
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import xyz
from sinter_coset import CosetEnsemble
from sinter_coset.analysis import fit_error_model
from sinter_coset.model.circuits import model_as_in_sinter
from tests.support import count_errors, generated, model_of, sample, single_faults

CIRCUITS = {
    "surface": generated(distance=3, p=0.003, rounds=4),
    "colour": xyz(5, 0.002, 2),
    "erased": with_erasures(generated(distance=3, p=0.003), 0.003),
}


def errors_with(models, device, shots=30_000):
    events, actual = sample(device, shots, seed=2)
    return [
        count_errors(CosetEnsemble(each, correlated=True).decode_batch(events), actual) for each in models
    ]


@pytest.mark.parametrize("name", CIRCUITS)
def test_a_fit_recovers_most_of_what_the_nominal_model_loses(name):
    device = model_as_in_sinter(uneven(CIRCUITS[name], 1.3))
    fit = fit_error_model(CIRCUITS[name], sample(device, 10_000)[0])
    nominal, fitted, true = errors_with([CIRCUITS[name], fit, device], device)
    assert nominal > true + 40 and nominal - fitted > 0.7 * (nominal - true)


def test_the_result_is_the_start_with_other_probabilities():
    start = model_of(CIRCUITS["surface"])
    events = sample(model_of(uneven(CIRCUITS["surface"])), 2000)[0]
    fit = fit_error_model(start, events, seed=3)
    assert [each.targets_copy() for each in fit] == [each.targets_copy() for each in start.flattened()]
    assert fit.get_detector_coordinates() == start.get_detector_coordinates()
    assert 0 < single_faults(fit)[0].min() <= single_faults(fit)[0].max() < 0.5
    assert pymatching.Matching(fit).num_edges == pymatching.Matching(start).num_edges
    packed = np.packbits(events, axis=1, bitorder="little")
    assert fit == fit_error_model(start, packed, bit_packed_shots=True, seed=3)
    assert (
        fit
        == fit_error_model(start, scipy.sparse.csr_array(events), seed=3)
        != fit_error_model(start, events)
    )


@pytest.mark.parametrize("shots", [1, 30, 300])
def test_few_shots_leave_a_true_start_nearly_as_it_is(shots):
    start = model_of(CIRCUITS["surface"])
    ratios = single_faults(fit_error_model(start, sample(start, shots)[0]))[0] / single_faults(start)[0]
    assert 0.6 < ratios.min() <= ratios.max() < 1.6


def test_a_circuit_with_no_noise_gets_the_strength_of_the_events():
    events = sample(model_of(CIRCUITS["surface"]), 25_000)[0]
    fit = fit_error_model(CIRCUITS["surface"].without_noise(), events)
    rates = sample(fit, 500_000)[0].mean(axis=0), events.mean(axis=0)
    assert rates[0].mean() == pytest.approx(rates[1].mean(), rel=0.03) and np.corrcoef(rates)[0, 1] > 0.9


@pytest.mark.parametrize("detectors", [[13, 33], [13, 15, 33, 41]])
def test_crosstalk_is_found_unless_that_is_forbidden(detectors):
    start = model_of(generated(p=0.002, rounds=3))
    crosstalk = stim.DetectorErrorModel("error(0.02) " + " ".join(f"D{each}" for each in detectors))
    events, actual = sample(start + crosstalk, 5000)
    fit = fit_error_model(start, events, observables=actual)
    chances, flipped, labels = (each[start.num_errors :] for each in single_faults(fit))
    assert not labels.any()
    assert [np.flatnonzero(row).tolist() for row in flipped] == [detectors]
    assert chances[0] == pytest.approx(0.02, rel=0.3) and pymatching.Matching(fit).num_edges
    assert fit_error_model(start, events, add_faults=False).num_errors == start.num_errors


def test_observables_tell_apart_faults_that_the_events_cannot():
    start = stim.DetectorErrorModel("error(0.05) D0 L0\nerror(0.1) D0\nerror(0.1) D0 D1\nerror(0.1) D1")
    device = stim.DetectorErrorModel("error(0.2) D0 L0\nerror(0.01) D0\nerror(0.1) D0 D1\nerror(0.1) D1")
    events, actual = sample(device, 20_000)
    fit = fit_error_model(start, events, observables=actual)
    assert np.allclose(single_faults(fit)[0], single_faults(device)[0], atol=0.015)


def test_bad_input_is_refused_and_impossible_shots_are_not():
    start = stim.DetectorErrorModel("error(0.1) D0 D1 L0\ndetector D2")
    assert fit_error_model(start, [[1, 1, 0], [0, 0, 1], [1, 0, 0]]).num_detectors == 3
    for shots, keywords, words in (
        (np.zeros((0, 3)), {}, "at least one shot"),
        (np.zeros((5, 4)), {}, "3 detectors"),
        (np.zeros((5, 3)), {"observables": np.zeros((4, 1))}, "observables for 4"),
    ):
        with pytest.raises(ValueError, match=words):
            fit_error_model(start, shots, **keywords)


def repetition_with_a_burst():
    """The burst flips the three middle bits. The start explains its events by the two outer ones, and L0."""
    noise = {"before_round_data_depolarization": 0.02, "before_measure_flip_probability": 0.02}
    start = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=2, **noise
    ).detector_error_model()
    return start, start.flattened() + stim.DetectorErrorModel("error(0.02) D8 D11")


def test_an_added_fault_takes_its_label_from_the_observables_or_is_left_out():
    start, device = repetition_with_a_burst()
    events, actual = sample(device, 10_000)
    told, blind = fit_error_model(start, events, observables=actual), fit_error_model(start, events)
    assert str(told).endswith(") D8 D11") and blind.num_errors == start.num_errors
    ours, best = errors_with([told, device], device)
    assert ours < 1.2 * best


def test_a_fit_that_decodes_worse_than_its_start_is_not_kept(monkeypatch):
    start = model_of(generated(distance=3, p=0.01))
    monkeypatch.setattr(
        "sinter_coset.fitting.fit._refitted",
        lambda _, prior, *rest: np.random.default_rng(1).permutation(prior) ** 2,
    )
    events, actual = sample(start, 6000)
    assert np.allclose(
        single_faults(fit_error_model(start, events, observables=actual))[0], single_faults(start)[0]
    )


@pytest.mark.parametrize("noise", [0.004, 0.05])
def test_noisy_shots_invent_no_faults(noise):
    start, count = model_of(generated(distance=3, p=0.001, rounds=6)), int(10 / noise)
    hot = sample(model_of(generated(distance=3, p=noise, rounds=6)), count)[0]
    assert (
        fit_error_model(start, np.vstack([sample(start, 20_000)[0], hot])).num_errors <= start.num_errors + 2
    )


def test_crosstalk_is_found_in_a_single_round():
    lines = ["error(0.02) D0 L0", "error(0.02) D39", *(f"error(0.02) D{k} D{k + 1}" for k in range(39))]
    start = stim.DetectorErrorModel("\n".join([*lines, *(f"detector({k}, 0) D{k}" for k in range(40))]))
    events = sample(start + stim.DetectorErrorModel("error(0.05) D3 D9"), 5000)[0]
    assert str(fit_error_model(start, events)).endswith(") D3 D9")


def test_held_out_shots_calibrate_the_gaps_of_a_device_that_no_model_fits():
    """Its noise varies from shot to shot, which independent faults cannot express."""

    def shots(seed):
        parts = [sample(model_of(generated(p=p, rounds=3)), 3000, seed) for p in (0.001, 0.002, 0.02)]
        return [
            np.vstack(each)[np.random.default_rng(seed).permutation(9000)]
            for each in zip(*parts, strict=True)
        ]

    (training, known), (events, actual) = shots(1), shots(2)
    text = str(fit_error_model(generated(p=0.005, rounds=3), training, observables=known))
    ratios = []
    for model in map(stim.DetectorErrorModel, (text, text.partition("\n")[2])):
        predicted, gaps = CosetEnsemble(model, correlated=True).decode_batch(events, return_gaps=True)
        ratios.append(count_errors(predicted, actual) / np.sum(1 / (1 + np.exp(gaps))))
    assert text.startswith("logical_observable[gap_slope=0.") and abs(ratios[0] - 1) < 0.15 < ratios[1] - 1
