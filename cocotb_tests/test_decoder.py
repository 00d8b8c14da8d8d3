"""The whole RTL against the twin: prediction, flags and cycles must match on every shot."""

import json
import random

import numpy as np
import pytest

from cocotb_tests.designs import DESIGNS, design, sampled_shots
from sinter_coset.hardware.signoff.comparison import Comparison, Signoff
from sinter_coset.hardware.twin import state


class Built:
    def __init__(self, name, folder):
        self.name, self.folder = name, folder
        self.image, settings = design(name)
        self.signoff = Signoff(self.image, settings, folder, optimise=False)
        self.shots = sampled_shots(name, self.image, 5000)
        self.twin = self.signoff.run_twin(self.shots)

    def chosen(self, wanted, count=40):
        assert wanted.any()
        return [self.shots[index] for index in np.flatnonzero(wanted)[:count]]

    def assert_matches(self, shots, **pauses):
        comparison = self.signoff.compare(shots, **pauses)
        assert not comparison.mismatches, comparison.describe(comparison.mismatches[0])
        assert len(comparison.rtl) == len(shots)
        return [flags for _, flags, _ in comparison.rtl]


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in DESIGNS]
)
def built(request, tmp_path_factory):
    return Built(request.param, tmp_path_factory.mktemp(request.param))


def test_sampled_shots(built):
    built.assert_matches(built.shots[:300])


@pytest.mark.parametrize(("gaps", "backpressure"), [(0.5, 0), (0, 0.8), (0.3, 0.3)])
def test_gaps_and_backpressure(built, gaps, backpressure):
    built.assert_matches(built.shots[300:360], gaps=gaps, backpressure=backpressure)


def test_shots_that_reach_the_ensemble_or_stall(built):
    twin = built.twin
    shots = built.chosen(twin["explored"] > 0) + built.chosen(twin["explored"] == twin["explored"].max(), 10)
    shots += built.chosen(twin["stalled"] >= np.quantile(twin["stalled"], 0.99), 10)
    if built.name in ("repetition", "two_observables"):
        shots += built.chosen(twin["bank_conflicts"] > 0)
    else:
        assert not twin["bank_conflicts"].any()
    built.assert_matches(shots)


def test_overflows_are_flagged_and_the_next_shot_is_right(built):
    troubled = [list(range(len(built.image.detectors)))]
    expected = []
    if built.name == "rotated":
        expected = [state.ROOT_OVERFLOW, state.CONTACT_OVERFLOW, state.FRONTIER_OVERFLOW]
        troubled += [shot for flag in expected for shot in built.chosen(built.twin["flags"] == flag, 10)]
    calm = built.chosen((built.twin["flags"] == 0) & (built.twin["explored"] > 0), 1)
    flags = built.assert_matches([shot for bad in troubled for shot in (bad, *calm)])
    assert set(expected) <= set(flags)
    assert not any(flags[1::2])


def test_unusual_packets(built):
    count, decoded = len(built.image.detectors), int(np.argmax(built.image.detectors["vertex"] >= 0))
    generator = random.Random(1)
    shuffled = [generator.sample([*shot, -1], len(shot) + 1) for shot in built.shots[:60]]
    flags = built.assert_matches(
        [[count], [], [2**32 - 1, -1], [decoded, decoded], [decoded], [-1, -1], *shuffled]
    )
    is_closed = built.image.detectors["check"][decoded] > 0
    assert flags[:6] == [
        state.BAD_DETECTOR,
        0,
        state.BAD_DETECTOR,
        state.BAD_DETECTOR,
        state.IMPOSSIBLE_SYNDROME * is_closed,
        0,
    ]


@pytest.mark.parametrize("bench", ["cycles_and_interval_are_those_at_the_ports", "reset_in_mid_shot"])
def test_timing_and_reset(built, bench, monkeypatch):
    monkeypatch.setenv("COCOTB_RANDOM_SEED", "1")
    shots = [*built.shots[:30], [], *built.chosen(built.twin["explored"] > 0, 10)]
    answers = Comparison(built.signoff.run_twin(shots), []).expected
    (built.folder / "expected.json").write_text(json.dumps(list(zip(shots, answers, strict=True))))
    built.signoff.simulator.run("cocotb_tests.benches.decoder", test=bench)
