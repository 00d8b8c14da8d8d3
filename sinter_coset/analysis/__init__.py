"""Circuits, statistics and plots for evaluating decoders. All of it works on `sinter.TaskStats`."""

from sinter_coset.analysis.circuits import toric_memory_circuit
from sinter_coset.analysis.feedback import infidelity, infidelity_factor
from sinter_coset.analysis.fits import CandidateFit, fit_candidates, fit_threshold
from sinter_coset.analysis.latency import cycles_quantile, mean_cycles
from sinter_coset.analysis.plots import (
    plot_estimates,
    plot_latency,
    plot_latency_breakdown,
    plot_latency_distribution,
)
from sinter_coset.analysis.rates import Estimate, error_rate, error_ratio

__all__ = [
    "CandidateFit",
    "Estimate",
    "cycles_quantile",
    "error_rate",
    "error_ratio",
    "fit_candidates",
    "fit_threshold",
    "infidelity",
    "infidelity_factor",
    "mean_cycles",
    "plot_estimates",
    "plot_latency",
    "plot_latency_breakdown",
    "plot_latency_distribution",
    "toric_memory_circuit",
]
