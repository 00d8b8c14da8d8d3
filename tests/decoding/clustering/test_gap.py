import numba
import numpy as np
import pytest

from sinter_coset import CosetEnsemble
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.decoding.clustering.clusters import MAX_TIGHT_SIZE, cluster_events
from sinter_coset.decoding.clustering.compression import compress, release
from sinter_coset.decoding.clustering.gap import cluster_gap, may_improve
from sinter_coset.decoding.pipeline import new_workspace
from sinter_coset.graph.shots import as_words
from tests.support import generated, model_of, sample


@numba.njit
def look_and_search(graph, work, syndrome, limit):
    shot = work.shot
    count, _ = compress(graph, shot, syndrome, graph.sets.logical)
    _, radius, _ = cluster_events(graph, shot, work.search, count)
    looked = may_improve(graph.table, shot, work.loops, count, radius, limit)
    cluster_gap(graph.table, shot, work.loops, count, radius, limit, True)
    release(shot, count)
    return looked, count


@pytest.mark.parametrize(
    "circuit",
    [generated(distance=5, p=0.002, rounds=60), toric_memory_circuit(distance=5, p=0.002, rounds=30)],
)
def test_the_local_look_misses_nothing_that_the_whole_search_finds(circuit):
    model = model_of(circuit)
    graph = CosetEnsemble.from_detector_error_model(model)._engine._graph
    work, outcomes = new_workspace(model.num_detectors), []
    for syndrome in as_words(sample(model, 2000)[0], model.num_detectors, packed=False):
        looked, count = look_and_search(graph, work, syndrome, graph.typical_weight)
        clusters = work.shot.clusters[:count]
        outcomes.append((looked, np.any(clusters["ambiguous"] & (clusters["size"] > MAX_TIGHT_SIZE))))
    looked, found = np.transpose(outcomes)
    assert found.sum() > 20
    assert looked[found].all()
    assert looked.mean() < 0.5
