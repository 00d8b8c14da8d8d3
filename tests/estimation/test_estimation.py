import math
import sys

import numpy as np
import pytest
import sinter
import stim
from matplotlib.figure import Figure

from benchmarks import known_rates
from benchmarks.families.erasures import with_erasures
from sinter_coset import CosetEnsembleDecoder, CosetHardwareDecoder
from sinter_coset.analysis import estimate_error_rate, estimate_error_ratio, fit_suppression, plot_error_rates
from sinter_coset.cluster.sampling import DecodingSampler, Job
from sinter_coset.estimation.summary import RateEstimate, pooled
from sinter_coset.model.circuits import model_as_in_sinter
from tests.analysis.statistics import stat
from tests.support import generated

LONG_CHAIN = generated("repetition_code:memory", p=3e-4, rounds=500)  # About 6 detection events a shot.
SLICE = [
    "Repetition, d=21, p=0.013",
    "Repetition, d=5, p=5e-6, pymatching",
    "Rotated, d=3, p=1e-6, enumerated",
    "Rotated, d=3, p=1e-5, the twin, enumerated",
    "Two weak spots beside d=7",
    "A hook in a chain of 13",
    "A weak seam beside a chain",
    "A Hamming code beside a chain",
]


@pytest.mark.parametrize("name", SLICE)
def test_known_rates_are_found(name):
    circuit, decoder, rate = known_rates.KNOWN[name]()
    found = estimate_error_rate(circuit, decoder, seed=1, max_seconds=60)
    assert found.status == "converged" and found.relative_error <= 0.1
    assert abs(math.log(found.value / rate)) < 4 * found.relative_error + 0.002


@pytest.mark.long
def test_intervals_hold_the_truth_as_often_as_they_claim():
    circuit, decoder, rate = known_rates.binomial_tail(41, 0.08)
    found = [estimate_error_rate(circuit, decoder, seed=seed) for seed in range(30)]
    assert sum(each.low <= rate <= each.high for each in found) >= 26
    assert len({each.value for each in found}) == 30


@pytest.mark.slow
def test_a_weak_fault_is_named_with_its_place_in_the_circuit():
    circuit = generated(p=1e-6) + known_rates.undetectable(77)
    found = estimate_error_rate(circuit, relative_error=0.03, seed=1)
    assert found.value == pytest.approx(1e-9, rel=0.1)
    assert found.lightest_failures[0].faults == ("error(1e-09) L0",)
    assert "X_ERROR(1e-09) 77" in found.lightest_failures[0].locations[0]


def test_a_ratio_agrees_with_enumeration():
    circuit = generated(distance=3, p=1e-6, rounds=2)
    ours, theirs = (
        known_rates.enumerated(circuit, name, 2)[2] for name in ("coset_union_find", "pymatching")
    )
    found = estimate_error_ratio(circuit, "coset_union_find", relative_error=0.01, seed=1)
    assert found.status == "converged" and found.value == pytest.approx(ours / theirs, rel=0.04)


@pytest.mark.long
def test_a_twin_that_overflows_in_hot_noise_keeps_its_other_failures():
    ample, small = (
        estimate_error_rate(LONG_CHAIN, CosetHardwareDecoder(max_roots=roots), relative_error=0.2, seed=1)
        for roots in (300, 36)
    )
    assert (ample.status, small.status) == ("converged", "converged")
    assert small.low < ample.high and ample.low < small.high


def test_no_time_gives_no_number():
    found = estimate_error_rate(generated(), max_seconds=0)
    assert (found.value, found.low, found.high, found.status) == (None, 0, 1, "out of time")


def test_a_circuit_that_cannot_fail_says_so():
    found = estimate_error_rate(generated(distance=3, p=0))
    assert (found.value, found.high, found.status) == (0, 0, "no failures")


def run_near(value, seconds=1, status="out of time"):
    interval = {"low": 0.6 * value, "high": 1.4 * value, "relative_error": 0.2}
    return RateEstimate(value=value, **interval, seconds=seconds, runs=1, status=status)


def test_runs_pool_and_only_agreeing_ones_converge():
    runs = [run_near(1e-9), run_near(1.2e-9)] * 3
    found = pooled([*runs, RateEstimate(high=1e-3, runs=1)], 0.1)
    assert (found.status, found.runs, found.value) == ("converged", 7, pytest.approx(1.1e-9))
    assert found.high / found.value == pytest.approx(1 + 0.4 / 6**0.5, rel=0.01)
    assert pooled(runs[:2], 0.1).status == "out of time"
    for doubtful in (run_near(1e-9, status="checks disagree"), run_near(1e-7)):
        assert pooled([*runs, doubtful], 0.1).status == "checks disagree"


def test_without_the_extra_an_estimate_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "scalerqec", None)
    monkeypatch.delitem(sys.modules, "sinter_coset.estimation.rare_events", raising=False)
    with pytest.raises(ModuleNotFoundError, match=r"pip install 'sinter-coset\[estimate]'"):
        estimate_error_rate(generated())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"circuit": stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]")}, "cannot be estimated"),
        ({"decoder": "blossom"}, "No decoder is called"),
        ({"relative_error": 0}, "relative_error"),
        ({"max_seconds": math.nan}, "max_seconds"),
        ({"seed": -1}, "seed"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        estimate_error_rate(**{"circuit": generated(distance=3), **arguments})


def test_sampled_and_estimated_rates_share_a_fit_and_a_plot():
    sampled = [stat(10**8, 10 ** (8 - d), {"d": d}, "") for d in (3, 5)]
    estimated = pooled([run_near(1e-9)] * 20, 0.1)

    def distance(point):
        return point.json_metadata["d"] if isinstance(point, sinter.TaskStats) else 9

    fit = fit_suppression([*sampled, estimated], d_func=distance)
    assert fit.factor.value == pytest.approx(100, rel=0.01)
    assert fit.distance_for(1e-15).value == pytest.approx(15, rel=0.01)
    ax = Figure().subplots()
    plot_error_rates(ax=ax, stats=sampled, estimates=[estimated], x_func=distance)
    assert ax.get_legend_handles_labels()[1] == [", sampled", ", estimated"]
    assert len({bars.lines[0].get_marker() for bars in ax.containers}) == 2


SMALL = generated(distance=3, p=0.003)
# stim's pieces of some of these faults flip other observables than the faults do.
MISLEADING_PIECES = stim.Circuit("""
    RX 0 1 2 3
    MPP Z0*Z2 Z1*Z3
    DEPOLARIZE1(0.0002) 0 1 2 3
    DEPOLARIZE2(0.02) 0 1
    MPP Z0*Z2 Z1*Z3
    MX 0 1 2 3
    DETECTOR rec[-5] rec[-7]
    DETECTOR rec[-6] rec[-8]
    DETECTOR rec[-1] rec[-2] rec[-3] rec[-4]
    OBSERVABLE_INCLUDE(0) rec[-2] rec[-4]
""")
BIASED = str(SMALL).replace("DEPOLARIZE2(0.003)", f"PAULI_CHANNEL_2({'0, 0.0001, 0.002, ' * 4}0, 0, 0.004)")
AGAINST_STIM = {
    "misleading pieces": (MISLEADING_PIECES, CosetEnsembleDecoder(), {}),
    "biased": (stim.Circuit(BIASED), CosetEnsembleDecoder(), {}),
    "heralded": (with_erasures(SMALL, 0.01), CosetEnsembleDecoder(), {}),
    "detectors": (SMALL, CosetEnsembleDecoder(), {"postselection_mask": np.array([15, 3, 0], np.uint8)}),
    "observables": (
        SMALL + known_rates.repetition([0.2] * 3, 99, 1),
        CosetEnsembleDecoder(),
        {"postselected_observables_mask": np.array([2], np.uint8)},
    ),
    "gap": (SMALL, CosetEnsembleDecoder(discard_below_gap=1.5), {}),
}


@pytest.mark.parametrize("name", AGAINST_STIM)
def test_the_rate_and_the_share_kept_are_those_of_stims_shots(name):
    circuit, decoder, masks = AGAINST_STIM[name]
    task = sinter.Task(circuit=circuit, detector_error_model=model_as_in_sinter(circuit), **masks)
    sampler = DecodingSampler(Job(task, None, decoder, False, False))
    sampler.reseed(1)
    truth, found = sampler.sample(200_000), estimate_error_rate(circuit, decoder, seed=1, **masks)
    kept = truth.shots - truth.discards
    assert found.status == "converged"
    error = math.hypot(found.relative_error, truth.errors**-0.5)
    assert abs(math.log(found.value * kept / truth.errors)) < 3 * error < 0.4
    assert found.kept.value == pytest.approx(kept / truth.shots, abs=0.005 + found.kept.high - found.kept.low)
