"""Tiny models of the kinds that have broken other decoders."""

import numpy as np
import pytest

from tests.support import decoder_of

pytestmark = pytest.mark.shapes

LONE_DETECTORS = "".join(f"\nerror(0.01) D{index}" for index in range(4))
CASES = {
    "certain fault": ("error(1) D0 D1 L0\nerror(0.1) D0\nerror(0.1) D1", [0, 1], [0]),
    "likely faults": ("error(0.9) D0 L0\nerror(0.8) D0 D1\nerror(0.7) D1", [], [0]),
    "even odds": ("error(0.5) D0 D1\nerror(0.5) D1 D2\nerror(0.5) D0 L0\nerror(0.01) D2", [2], [0]),
    "likely and undetectable": ("error(0.7) L0\nerror(0.1) D0 L1", [0], [0, 1]),
    "parallel edges": (
        "error(0.002) D0 D1\nerror(0.2) D0 D1 L0\nerror(0.001) D0\nerror(0.001) D1",
        [0, 1],
        [0],
    ),
    "wide observables": ("error(0.1) D0 L70\nerror(0.1) D0 D1 L6\nerror(0.01) D1 L129", [0], [70]),
    "wide and certain": ("error(1) D0 L70\nerror(0.9) L99", [0], [70, 99]),
    "observable 63": ("error(0.1) D0 L63\nerror(0.01) D0 L0", [0], [63]),
    "repeated detector": ("error(0.3) D0 D1 D1 L0\nerror(0.01) D0\nerror(0.01) D1", [0], [0]),
    "tags": ("error[leak](0.2) D0 L0 # note\nerror(0.01) D0 D1\nerror(0.01) D1", [0], [0]),
    "no faults": ("detector D2\nlogical_observable L1", [], []),
    "nothing at all": ("", [], []),
    "separator": ("error(0.1) D0 D1 L0 ^ D2 D3" + LONE_DETECTORS, [0, 1, 2, 3], [0]),
    "edge split to the boundary": ("error(0.2) D0 L0 ^ D1 L0\nerror(0.0001) D0 D2\nerror(0.01) D2", [0], []),
    "no observables": ("error(0.1) D0 D1\nerror(0.1) D1", [0], []),
    "tiny probabilities": ("error(1e-300) D0 L0\nerror(1e-200) D0 D1\nerror(1e-200) D1", [0], [0]),
}
IMPOSSIBLE = {
    "odd with no boundary": ("error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D0 D2", [1]),
    "isolated detector": ("error(0.1) D0 L0\ndetector D1", [1]),
    "odd in two parts": ("error(0.1) D0 D1\nerror(0.1) D2 D3", [0, 2]),
}


@pytest.mark.parametrize("name", CASES)
def test_prediction(name, settings):
    text, fired, flipped = CASES[name]
    decoder = decoder_of(text, **settings)
    prediction = decoder.decode(np.isin(np.arange(decoder.num_detectors), fired))
    assert np.flatnonzero(prediction).tolist() == flipped


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_an_impossible_shot_is_named_and_leaves_no_trace(name, settings):
    text, fired = IMPOSSIBLE[name]
    decoder = decoder_of(text, **settings)
    shots = np.zeros((5, decoder.num_detectors), bool)
    shots[3, fired] = True
    with pytest.raises(ValueError, match="shot 3"):
        decoder.decode_batch(shots)
    assert not decoder.decode_batch(shots[:3]).any()


def test_a_certain_fault_cannot_be_absent(settings):
    with pytest.raises(ValueError, match="shot 0"):
        decoder_of("error(1) D0 L0", **settings).decode([0])
