"""Every run of the core ends. The twin raises if one passes the bound that the RTL asserts."""

import numpy as np
import pytest
import stim

from sinter_coset import CosetHardware, CosetStream
from sinter_coset.hardware.twin.points import STARVED
from tests.support import random_model, two_rings

pytestmark = pytest.mark.shapes


def periodic_model(rng, boundary):
    sites, lines = int(rng.integers(2, 12)), []
    for _ in range(rng.integers(sites, 3 * sites)):
        near, far = rng.integers(sites), rng.integers(-boundary, 2 * sites)
        targets = f"D{near}" + f" D{far}" * int(far not in (-1, near)) + " L0" * int(rng.random() < 0.4)
        lines += [f"error({rng.uniform(0.001, 0.2)}) {targets}"] * int(far != near)
    lines += [f"detector({site}, 0) D{site}" for site in range(sites)]
    end = "\n".join(lines[-sites:])
    return stim.DetectorErrorModel(
        "repeat 12 {\n" + "\n".join(lines) + f"\nshift_detectors(0, 1) {sites}\n}}\n{end}"
    )


@pytest.mark.parametrize("seed", range(30))
def test_any_shot_of_any_graph_gets_an_answer(seed):
    rng = np.random.default_rng(seed)
    graph = random_model(rng, 40, int(rng.integers(20, 70)), 2, boundary=bool(seed % 2))[0]
    for twin in (
        CosetStream.from_detector_error_model(periodic_model(rng, seed % 2), hold_rounds=1 + seed % 4),
        CosetHardware.from_detector_error_model(graph, correlated=seed % 3 == 0),
    ):
        shots = rng.random((300, twin.num_detectors)) < rng.random((300, 1)) ** 2
        assert np.all(twin.simulate(shots)["cycles"] > 0)


def test_a_cluster_that_cannot_grow_holds_up_no_other():
    stream = CosetStream.from_stim_circuit(two_rings())
    shots = np.zeros((2, stream.num_detectors), bool)
    shots[:, [-1, -2, -4, -12]] = [[1, 1, 1, 1], [1, 1, 0, 0]]
    assert (stream.simulate(shots)["points"] & STARVED).tolist() == [STARVED, 0]
