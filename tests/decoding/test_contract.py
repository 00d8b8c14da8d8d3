"""The same model and shot give the same prediction, whichever way they come in."""

import functools
import pickle

import numpy as np
import pytest
import scipy.sparse

import sinter_coset
from benchmarks.families.codes import colour_checks
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import xyz
from sinter_coset import CosetEnsemble, CosetEnsembleDecoder
from sinter_coset.model.circuits import model_as_in_sinter
from sinter_coset.model.measurements import misreading_chances
from sinter_coset.model.shots import EventLists
from sinter_coset.plugin.any_decoder import AnyDecoder
from tests.support import generated, sample, single_faults

pytestmark = pytest.mark.shapes

CIRCUITS = {
    "true graph": lambda: generated(p=0.008, rounds=3),
    "harmful graph": lambda: generated("color_code:memory_xyz", 3, 0.004, 6),
    "heralds": lambda: with_erasures(generated(distance=3, p=0.005), 0.02),
    "hypergraph": lambda: xyz(5, 0.004, 3),
}
CASES = [
    (name, correlated, engine)
    for name in CIRCUITS
    for correlated in (False, True)
    for engine in ("auto", "graph", "hypergraph")
    if engine == "auto" or name != "hypergraph"
]


@functools.cache
def shots_of(name):
    circuit = CIRCUITS[name]()
    return circuit, (model := model_as_in_sinter(circuit)), sample(model, 300)[0]


def packed(bits):
    return np.packbits(bits, axis=1, bitorder="little")


def ways_in(circuit, model, events, settings):
    decoder, (chances, _, flips) = CosetEnsemble(circuit, **settings), single_faults(model)
    yield "decode", [decoder.decode(shot) for shot in events]
    yield "reversed", decoder.decode_batch(events[::-1])[::-1]
    yield "packed", decoder.decode_batch(packed(events), bit_packed_shots=True)
    yield "sparse", decoder.decode_batch(scipy.sparse.csr_array(events))
    yield "threads", decoder.decode_batch(events, num_threads=3)
    yield "gaps", decoder.decode_batch(events, return_gaps=True)[0]
    yield "weights", decoder.decode_batch(events, return_weights=True)[0]
    yield "errors", decoder.decode_errors_batch(events).astype(int) @ flips % 2
    yield "pickled", pickle.loads(pickle.dumps(decoder)).decode_batch(events)
    yield "sinter's method", decoder.decode_shots_bit_packed(bit_packed_detection_event_data=packed(events))
    yield "no reweights", decoder.decode_batch(events, edge_reweights=[None] * len(events))
    usual = np.tile(misreading_chances(circuit), (len(events), 1))
    yield "usual readout", decoder.decode_batch(events, measurement_error_probabilities=usual)
    if "HERALDED" not in str(circuit):
        usual = np.tile(chances, (len(events), 1))
        yield "usual priors", decoder.decode_batch(events, error_probabilities=usual)
    as_pymatching = settings | {"correlated": False, "enable_correlations": settings["correlated"]}
    yield "pymatching's keyword", CosetEnsemble(model, **as_pymatching).decode_batch(events)
    under_sinter = AnyDecoder(CosetEnsembleDecoder(**settings), model)
    yield "sinter", under_sinter.decode_packed(packed(events))
    rows = scipy.sparse.csr_array(events)
    lists = EventLists(rows.indptr.astype(np.int64), rows.indices.astype(np.uint32))
    yield "the sparse sampler", under_sinter.decode_lists(lists, len(events))


@pytest.mark.parametrize(("name", "correlated", "engine"), CASES)
def test_every_method_agrees(name, correlated, engine):
    circuit, model, events = shots_of(name)
    settings = {"correlated": correlated, "engine": engine}
    expected = CosetEnsemble(model, **settings).decode_batch(events)
    differing = [
        way for way, found in ways_in(circuit, model, events, settings) if not np.array_equal(found, expected)
    ]
    assert expected.any() and not differing


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.parametrize("suffix", ["", "_fast", "_correlated", "_correlated_fast", "_gaps"])
def test_every_software_name_agrees(name, suffix):
    _, model, events = shots_of(name)
    compiled = sinter_coset.sinter_decoders()[f"coset_ensemble{suffix}"].compile_decoder_for_dem(dem=model)
    expected = CosetEnsemble(model, correlated=suffix not in ("", "_fast")).decode_batch(events)
    assert np.array_equal(
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed(events)), expected
    )


@pytest.mark.parametrize(
    "checks", [np.eye(8, 9) + np.eye(8, 9, 1), colour_checks(5)], ids=["graph", "hypergraph"]
)
def test_a_matrix_agrees_with_evidence_that_changes_nothing(checks):
    flips = np.random.default_rng(1).random((200, checks.shape[1])) < 0.2
    decoder, events = CosetEnsemble(checks, error_probabilities=0.2), flips @ checks.T % 2
    for evidence in ({"erasures": 0 * flips}, {"error_probabilities": 0 * flips + 0.2}):
        assert np.array_equal(decoder.decode_batch(events, **evidence), decoder.decode_batch(events))


def test_an_edit_that_changes_nothing_changes_no_answer():
    _, model, events = shots_of("true graph")
    decoder = CosetEnsemble(model, correlated=True)
    before = decoder.decode_batch(events)
    first, second, _ = next(edge for edge in decoder.edges() if edge[1] is not None)
    decoder.add_edge(first, second, merge_strategy="keep-original")
    assert np.array_equal(decoder.decode_batch(events), before)
