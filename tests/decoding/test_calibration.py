"""A gap is the log odds that its prediction is right."""

import itertools
import pickle

import numpy as np
import pytest
import stim

from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import xyz
from sinter_coset import CosetEnsemble, CosetEnsembleDecoder, CosetHardware, CosetWindow
from tests.support import generated, model_of, sample

CIRCUITS = {
    "repetition": (lambda: generated("repetition_code:memory", 11, 0.06, 6), 6000),
    "surface at threshold": (lambda: generated(p=0.01, rounds=3), 10_000),
    "surface in weak noise": (lambda: generated(distance=3, p=0.001), 300_000),
    "erased": (lambda: with_erasures(generated(distance=3, p=0.004), 0.02), 20_000),
    "colour": (lambda: xyz(5, 0.008, 2), 5000),
}


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("name", CIRCUITS)
def test_errors_are_within_a_factor_of_two_of_what_the_gaps_say(name, correlated):
    make, shots = CIRCUITS[name]
    events, actual = make().compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    predicted, gaps = CosetEnsemble(make(), correlated=correlated).decode_batch(events, return_gaps=True)
    is_wrong, chances = np.any(predicted != actual, axis=1), 1 / (1 + np.exp(gaps))
    assert is_wrong.sum() / chances.sum() == pytest.approx(1, abs=0.25)
    for low, high in itertools.pairwise((0, 1, 3, 5, 7, 10, 16)):
        seen, said = (each[(low <= gaps) & (gaps < high)].sum() for each in (is_wrong, chances))
        assert seen < 2 * said + 5 and said < 2 * seen + 5, (low, seen, said)


def test_the_first_call_does_not_decide_the_calibration():
    model = model_of(CIRCUITS["repetition"][0]())
    events, first = sample(model, 50)[0], CosetEnsemble(model)
    copied = pickle.loads(pickle.dumps(first))
    gaps = first.decode_batch(events, return_gaps=True, num_threads=2)[1]
    assert copied.decode(events[7], return_gap=True)[1] == gaps[7]
    assert np.array_equal(pickle.loads(pickle.dumps(first)).decode_batch(events, return_gaps=True)[1], gaps)


@pytest.mark.parametrize("settings", [{}, {"correlated": True}, {"engine": "hypergraph"}])
def test_every_way_of_decoding_a_model_uses_its_slope(settings):
    model = model_of(generated(distance=3, p=0.01))
    tagged, events = (
        stim.DetectorErrorModel("logical_observable[gap_slope=0.5] L0") + model,
        sample(model, 200)[0],
    )
    (before, usual), (after, halved) = (
        CosetEnsemble(each, **settings).decode_batch(events, return_gaps=True) for each in (model, tagged)
    )
    assert np.array_equal(before, after) and np.allclose(halved[usual < 9], usual[usual < 9] / 2)
    under_sinter = CosetEnsembleDecoder(discard_below_gap=1, **settings).compile_decoder_for_dem(dem=tagged)
    packed = np.packbits(events, axis=1, bitorder="little")
    assert np.array_equal(
        under_sinter.decode_shots_bit_packed(bit_packed_detection_event_data=packed)[:, 1], halved < 1
    )
    for kind in (CosetWindow, CosetHardware):
        assert kind.from_detector_error_model(tagged).decode_batch(events).shape == before.shape


def test_a_bad_tag_is_named():
    with pytest.raises(ValueError, match="gap_slope='-1'"):
        CosetEnsemble(stim.DetectorErrorModel("logical_observable[gap_slope=-1] L0\nerror(0.1) D0 L0"))
