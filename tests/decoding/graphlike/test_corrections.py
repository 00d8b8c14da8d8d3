"""Property tests: whatever the graph, corrections reproduce the syndrome and lie in the predicted coset."""

import math

import numpy as np
import pytest

from sinter_coset import CosetEnsemble
from sinter_coset._numba.jit import entry_point
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.decoding.graphlike.forests.elimination import reverse_order_elimination
from sinter_coset.decoding.graphlike.forests.forests import priority_forest
from sinter_coset.decoding.graphlike.forests.pairing import pair_endpoints
from sinter_coset.decoding.graphlike.forests.swaps import repair_pairs
from tests.support import generated, model_of, random_model, sample, syndrome_of

pytestmark = pytest.mark.shapes


@pytest.mark.parametrize("observables", [1, 5, 64, 150])
@pytest.mark.parametrize("max_p", [0.1, 0.5, 1])
def test_random_graphs(observables, max_p, settings):
    rng = np.random.default_rng(observables)
    for index in range(12):
        size = int(rng.integers(2, 90))
        model, flips = random_model(
            rng, size, rng.integers(1, 4 * size), observables, max_p, index % 2, False
        )
        decoder = CosetEnsemble.from_detector_error_model(model, **settings)
        events, _ = sample(model, 15)
        predictions = decoder.decode_batch(events)
        np.testing.assert_array_equal(decoder.decode_batch(events, return_gaps=True)[0], predictions)
        for syndrome, prediction in zip(events, predictions, strict=True):
            edges = decoder.decode_to_edges_array(syndrome)
            np.testing.assert_array_equal(syndrome_of(edges, size), syndrome)
            flipped = sum((flips[max(edge), min(edge)] for edge in edges), np.zeros(observables, int))
            np.testing.assert_array_equal(flipped % 2, prediction)


@pytest.mark.parametrize(
    "circuit", [generated(distance=11, p=0.15), toric_memory_circuit(distance=8, p=0.15)]
)
def test_far_above_threshold_and_every_detector_fired(circuit, settings):
    model = model_of(circuit)
    decoder = CosetEnsemble.from_detector_error_model(model, **settings)
    for syndrome in [*sample(model, 3)[0], np.ones(model.num_detectors, bool)]:
        np.testing.assert_array_equal(
            syndrome_of(decoder.decode_to_edges_array(syndrome), len(syndrome)), syndrome
        )


@entry_point
def build_candidate(region, ensemble, heap, key, repair):
    priority_forest(region, ensemble.forest, heap, key)
    reverse_order_elimination(ensemble.forest, region.counts[0].vertices)
    pair_endpoints(region, ensemble.forest, ensemble.pairs, ensemble.loose)
    if repair:
        repair_pairs(region, ensemble.pairs)


@pytest.mark.parametrize("circuit", [generated(p=0.02), toric_memory_circuit(distance=5, p=0.02)])
def test_every_candidate_reproduces_the_syndrome(circuit):
    model = model_of(circuit)
    decoder, cosets_seen = (
        CosetEnsemble.from_detector_error_model(model, gap_cutoff=math.inf, candidates=4096),
        set(),
    )
    for syndrome in sample(model, 20)[0]:
        decoder.decode(syndrome, return_gap=True)
        work = decoder._engine._idle[0].work.plain
        size, cosets = work.region.counts[0]["vertices"], set()
        events = np.arange(1, size)
        for key in np.arange(24, dtype=np.uint64):
            summaries = []
            for repair in (False, True):
                build_candidate(work.region, work.ensemble, work.shot.heap, key, repair)
                pairs = work.ensemble.pairs
                mates = pairs["mate"][events]
                assert np.all((mates == 0) | ((pairs["mate"][mates] == events) & (mates != events)))
                once = pairs[events[mates < events]]
                summaries.append((np.bitwise_xor.reduce(once["label"]), once["weight"].sum()))
            nodes = work.ensemble.forest.nodes[:size]
            kept = np.flatnonzero(nodes["odd"] & (nodes["parent"] >= 0))
            assert syndrome_of(np.array([kept, nodes["parent"][kept]]), size)[1:].all()
            label = np.bitwise_xor.reduce(work.region.halves["label"][nodes["via"][kept]])
            assert label == summaries[0][0] == summaries[1][0]
            assert summaries[1][1] <= summaries[0][1]
            cosets.add(label)
        cosets_seen.add(len(cosets))
    assert 2 in cosets_seen
