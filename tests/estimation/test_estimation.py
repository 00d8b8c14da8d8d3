import math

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
from sinter_coset.estimation.summary import RunResult, summarise
from sinter_coset.model.circuits import model_as_in_sinter
from tests.analysis.statistics import stat
from tests.support import generated

LONG_CHAIN = generated("repetition_code:memory", p=3e-4, rounds=500)  # About 6 detection events a shot.
SLICE = [
    "Repetition, d=21, p=0.013",
    "Repetition, d=5, p=5e-6, pymatching",
    "Rotated, d=3, p=1e-6, enumerated",
    "Two weak spots beside d=7",
    "A hook in a chain of 13",
    "A weak seam beside a chain",
    "A Hamming code beside a chain",
]


@pytest.mark.parametrize("name", SLICE)
def test_known_rates_are_found(name):
    circuit, decoder, rate = known_rates.KNOWN[name]()
    found = estimate_error_rate(circuit, decoder, seed=1)
    assert found.status == "converged"
    assert found.relative_error <= 0.1
    assert abs(math.log(found.value / rate)) < 4 * found.relative_error


@pytest.mark.slow
def test_intervals_hold_the_truth_as_often_as_they_claim():
    circuit, decoder, rate = known_rates.binomial_tail(5, 0.003)
    found = [estimate_error_rate(circuit, decoder, seed=seed) for seed in range(30)]
    assert sum(each.low <= rate <= each.high for each in found) >= 26
    assert len({each.value for each in found}) == 30
    assert estimate_error_rate(circuit, decoder, seed=0).value == found[0].value


@pytest.mark.slow
def test_a_weak_fault_is_named_with_its_place_in_the_circuit():
    circuit = generated(p=1e-6) + known_rates.undetectable(77)
    found = estimate_error_rate(circuit, relative_error=0.03, seed=1)
    assert found.value == pytest.approx(1e-9, rel=0.1)
    assert found.lightest_failures[0].faults == ("error(1e-09) L0",)
    assert "X_ERROR(1e-09) 77" in found.lightest_failures[0].locations[0]


def test_a_ratio_is_tighter_than_its_rates_and_agrees_with_enumeration():
    circuit = generated(distance=3, p=1e-6, rounds=2)
    ours, theirs = (
        known_rates.enumerated(circuit, name, 2)[2] for name in ("coset_union_find", "pymatching")
    )
    found = estimate_error_ratio(circuit, "coset_union_find", relative_error=0.01, seed=1)
    assert found.value == pytest.approx(ours / theirs, rel=4 * found.relative_error)
    assert found.relative_error < math.hypot(found.rate.relative_error, found.reference_rate.relative_error)


@pytest.mark.slow
def test_a_twin_that_overflows_in_hot_noise_keeps_its_other_failures():
    circuit = LONG_CHAIN
    ample, small = (
        estimate_error_rate(circuit, CosetHardwareDecoder(max_roots=roots), relative_error=0.3, seed=1)
        for roots in (300, 36)
    )
    assert (ample.status, small.status) == ("converged", "converged")
    assert small.value == pytest.approx(ample.value, rel=0.5)


class GivesUp(sinter.Decoder, sinter.CompiledDecoder):
    """Answers wrongly for any shot with many detection events."""

    def compile_decoder_for_dem(self, *, dem):
        self.inner = CosetEnsembleDecoder().compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data
        is_large = np.unpackbits(events, axis=1).sum(axis=1, keepdims=True) > 40
        return self.inner.decode_shots_bit_packed(bit_packed_detection_event_data=events) ^ is_large


def test_any_other_decoder_that_hot_noise_overloads_gets_only_what_sampling_shows():
    found = estimate_error_rate(LONG_CHAIN, GivesUp(), max_seconds=3, seed=1)
    assert found.status != "converged" and "sheer number of faults" in found.warnings[0]
    assert found.value is None or "from direct sampling" in found.warnings[-1]
    assert found.high > estimate_error_rate(LONG_CHAIN, relative_error=0.3, seed=1).low


def test_no_time_gives_no_number():
    found = estimate_error_rate(generated(), max_seconds=0)
    assert (found.value, found.low, found.high, found.status) == (None, 0, 1, "out of time")


def test_a_circuit_that_cannot_fail_says_so():
    found = estimate_error_rate(generated(distance=3, p=0))
    assert (found.value, found.high, found.status) == (0, 0, "no failures")


def test_doubts_widen_the_interval():
    values = 1e-9 * np.random.default_rng(0).uniform(0.8, 1.2, 40)
    runs = [RunResult(value, 1) for value in values]
    sound = summarise(runs, 0.1)
    assert sound.status == "converged"
    assert sound.high / sound.low < 1.1
    for doubtful, status, width in [
        (runs[:6], "out of time", 3.9),
        ([*runs, RunResult(3e-8, 1)], "checks disagree", 99),
        ([*runs, RunResult(1e-9, 1, floor=1e-7)], "checks disagree", 99),
    ]:
        found = summarise(doubtful, 0.1)
        assert (found.status, bool(found.warnings)) == (status, True)
        assert found.high / found.low > width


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
    estimated = summarise([RunResult(value, 1) for value in [0.9e-9, 1.1e-9] * 10], 0.1)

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
    assert found.kept.value == pytest.approx(kept / truth.shots, rel=0.01)
