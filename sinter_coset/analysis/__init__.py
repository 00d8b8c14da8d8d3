"""Circuits, statistics and plots for evaluating decoders."""

from sinter_coset.analysis.circuits import toric_memory_circuit
from sinter_coset.analysis.feedback import infidelity, infidelity_factor
from sinter_coset.analysis.fits import CandidateFit, fit_candidates, fit_threshold
from sinter_coset.analysis.latency import cycles_quantile, mean_cycles
from sinter_coset.analysis.plots import (
    plot_error_rates,
    plot_estimates,
    plot_latency,
    plot_latency_breakdown,
    plot_latency_distribution,
)
from sinter_coset.analysis.rates import error_rate, error_ratio
from sinter_coset.analysis.suppression import fit_suppression
from sinter_coset.estimation.intervals import Estimate
from sinter_coset.estimation.rates import estimate_error_rate, estimate_error_ratio
from sinter_coset.estimation.saved_runs import read_estimates
from sinter_coset.estimation.summary import RateEstimate

__all__ = [
    "CandidateFit",
    "Estimate",
    "RateEstimate",
    "cycles_quantile",
    "error_rate",
    "error_ratio",
    "estimate_error_rate",
    "estimate_error_ratio",
    "fit_candidates",
    "fit_suppression",
    "fit_threshold",
    "infidelity",
    "infidelity_factor",
    "mean_cycles",
    "plot_error_rates",
    "plot_estimates",
    "plot_latency",
    "plot_latency_breakdown",
    "plot_latency_distribution",
    "read_estimates",
    "toric_memory_circuit",
]
