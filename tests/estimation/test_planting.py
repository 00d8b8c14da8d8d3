import itertools
import math

import numpy as np
import pytest
import sinter
import stim

from sinter_coset import CosetEnsembleDecoder, SparseSampler
from sinter_coset.analysis import estimate_error_rate, estimate_error_ratio, read_estimates
from sinter_coset.estimation.loop_draws import count_tries, drawn_loops, new_grove
from sinter_coset.estimation.runs import Runner
from sinter_coset.estimation.saved_runs import SavedRun, cells_of, resuming_estimates
from sinter_coset.estimation.summary import PLANTED_MARGINS
from sinter_coset.model.circuits import model_as_in_sinter
from sinter_coset.model.faults import parity_matrix
from sinter_coset.sampling.draws import new_generator

GOLAY = [[shift + bit for bit in (0, 1, 2, 3, 4, 7, 10, 12)] for shift in range(11)]


def read_out(checks, observable, first=0):
    bits = 1 + max(map(max, checks))
    lines = ["M " + " ".join(str(first + bit) for bit in range(bits))]
    for name, row in [*(("DETECTOR", check) for check in checks), ("OBSERVABLE_INCLUDE(0)", observable)]:
        lines.append(name + "".join(f" rec[{bit - bits}]" for bit in row))
    return stim.Circuit("\n".join(lines))


def golay(p):
    """The code is perfect, so in weak noise it fails on just the sets of four."""
    return stim.Circuit(f"X_ERROR({p}) " + " ".join(map(str, range(23)))) + read_out(GOLAY, range(23))


def two_sided(alone, joint, partners):
    """Two Golay codes, as the bases of a CSS code are. Only the first has an observable."""
    lines = [
        f"E({alone}) X{bit}\nE({alone}) X{23 + other}\nE({joint}) X{bit} X{23 + other}"
        for bit, other in enumerate(partners)
    ]
    return stim.Circuit("\n".join(lines)) + read_out(GOLAY, range(23)) + read_out(GOLAY, [], first=23)


def planter_of(circuit):
    return Runner(sinter.Task(circuit=circuit), "coset_ensemble", [1], 0.1).new_planter(
        np.random.SeedSequence(1)
    )


def planted_rate(circuit, runs):
    planter = planter_of(circuit)
    return planter, np.mean([planter.run(seed).value for seed in np.random.SeedSequence(1).spawn(runs)])


def sampled(circuit, shots):
    found = SparseSampler("coset_ensemble").compiled_sampler_for_task(sinter.Task(circuit=circuit), seed=1)
    stats = sum((found.sample(shots // 100) for _ in range(100)), sinter.AnonTaskStats())
    assert stats.errors > 150
    return stats.errors / stats.shots


class GivesUp(sinter.Decoder, sinter.CompiledDecoder):
    """It decodes the Golay code, unless too many of the other detectors fire."""

    def __init__(self, most_events):
        self.most_events = most_events

    def compile_decoder_for_dem(self, *, dem):
        self.inner = CosetEnsembleDecoder().compile_decoder_for_dem(dem=model_as_in_sinter(golay(1e-4)))
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data
        is_large = np.unpackbits(events[:, 2:], axis=1).sum(axis=1, keepdims=True) > self.most_events
        own = events[:, :2] & np.array([255, 7], np.uint8)
        return self.inner.decode_shots_bit_packed(bit_packed_detection_event_data=own) ^ is_large


def beside_lone_detectors(p):
    lone = " ".join(map(str, range(23, 423)))
    detectors = "".join(f"\nDETECTOR rec[{-back}]" for back in range(1, 401))
    return golay(1e-4) + stim.Circuit(f"X_ERROR({p}) {lone}\nM {lone}{detectors}")


@pytest.mark.slow
def test_weighted_draws_add_up_to_what_enumeration_gives():
    random, state = np.random.default_rng(1), new_generator(1)
    columns = sorted(sorted(first + random.choice(4, 3, replace=False)) for first in [*range(7)] * 2)
    checks = parity_matrix(np.repeat(range(14), 3), np.ravel(columns), (14, 10))
    labels, odds = random.integers(0, 4, 14).astype(np.uint64), random.uniform(0.1, 0.6, 14)
    sets = np.array([*itertools.product((False, True), repeat=14)][1:])
    closed = sets[~(sets @ checks.toarray() % 2).any(axis=1)]
    simple = [each for each in closed if (closed <= each).all(axis=1).sum() == 1]
    logical = [each for each in simple if np.bitwise_xor.reduce(labels[each])]
    assert len(logical) > 5

    grove = new_grove(checks, labels, odds, state)
    loops, log_weights = drawn_loops(grove, state, 20_000, random)
    tries = np.zeros(len(loops))
    count_tries(grove, state, loops, tries)
    assert tries @ np.exp(log_weights) == pytest.approx(sum(odds[each].prod() for each in logical), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("p", [1e-4, 1e-30])
def test_planting_finds_the_rate_of_a_perfect_code(p):
    planter, rate = planted_rate(golay(p), 2)
    assert planter.shortest == 7
    assert rate / (math.comb(23, 4) * p**4) == pytest.approx(1, rel=0.15)


@pytest.mark.long
def test_planting_declines_where_faults_reach_further_than_its_windows():
    bits = range(23, 3023)
    checks = [[bit - 23, (bit + 1477) % 3000, (bit - 22) % 3000] for bit in bits]
    wide = stim.Circuit("X_ERROR(1e-4) " + " ".join(map(str, bits))) + read_out(checks, [0], first=23)
    planter = planter_of(golay(1e-4) + wide)
    assert planter.shortest and not planter.is_sound


@pytest.mark.long
def test_an_undetectable_fault_adds_its_own_rate():
    circuit = golay(1e-4) + stim.Circuit("X_ERROR(1e-12) 30\nM 30\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert planted_rate(circuit, 2)[1] / (math.comb(23, 4) * 1e-16 + 1e-12) == pytest.approx(1, rel=0.1)


@pytest.mark.long
def test_planting_agrees_with_sampling_where_faults_lie_on_both_sides():
    circuit = two_sided(0.008, 0.003, np.random.default_rng(1).permutation(23))
    assert planted_rate(circuit, 5)[1] == pytest.approx(sampled(circuit, 3_000_000), rel=0.25)


@pytest.mark.long
def test_where_both_sides_fail_together_planting_is_within_its_margins_or_declines():
    circuit = two_sided(0.007, 0.007, range(23))
    planter, rate = planted_rate(circuit, 5)
    assert planter.is_sound
    assert rate / PLANTED_MARGINS[0] < sampled(circuit, 2_000_000) < rate * PLANTED_MARGINS[1]
    assert not planter_of(two_sided(0.003, 0.006, range(23))).is_sound


@pytest.mark.long
def test_a_decoder_that_hot_noise_overloads_gets_its_rate_by_planting():
    found = estimate_error_rate(beside_lone_detectors(0.005), GivesUp(40), seed=1)
    assert found.status == "converged"
    assert "planted" in found.warnings[0]
    assert found.value / (math.comb(23, 4) * 1e-16) == pytest.approx(1, rel=0.1)
    assert (found.value / found.low, found.high / found.value) == pytest.approx((3, 5))
    assert len(found.lightest_failures[0].faults) == 4


@pytest.mark.long
def test_planted_rates_have_a_ratio_and_are_saved_with_their_margins(tmp_path):
    circuit, path = beside_lone_detectors(0.005), tmp_path / "estimates.csv"
    ratio = estimate_error_ratio(circuit, GivesUp(40), GivesUp(45), relative_error=0.1, seed=1)
    assert ratio.value == pytest.approx(1, rel=0.1)
    assert ratio.high / ratio.low > math.prod(PLANTED_MARGINS)
    rate = Runner(sinter.Task(circuit=circuit), GivesUp(40), [1], 0.1).run(0, math.inf)
    with resuming_estimates(path) as (_, save):
        for number in range(20):
            save(cells_of(SavedRun("id", "gives up", None, 1, number, 0.1, rate), ratio.rate))
    assert read_estimates(path)[0].high / rate.value == pytest.approx(PLANTED_MARGINS[1])


@pytest.mark.long
@pytest.mark.parametrize(
    ("p", "masks"), [(0.04, {}), (0.005, {"postselection_mask": np.eye(52, dtype=np.uint8)[50]})]
)
def test_planting_is_not_trusted_with_discards_or_while_the_overload_lasts(p, masks):
    found = estimate_error_rate(beside_lone_detectors(p), GivesUp(40), max_seconds=15, seed=1, **masks)
    assert found.status == "checks disagree"
    assert "sheer number of faults" in found.warnings[0]
