import numpy as np
import pytest

from benchmarks.families.graphs import lattice
from sinter_coset import CosetEnsemble
from tests.decoding.graphlike.matching.test_matcher import matrix_of

pytestmark = pytest.mark.shapes

LINE = np.eye(4, 5) + np.eye(4, 5, 1)


@pytest.mark.parametrize(
    ("weights", "shot", "expected"),
    [
        ([4000, 3000, 2000, 3000, 4000], [0, 1, 0, 1], [0, 0, 1, 1, 0]),
        ([2100, 500, 500, 500, 500], [1, 0, 0, 0], [0, 1, 1, 1, 1]),
        ([-40, -50, -60, 3, 3], [1, 0, 0, 0], [0, 1, 1, 1, 1]),
        ([-800, 300, 300, 300, 300], [0, 0, 0, 0], [0, 0, 0, 0, 0]),
        ([-1300, 300, 300, 300, 300], [0, 0, 0, 0], [1, 1, 1, 1, 1]),
        ([1e300, 1, 2e300, 1, 1], [1, 0, 0, 0], [1, 0, 0, 0, 0]),
        ([2e300, 1, 1e300, 1, 1], [1, 0, 0, 0], [0, 1, 1, 1, 1]),
        ([5e-300, 1e-300, 1e-300, 1e-300, 1e-300], [1, 0, 0, 0], [0, 1, 1, 1, 1]),
        ([1e-9, 0, 1e12, 1e-9, 3], [0, 0, 1, 0], [0, 0, 0, 1, 1]),
        ([np.inf, 1e300, 1, 1, 1], [1, 0, 0, 0], [0, 1, 1, 1, 1]),
    ],
)
def test_every_finite_weight_keeps_its_edge(weights, shot, expected, settings):
    assert CosetEnsemble(LINE, weights, **settings).decode(shot).tolist() == expected


def test_small_weights_decode_alike_on_every_scale_and_keep_their_units():
    rng, (ends, logicals, _) = np.random.default_rng(0), lattice((9, 10))
    checks, weights = matrix_of(ends), rng.uniform(1, 2, len(ends))
    shots = (rng.random((500, len(ends))) < 0.08).astype(np.uint8) @ checks.T & 1
    results = {
        scale: CosetEnsemble(checks, scale * weights, faults_matrix=logicals).decode_batch(
            shots, return_gaps=True
        )
        for scale in (0.3, 0.1, 1e-7)
    }
    for scale, (predicted, gaps) in results.items():
        np.testing.assert_array_equal(predicted, results[0.1][0])
        np.testing.assert_allclose(gaps / scale, 10 * results[0.1][1], atol=0.05)
