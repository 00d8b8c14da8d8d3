import numpy as np
import pytest
from matplotlib.figure import Figure

from sinter_coset import analysis
from tests.analysis.statistics import stat


def test_rates_have_exact_intervals_and_zero_is_only_a_bound():
    assert analysis.error_rate(stat(30, 5, discards=10)) == pytest.approx((0.25, 0.08657, 0.49105), abs=1e-5)
    assert analysis.error_rate(stat(1000, 0)) == (None, 0, pytest.approx(1 - 0.025**0.001))
    ratio = analysis.error_ratio(stat(2_000_000, 4000), stat(1_000_000, 4000))
    assert ratio == pytest.approx(
        (0.5, 0.5 * np.exp(-1.96 / 2000**0.5), 0.5 * np.exp(1.96 / 2000**0.5)), rel=1e-3
    )
    assert analysis.error_ratio(stat(10, 1), stat(10, 0)) is None


@pytest.mark.parametrize("scale", [3, 50, 3000])
def test_quantiles_from_the_histogram_match_the_shots(scale):
    cycles = 1 + np.random.default_rng(scale).gamma(2, scale, 50_000).astype(int)
    row = stat(len(cycles), 0, cycles=cycles)
    assert len(row.custom_counts) < 100
    mean = analysis.mean_cycles(row)
    assert mean.value == pytest.approx(cycles.mean())
    assert mean.high - mean.value == pytest.approx(1.96 * cycles.std() / len(cycles) ** 0.5, rel=0.05)
    for quantile in (0.5, 0.95, 0.99):
        exact, estimate = (
            np.quantile(cycles, quantile, method="inverted_cdf"),
            analysis.cycles_quantile(row, quantile),
        )
        assert estimate.low <= exact <= estimate.high
        assert estimate.value == pytest.approx(exact, rel=0.02, abs=1)


@pytest.mark.parametrize(
    ("rate", "distance", "cycles", "expected"),
    [
        (0.18, 2, 10, 0.2),  # Inside one round: 1 - sqrt(0.64).
        (0.1, 3, 600, 0.36),  # Six rounds: 1 - 0.8^2.
        (0.244, 3, 200, 0.36),  # Two rounds: 1 - (0.8^3)^(2/3).
        (1e-15, 5, 100, 4e-16),  # 2E/d, where the plain formula loses its digits.
        (0.5, 5, 100, 1),
    ],
)
def test_infidelity_on_values_worked_by_hand(rate, distance, cycles, expected):
    factor = analysis.infidelity_factor(
        rate, distance=distance, cycles=cycles, clock_hz=50e6, round_seconds=2e-6
    )
    assert factor == pytest.approx(expected, rel=1e-9, abs=0)


def test_infidelity_of_statistics():
    estimate = analysis.infidelity(stat(1000, 100, cycles=600), distance=3, clock_hz=1e8, round_seconds=1e-6)
    assert estimate.low < estimate.value == pytest.approx(0.36)


def test_the_threshold_of_known_curves():
    rng, getters = (
        np.random.default_rng(1),
        {"p_func": lambda row: row.json_metadata[0], "d_func": lambda row: row.json_metadata[1]},
    )
    stats = [
        stat(10**5, rng.binomial(10**5, 0.25 + 0.25 * np.tanh(30 * (p - 0.0103) * d**0.7 - 0.8)), [p, d])
        for p in (0.008, 0.009, 0.01, 0.011, 0.012)
        for d in (5, 7, 9)
    ]
    fit = analysis.fit_threshold(stats, **getters)
    assert 0.01 < fit.low < 0.0103 < fit.high < 0.0106
    with pytest.raises(ValueError, match="do not cross"):
        analysis.fit_threshold(stats[:9], **getters)


def test_the_power_law_of_known_rates():
    stats = [stat(10**8, 10**8 * (1e-4 + 3e-4 / k), k) for k in (1, 2, 4, 8, 16, 32)]
    fit = analysis.fit_candidates(stats, k_func=lambda row: row.json_metadata)
    assert [part.value for part in fit] == pytest.approx([1e-4, 3e-4, 1, 1 / (0.3 + 0.7 / 32)], rel=0.01)


def test_plots_draw_every_interval_and_no_zero_as_a_rate():
    ax = Figure().subplots()
    analysis.plot_estimates(
        ax=ax, stats=[stat(100, 10, 3), stat(100, 0, 5)], x_func=lambda row: row.json_metadata
    )
    points, bounds = ax.containers
    assert points.has_yerr
    assert points.lines[0].get_xydata().tolist() == [[3, 0.1]]
    assert bounds.lines[0].get_xydata().tolist() == [[5, pytest.approx(1 - 0.025**0.01)]]
