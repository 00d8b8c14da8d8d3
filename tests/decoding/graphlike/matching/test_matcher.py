"""With no faults matrix no two paths share a coset, so our correction must weigh what pymatching's does."""

import numpy as np
import pymatching
import pytest
import scipy.sparse

from benchmarks.families.graphs import lattice
from sinter_coset import CosetEnsemble

pytestmark = pytest.mark.shapes


def random_ends(rng, size, count, hubs=0, exits=0):
    ends = np.concatenate(
        [
            rng.integers(size, size=(count, 2)),
            np.column_stack([np.arange(size), np.arange(1, size + 1) % size]),
        ]
    )
    ends[: count * bool(hubs) // 2, 0] %= max(1, hubs)
    ends = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)
    return np.concatenate([ends, np.column_stack([np.arange(size - exits, size), np.full(exits, -1)])])


GRAPHS = {
    "plane": lambda rng: lattice((11, 12))[0],
    "torus": lambda rng: lattice((5, 5, 6), periodic=True)[0],
    "line": lambda rng: lattice((300,))[0],
    "expander": lambda rng: random_ends(rng, 200, 150),
    "one hub": lambda rng: random_ends(rng, 300, 200, hubs=1, exits=5),
    "four hubs": lambda rng: random_ends(rng, 400, 500, hubs=4),
}


def matrix_of(ends):
    column, side = np.nonzero(ends >= 0)
    return scipy.sparse.csc_matrix((np.ones(len(column), np.uint8), (ends[column, side], column)))


@pytest.fixture(params=["long rows", "short rows"])
def rows(request, monkeypatch):
    if request.param == "short rows":
        monkeypatch.setattr("sinter_coset.graph.rows._MAX_ENTRIES", 1)
        monkeypatch.setattr("sinter_coset.graph.rows._SHORTEST_ROW", 5)


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("spread", [0, 1, 50])
def test_the_pairing_is_the_lightest(name, spread, rows):
    rng = np.random.default_rng(spread)
    checks = matrix_of(GRAPHS[name](rng))
    weights = 4.0 * rng.integers(spread < 50, spread + 2, checks.shape[1])
    faults = rng.random((150, len(weights))) < rng.choice([0.01, 0.1, 0.5], (150, 1))
    shots = faults.astype(np.uint8) @ checks.T & 1
    ours = CosetEnsemble(checks, weights)
    assert (len(ours._engine.graph.table.hubs) > 0) == ("hub" in name)
    predicted = ours.decode_batch(shots)
    np.testing.assert_array_equal(predicted @ checks.T & 1, shots)
    lightest = pymatching.Matching(checks, weights).decode_batch(shots, return_weights=True)[1]
    np.testing.assert_allclose(predicted @ weights, lightest, rtol=1e-4)
    plain = CosetEnsemble(checks, weights, gap_cutoff=0).decode_batch(shots)
    np.testing.assert_array_equal(plain @ checks.T & 1, shots)


@pytest.mark.parametrize("name", GRAPHS)
def test_corrections_lie_in_the_predicted_coset(name, rows, settings):
    rng = np.random.default_rng(0)
    checks = matrix_of(GRAPHS[name](rng))
    columns = {tuple(sorted(checks[:, [k]].indices)): k for k in range(checks.shape[1])}
    logicals = (rng.random((2, checks.shape[1])) < 0.03).astype(np.uint8)
    ours = CosetEnsemble(
        checks, error_probabilities=rng.uniform(0.03, 0.05, len(columns)), faults_matrix=logicals, **settings
    )
    shots = (rng.random((60, len(columns))) < 0.04).astype(np.uint8) @ checks.T & 1
    for shot, predicted in zip(shots, ours.decode_batch(shots, return_gaps=True)[0], strict=True):
        used = [columns[tuple(edge[edge >= 0])] for edge in ours.decode_to_edges_array(shot)]
        np.testing.assert_array_equal(checks[:, used].toarray().sum(axis=1) % 2, shot)
        np.testing.assert_array_equal(logicals[:, used].sum(axis=1) % 2, predicted)


def test_lists_that_fill_up_are_made_longer():
    checks = matrix_of(lattice((11, 12))[0])
    shots = np.random.default_rng(0).integers(2, size=(50, checks.shape[0]))
    roomy, cramped = CosetEnsemble(checks), CosetEnsemble(checks)
    cramped._engine._room = 4
    np.testing.assert_array_equal(cramped.decode_batch(shots), roomy.decode_batch(shots))
    assert cramped._engine._room > 4
