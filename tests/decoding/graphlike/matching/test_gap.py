import itertools

import numpy as np
import pymatching
import pytest

from sinter_coset import CosetEnsemble
from sinter_coset.analysis import toric_memory_circuit
from tests.support import count_errors, decoder_of, generated, model_of, sample


def test_the_vote_overturns_the_lightest_pairing_for_a_coset_with_more_pairings():
    # Four events on a square pair up along its sides in two ways, or by two slightly lighter diagonals.
    sides = [f"error(0.01) D{a} D{b}" for a, b in itertools.pairwise([0, 1, 2, 3, 0])]
    text = "\n".join([*sides, "error(0.008) D0 D2 L0", "error(0.0145) D1 D3"])
    assert decoder_of(text, gap_cutoff=0.01).decode([1, 1, 1, 1]).tolist() == [1]
    decoder = decoder_of(text, candidates=96)
    assert decoder.decode([1, 1, 1, 1]).tolist() == [0]
    assert [0, 2] not in decoder.decode_to_edges_array([1, 1, 1, 1]).tolist()


@pytest.mark.parametrize("circuit", [generated(distance=5, p=0.01), toric_memory_circuit(distance=3, p=0.01)])
def test_the_vote_lowers_the_errors(circuit):
    model = model_of(circuit)
    events, actual = sample(model, 150_000)
    voted, lightest = (
        CosetEnsemble(model, gap_cutoff=cutoff).decode_batch(events) for cutoff in (None, 0.01)
    )
    matching = count_errors(pymatching.Matching(model).decode_batch(events), actual)
    assert count_errors(voted, actual) < count_errors(lightest, actual) < matching


@pytest.mark.parametrize("p", [0.004, 0.008])
def test_the_gap_predicts_the_errors_in_each_band(p):
    model = model_of(generated(distance=7, p=p))
    events, actual = sample(model, 60_000)
    predicted, gaps = CosetEnsemble(model).decode_batch(events, return_gaps=True)
    for low, high in itertools.pairwise([0, 1, 2, 4]):
        band = (low <= gaps) & (gaps < high)
        expected = np.sum(1 / (1 + np.exp(gaps[band])))
        assert 0.5 < count_errors(predicted[band], actual[band]) / expected < 2
