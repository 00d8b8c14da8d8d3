"""A seeded slice of `make sweep`. It compares errors only: speed is the benchmark's to measure."""

import math

import pytest

from benchmarks.families.graphs import FAMILIES
from benchmarks.sweep import excess, race

SLICE = {
    "Yoked: 10 patches, d=3, 30 rounds": 6000,
    "Yoked by rows and columns: 4x4, d=3": 8000,
    "200 patches, d=3": 2000,
    "Torus 16x16, p=0.1": 1000,
    "No faults matrix: torus 16x16, p=0.09": 1000,
    "Weights all 0.1: torus 16x16, p=0.07": 2000,
    "Weights times 0.001: rotated, d=5": 50_000,
    "Weights of 1e6 among ordinary ones": 8000,
    "Erasure as weights of 1e-9": 1000,
    "Anisotropic 100:1 across it": 1000,
    "Probabilities from 1e-6 to 0.4": 1000,
    "A third of the edges at p=0.49": 2000,
    "Expander, 300 observables": 8000,
    "Power-law degrees": 8000,
    "Line of 1001, p=0.47": 1000,
}


@pytest.mark.parametrize("scale", [1, pytest.param(10, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", SLICE)
def test_no_more_errors_than_matching(name, scale):
    """The long run has shots enough to see a few percent more errors."""
    ours, peer = race(FAMILIES[name](), math.inf, scale * SLICE[name])
    assert peer.errors >= 15
    assert excess(ours, peer) <= 2
