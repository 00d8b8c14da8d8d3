"""Seeded answers of every name. sinter keys statistics on the name, so a change needs a changelog entry."""

import functools
import hashlib

import numpy as np
import pytest

import sinter_coset
from benchmarks.families.codes import bicycle_memory
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import xyz
from sinter_coset.model.circuits import model_as_in_sinter
from tests.support import count_errors, generated, portable_sample

CIRCUITS = {
    "surface": lambda: generated(distance=5, p=0.006, rounds=8),
    "erased": lambda: with_erasures(generated(distance=3, p=0.003), 0.02),
    "colour": lambda: xyz(5, 0.003),
    "bicycle": lambda: bicycle_memory(6, 6, 3, 0.004),
}
DIGESTS = {
    ("coset_ensemble", "surface"): "4d080dcb8eef",
    ("coset_ensemble_fast", "surface"): "4d080dcb8eef",
    ("coset_ensemble_correlated", "surface"): "5ca4e6be9d18",
    ("coset_ensemble_correlated_fast", "surface"): "5ca4e6be9d18",
    ("coset_ensemble_gaps", "surface"): "5ca4e6be9d18",
    ("coset_union_find", "surface"): "4377868a720d",
    ("coset_ensemble_hw", "surface"): "520fcbb9d36e",
    ("coset_ensemble_hw_correlated", "surface"): "60100cb58961",
    ("coset_ensemble_hw_stream", "surface"): "ee3087fd096f",
    ("coset_ensemble_paper", "surface"): "ee7969b44cb4",
    ("coset_ensemble", "erased"): "b490d8a411e1",
    ("coset_ensemble_correlated", "erased"): "6549dc31878d",
    ("coset_ensemble", "colour"): "0b8d95426e8d",
    ("coset_ensemble", "bicycle"): "c6f2974cc6c9",
}


@functools.cache
def answers(name, circuit, shots=4000):
    model = model_as_in_sinter(CIRCUITS[circuit]())
    events, actual = (np.packbits(each, axis=1, bitorder="little") for each in portable_sample(model, shots))
    decoder = sinter_coset.sinter_decoders()[name].compile_decoder_for_dem(dem=model)
    return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events), actual


@pytest.mark.parametrize(("name", "circuit"), DIGESTS)
def test_seeded_predictions_do_not_move(name, circuit):
    predicted, _ = answers(name, circuit)
    assert hashlib.sha256(predicted.tobytes()).hexdigest()[:12] == DIGESTS[name, circuit]


def test_every_name_is_pinned():
    assert {name for name, _ in DIGESTS} == set(sinter_coset.sinter_decoders())


@pytest.mark.parametrize(("circuit", "most_errors"), [("colour", 119), ("bicycle", 68)])
def test_errors_on_a_circuit_level_memory_are_bounded(circuit, most_errors):
    """The bounds are a tenth over the errors that version 0.3.0 made on these shots."""
    assert count_errors(*answers("coset_ensemble", circuit, 20_000)) <= most_errors
