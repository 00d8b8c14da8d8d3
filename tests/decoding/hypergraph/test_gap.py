"""The gap in its tail, against exact sums and against a search that is told where to look."""

import numpy as np
import pytest
import scipy.sparse
import stim

from benchmarks.families.codes import bicycle_memory
from benchmarks.families.hypergraphs import whole, xyz
from sinter_coset import CosetEnsemble
from tests.decoding.test_properties import lightest
from tests.support import generated, model_of, portable_sample, sample, single_faults


@pytest.mark.parametrize(
    "model",
    [
        lambda: whole(xyz(7, 0.002, 4)),
        lambda: whole(bicycle_memory(6, 6, 2, 0.002)),
        lambda: model_of(generated(p=0.002)),
    ],
    ids=["colour", "bicycle", "surface"],
)
def test_the_gap_is_seldom_far_above_the_lead_on_a_forced_rival(model):
    decoder = CosetEnsemble(model(), correlated=True)
    chances, detectors, observables = single_faults(decoder.model)
    events, weights = portable_sample(decoder.model, 400)[0], np.log((1 - chances) / chances)
    predicted, gaps = decoder.decode_batch(events, return_gaps=True)
    assert np.array_equal(predicted, decoder.decode_batch(events))
    checks = scipy.sparse.csr_array(np.vstack([detectors.T, observables.T[-1:]]).astype(np.uint8))
    wanted = np.column_stack([events, 1 - predicted[:, -1]])
    rivals = CosetEnsemble(checks, weights, engine="hypergraph").decode_batch(wanted)
    assert np.array_equal((checks @ rivals.T).T % 2, wanted)
    lead = rivals @ weights - decoder.decode_errors_batch(events) @ weights
    assert np.sum(lead < 26) > 20 and np.mean(gaps > lead + 3) <= 0.02 and np.mean(gaps > lead + 6) <= 0.005


def test_the_gap_is_near_the_lead_that_an_integer_programme_finds():
    decoder = CosetEnsemble(whole(xyz(5, 0.006, 2)))
    chances, detectors, observables = single_faults(decoder.model)
    events, weights = sample(decoder.model, 12)[0], np.log((1 - chances) / chances)
    predicted, gaps = decoder.decode_batch(events, return_gaps=True)
    checks = scipy.sparse.csr_array(np.hstack([detectors, observables]).T.astype(int))
    own, rival = (
        np.array([lightest(checks, weights, row) @ weights for row in np.hstack([events, flips]).astype(int)])
        for flips in (predicted, 1 - predicted)
    )
    assert np.all(gaps < rival - own + 2) and np.median(gaps / (rival - own)) > 0.6


def test_a_quiet_weak_spot_bounds_every_gap():
    """Twenty loops of three faults lie beside a good code, and their odds add up."""
    model = whole(xyz(5, 0.0005))
    for first in range(model.num_detectors, model.num_detectors + 40, 2):
        model += stim.DetectorErrorModel(
            f"error(0.003) D{first} L0\nerror(0.003) D{first} D{first + 1}\nerror(0.003) D{first + 1}"
        )
    decoder, bound = CosetEnsemble(model), -np.log(20 * (0.003 / 0.997) ** 3)
    decoder._engine.calibrated = None  # The engine's own lead is what must be exact.
    assert decoder.decode([0] * model.num_detectors, return_gap=True)[1] == pytest.approx(bound, abs=0.1)
    assert decoder.decode_batch(sample(model, 300)[0], return_gaps=True)[1].max() < bound + 0.1


def test_the_weakest_of_many_observables_sets_the_gap():
    lines = []
    for code in range(70):
        p, (a, b, c) = 0.01 if code == 67 else 0.0001, (f"D{3 * code + k}" for k in range(3))
        lines += [f"error({p}) {each}" for each in (f"{a} {b} {c} L{code}", a, b, c)]
    _, gap = CosetEnsemble(stim.DetectorErrorModel("\n".join(lines))).decode([0] * 210, return_gap=True)
    assert gap == pytest.approx(4 * np.log(99), abs=0.5)
