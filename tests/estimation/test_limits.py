"""The estimator says only what it knows: of floors, of overloads, of discards and of old files."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

from benchmarks.families.erasures import with_erasures
from sinter_coset import CosetEnsembleDecoder
from sinter_coset.analysis import estimate_error_rate, read_estimates
from sinter_coset.model.circuits import model_as_in_sinter
from tests.support import generated, single_faults

GOLAY = [[shift + bit for bit in (0, 1, 2, 3, 4, 7, 10, 12)] for shift in range(11)]


def golay(p):
    """The code is perfect, so in weak noise it fails on just the sets of four."""
    bits = " ".join(map(str, range(23)))
    lines = [f"X_ERROR({p}) {bits}", f"M {bits}"]
    for name, row in [*(("DETECTOR", check) for check in GOLAY), ("OBSERVABLE_INCLUDE(0)", range(23))]:
        lines.append(name + "".join(f" rec[{bit - 23}]" for bit in row))
    return stim.Circuit("\n".join(lines))


def beside_lone_detectors(p):
    lone = " ".join(map(str, range(23, 423)))
    detectors = "".join(f"\nDETECTOR rec[{-back}]" for back in range(1, 401))
    return golay(1e-4) + stim.Circuit(f"X_ERROR({p}) {lone}\nM {lone}{detectors}")


class GivesUp(sinter.Decoder, sinter.CompiledDecoder):
    """It decodes the Golay code, unless more than 40 of the other detectors fire."""

    def compile_decoder_for_dem(self, *, dem):
        self.inner = CosetEnsembleDecoder().compile_decoder_for_dem(dem=model_as_in_sinter(golay(1e-4)))
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data
        is_large = np.unpackbits(events[:, 2:], axis=1).sum(axis=1, keepdims=True) > 40
        own = events[:, :2] & np.array([255, 7], np.uint8)
        return self.inner.decode_shots_bit_packed(bit_packed_detection_event_data=own) ^ is_large


class Blind(sinter.Decoder, sinter.CompiledDecoder):
    """It answers one syndrome wrongly."""

    def __init__(self, syndrome):
        self.syndrome = np.packbits(syndrome, bitorder="little")

    def compile_decoder_for_dem(self, *, dem):
        self.inner = CosetEnsembleDecoder().compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data
        is_blind = (events == self.syndrome).all(axis=1, keepdims=True)
        return self.inner.decode_shots_bit_packed(bit_packed_detection_event_data=events) ^ is_blind


@pytest.mark.parametrize("p", [1e-4, pytest.param(1e-12, marks=pytest.mark.long)])
def test_the_rate_of_a_perfect_code_is_found(p):
    found = estimate_error_rate(golay(p), relative_error=0.03, seed=1)
    assert found.value / (math.comb(23, 4) * p**4) == pytest.approx(1, rel=0.12)


@pytest.mark.slow
def test_a_floor_of_the_decoders_own_is_found():
    circuit = generated("repetition_code:memory", distance=7, p=1e-7, rounds=4)
    chances, events, _ = single_faults(circuit.detector_error_model())
    syndrome = events[3] ^ events[-5]
    first, second = np.triu_indices(len(chances), 1)
    floor = (chances[first] * chances[second])[(events[first] ^ events[second] == syndrome).all(axis=1)].sum()
    found = estimate_error_rate(circuit, Blind(syndrome), seed=1)
    assert found.value == pytest.approx(floor, rel=0.3) and found.floor_bound > 0.99 * floor
    assert len(found.lightest_failures[0].faults) == 2


def test_only_sampling_and_exact_sums_bound_a_floor():
    common = estimate_error_rate(generated(p=0.02), seed=1)
    rare = estimate_error_rate(generated(p=1e-6), relative_error=0.3, seed=1, max_seconds=5)
    assert common.floor_bound <= common.high and rare.floor_bound > 3 * rare.high


@pytest.mark.slow
def test_a_decoder_that_hot_noise_overloads_gets_an_interval_that_holds():
    found = estimate_error_rate(beside_lone_detectors(0.005), GivesUp(), max_seconds=4, seed=1)
    assert found.low / 2 <= math.comb(23, 4) * 1e-16 <= 2 * found.high


@pytest.mark.slow
def test_an_overload_that_lasts_into_the_true_noise_is_sampled():
    # The last 395 lone detectors count, and more than 40 of them fire in this share of the shots.
    p = 0.065
    rate = sum(math.comb(395, k) * p**k * (1 - p) ** (395 - k) for k in range(41, 150))
    found = estimate_error_rate(beside_lone_detectors(p), GivesUp(), seed=1)
    assert found.status == "converged" and found.value == pytest.approx(rate, rel=0.3)


def test_with_no_finished_run_the_share_kept_is_unknown():
    mask = np.array([15, 3, 0], np.uint8)
    assert estimate_error_rate(generated(distance=3), postselection_mask=mask, max_seconds=0).kept[1:] == (
        0,
        1,
    )
    assert estimate_error_rate(generated(distance=3), max_seconds=0).kept == (1, 1, 1)


def test_post_selecting_on_heralds_draws_no_advice():
    circuit = with_erasures(generated("repetition_code:memory", distance=3, p=0.003, rounds=2), 0.05)
    is_herald = [not place for place in circuit.get_detector_coordinates().values()]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = estimate_error_rate(
            circuit, seed=1, postselection_mask=np.packbits(is_herald, bitorder="little")
        )
    assert found.kept.value == pytest.approx(0.95 ** sum(is_herald), rel=0.05)


@pytest.mark.parametrize(
    ("sentence", "status", "factor"),
    [
        ("Hot noise overloads this decoder, so failures were planted.", "converged", 5),
        ("uneven", "checks disagree", 1000),
        ("In hot noise the decoder fails by the sheer number of faults.", "checks disagree", 1000),
    ],
)
def test_the_notes_of_old_files_give_the_values_that_they_gave(sentence, status, factor, tmp_path):
    header, row, *_ = (Path(__file__).parents[1] / "released/estimates_v1.csv").read_text().splitlines()
    row = row.replace('""notes"":[]', f'""notes"":[""{sentence}""]')
    rows = (row.replace('""number"":0', f'""number"":{number}') for number in range(25))
    (tmp_path / "old.csv").write_text("\n".join([header, *rows, ""]))
    [found] = read_estimates(tmp_path / "old.csv")
    assert (found.status, found.high / found.value) == (status, pytest.approx(factor))
