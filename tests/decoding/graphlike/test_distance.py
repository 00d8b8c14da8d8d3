"""At low noise every name but the paper's corrects any (d - 1) / 2 faults."""

import collections
import itertools

import networkx
import numpy as np
import pymatching
import pytest

import sinter_coset
from tests.support import generated, model_of, single_faults

NAMES = "coset_ensemble", "coset_ensemble_correlated", "coset_union_find"
TWINS = "coset_ensemble_hw", "coset_ensemble_hw_correlated", "coset_ensemble_hw_stream"


def failures(name, circuit, chosen):
    _, events, flips = single_faults(circuit.detector_error_model())
    events = np.packbits(events, axis=1, bitorder="little")
    decoder = sinter_coset.sinter_decoders()[name].compile_decoder_for_dem(dem=model_of(circuit))
    shots, actual = (np.bitwise_xor.reduce(each[chosen], axis=1) for each in (events, flips))
    return np.count_nonzero(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shots) != actual)


@pytest.mark.parametrize("name", [*NAMES, *(pytest.param(name, marks=pytest.mark.long) for name in TWINS)])
@pytest.mark.parametrize("basis", "xz")
def test_every_pair_at_distance_5(name, basis):
    circuit = generated(f"surface_code:rotated_memory_{basis}", 5, 1e-6)
    count = circuit.detector_error_model().num_errors
    assert failures(name, circuit, np.column_stack(np.triu_indices(count, 1))) == 0


def along_loops(circuit, distance, rng, loops):
    """Each loop is a lightest path between the boundaries, and each step of it any fault that takes it."""
    model, events = model_of(circuit), single_faults(circuit.detector_error_model())[1]
    matching = pymatching.Matching(model)
    graph = matching.to_networkx()
    inner = graph.subgraph(node for node in graph if node < model.num_detectors)
    exits = {node: bool(data["fault_ids"]) for node, other, data in matching.edges() if other is None}
    basis = networkx.node_connected_component(inner, next(node for node in exits if exits[node]))
    takers = collections.defaultdict(list)
    for fault, row in enumerate(events):
        takers[frozenset(np.flatnonzero(row).tolist()) & basis].append(fault)
    starts, ends = ([node for node in basis if exits.get(node) is side] for side in (True, False))
    while loops:
        paths = list(networkx.all_shortest_paths(inner, rng.choice(starts), rng.choice(ends)))
        if len(path := paths[rng.integers(len(paths))]) == distance - 1:
            steps, loops = [path[:1], *itertools.pairwise(path), path[-1:]], loops - 1
            for _ in range(10):
                yield from itertools.combinations(
                    [rng.choice(takers[frozenset(step)]) for step in steps], distance // 2
                )


@pytest.mark.parametrize("name", NAMES)
def test_triples_along_logical_loops_at_distance_7(name):
    circuit = generated(distance=7, p=1e-6)
    assert failures(name, circuit, list(along_loops(circuit, 7, np.random.default_rng(1), 400))) == 0


@pytest.mark.parametrize("name", TWINS)
def test_pairs_along_logical_loops_in_the_hardware(name):
    circuit = generated(distance=5, p=1e-5)
    assert failures(name, circuit, list(along_loops(circuit, 5, np.random.default_rng(1), 400))) == 0


@pytest.mark.parametrize("name", TWINS[1:])
@pytest.mark.parametrize(("distance", "p"), [(5, 0.001), (5, 0.002), (7, 0.002)])
def test_reweighting_keeps_the_distance_at_working_noise(name, distance, p):
    circuit = generated(distance=distance, p=p)
    assert failures(name, circuit, list(along_loops(circuit, distance, np.random.default_rng(1), 200))) == 0


@pytest.mark.long
@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize("basis", "xz")
@pytest.mark.parametrize("p", [0.001, 0.002])
def test_every_pair_in_the_hardware_at_working_noise(name, basis, p):
    circuit = generated(f"surface_code:rotated_memory_{basis}", 5, p)
    count = circuit.detector_error_model().num_errors
    assert failures(name, circuit, np.column_stack(np.triu_indices(count, 1))) == 0
