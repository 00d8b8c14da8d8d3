import math

import numpy as np
import pytest
import scipy.sparse.csgraph
import stim

from sinter_coset.graph.decoding_graph import build_graph
from sinter_coset.graph.edges import edges_of_faults
from sinter_coset.graph.stim_model import faults_of_model
from sinter_coset.graph.table import FAR, UNITS_PER_NAT
from tests.support import generated, model_of


def test_weights_sum_the_odds_of_paths():
    square = "error(0.1) D0 D1\nerror(0.1) D1 D3\nerror(0.2) D0 D2\nerror(0.05) D2 D3\n"
    model = stim.DetectorErrorModel(square + "error(0.01) D0 L0\nerror(0.01) D3")
    table = build_graph(edges_of_faults(faults_of_model(model))).table
    row = table.neighbours[table.detectors[0]["row"]]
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
    with_rows = np.flatnonzero(table.detectors["row"])
    assert 0.4 < len(with_rows) / edges.num_detectors < 0.6
    for detector in with_rows:
        row = table.neighbours[table.detectors[detector]["row"]]
        row = row[row["weight"] < FAR]
        assert np.all(np.diff(row["weight"]) >= 0)
        ratio = row["weight"] / UNITS_PER_NAT / shortest[detector, row["detector"]]
        assert np.all((ratio > 0.7) & (ratio < 1.01))
