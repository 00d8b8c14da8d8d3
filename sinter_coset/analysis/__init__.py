"""Circuits, statistics and plots for evaluating decoders."""

from sinter_coset.analysis.auditing import Audit, audit
from sinter_coset.analysis.circuits import toric_memory_circuit
from sinter_coset.analysis.feedback import infidelity, infidelity_factor
from sinter_coset.analysis.fits import CandidateFit, fit_candidates, fit_threshold
from sinter_coset.analysis.gaps import GapCut, gap_cuts, plot_gap_calibration, plot_post_selection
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
from sinter_coset.fitting.fit import fit_error_model

__all__ = [
    "Audit",
    "CandidateFit",
    "Estimate",
    "GapCut",
    "RateEstimate",
    "audit",
    "cycles_quantile",
    "error_rate",
    "error_ratio",
    "estimate_error_rate",
    "estimate_error_ratio",
    "fit_candidates",
    "fit_error_model",
    "fit_suppression",
    "fit_threshold",
    "gap_cuts",
    "infidelity",
    "infidelity_factor",
    "mean_cycles",
    "plot_error_rates",
    "plot_estimates",
    "plot_gap_calibration",
    "plot_latency",
    "plot_latency_breakdown",
    "plot_latency_distribution",
    "plot_post_selection",
    "read_estimates",
    "toric_memory_circuit",
]
