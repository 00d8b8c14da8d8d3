import math

import numpy as np
import pytest
import scipy.sparse.csgraph
import stim

from sinter_coset.graph.decoding_graph import build_graph
from sinter_coset.graph.edges import edges_of_faults
from sinter_coset.graph.search import FAR, UNITS_PER_NAT
from sinter_coset.model.stim_model import faults_of_model
from tests.support import generated, model_of

pytestmark = pytest.mark.shapes


def row_of(table, detector):
    row = table.neighbours[table.detectors[detector]["start"] :]
    row = row[: np.argmax(row["weight"] == FAR)]
    return {"detector": detector + row["offset"], "weight": row["weight"]}


def test_weights_sum_the_odds_of_paths():
    square = "error(0.1) D0 D1\nerror(0.1) D1 D3\nerror(0.2) D0 D2\nerror(0.05) D2 D3\n"
    model = stim.DetectorErrorModel(square + "error(0.01) D0 L0\nerror(0.01) D3")
    table = build_graph(edges_of_faults(faults_of_model(model))).table
    row = row_of(table, 0)
    [weight] = row["weight"][row["detector"] == 3]
    assert weight / UNITS_PER_NAT == pytest.approx(-math.log(1 / 81 + 1 / 76), abs=0.02)


def test_rows_are_sorted_and_never_heavier_than_the_shortest_path():
    edges = edges_of_faults(faults_of_model(model_of(generated(distance=9, p=0.001))))
    table = build_graph(edges).table
    inner = edges.ends[:, 1] < edges.num_detectors
    matrix = scipy.sparse.csr_array(
        (edges.weight[inner], edges.ends[inner].T), shape=(edges.num_detectors,) * 2
    )
    shortest = scipy.sparse.csgraph.dijkstra(matrix, directed=False)
    with_rows = np.flatnonzero(table.detectors["start"])
    assert 0.4 < len(with_rows) / edges.num_detectors < 0.6
    for detector in with_rows:
        row = row_of(table, detector)
        assert np.all(np.diff(row["weight"]) >= 0)
        ratio = row["weight"] / UNITS_PER_NAT / shortest[detector, row["detector"]]
        assert np.all((ratio > 0.7) & (ratio < 1.01))


def test_repeated_rounds_share_rows_and_get_the_rows_that_they_would_have_had(monkeypatch):
    def table_of(rounds):
        model = model_of(generated(distance=5, rounds=rounds)).flattened()
        odd_one_out = stim.DetectorErrorModel("error(0.2) D1201 D1225")
        return build_graph(edges_of_faults(faults_of_model(model + odd_one_out))).table

    shared = table_of(100)
    assert len(table_of(1000).neighbours) == len(shared.neighbours)
    # With every detector of its own kind, none can share.
    monkeypatch.setattr(
        "sinter_coset.graph.rows._hash_surroundings",
        lambda adjacency, arcs_hash, hashes: np.copyto(hashes, np.arange(len(arcs_hash), dtype=np.uint64)),
    )
    apart = table_of(100)
    assert len(apart.neighbours) > 1.3 * len(shared.neighbours)
    for detector in range(len(apart.detectors)):
        np.testing.assert_equal(row_of(shared, detector), row_of(apart, detector))
