"""The estimator: how often it holds a known rate, and our rate against matching's."""

import argparse
import re

import numpy as np

from benchmarks import cells
from benchmarks.harness import rotated
from benchmarks.known_rates import KNOWN
from benchmarks.tables import Table
from sinter_coset.analysis import estimate_error_rate, estimate_error_ratio, fit_suppression, plot_error_rates


def bracket(estimate) -> cells.Cell:
    return cells.interval(estimate.value, estimate.low, estimate.high)


def coverage(options: argparse.Namespace) -> None:
    table = Table(
        "coverage", "Circuit", "True rate", "Intervals that hold it", "Mean estimate over it", "Seconds each"
    )
    for name, make in KNOWN.items():
        if not re.search(options.cases, name):
            continue
        circuit, decoder, rate = make()
        found = [
            estimate_error_rate(circuit, decoder, seed=seed, max_seconds=options.seconds)
            for seed in range(options.seeds)
        ]
        held = sum(each.low * 0.999 <= rate <= each.high * 1.001 for each in found)
        means = np.mean([((each.value or 0) / rate, each.seconds) for each in found], axis=0)
        table.add(name, float(rate), cells.out_of(held, len(found)), *means)


def ratios(options: argparse.Namespace) -> None:
    from matplotlib.figure import Figure

    table = Table(
        "estimate_ratios", "Rotated X, p=0.001", "`coset_ensemble`", "`pymatching`", "Ratio", "Status"
    )
    distances = {}
    for d in options.distances:
        found = estimate_error_ratio(
            rotated(d, 0.001), relative_error=0.1, max_seconds=options.seconds, seed=d
        )
        table.add(f"d={d}", *map(bracket, (found.rate, found.reference_rate, found)), found.status)
        distances |= {found.rate: d, found.reference_rate: d}
    ax = Figure(figsize=(7, 4.5), layout="constrained").subplots()
    plot_error_rates(ax=ax, estimates=distances, x_func=distances.get)
    ax.set(xlabel="Distance", xticks=options.distances, title="Rotated surface code, d rounds, p=0.001")
    ax.legend()
    ax.figure.savefig(options.out, dpi=100)
    ours = fit_suppression([each for each in distances if each.decoder != "pymatching"], d_func=distances.get)
    print(f"\nLambda: {cells.shown(bracket(ours.factor))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["coverage", "ratios"])
    parser.add_argument("--cases", default="", help="a pattern that picks among the known rates")
    parser.add_argument("--seeds", type=int, default=10, help="for each known rate")
    parser.add_argument("--distances", type=int, nargs="+", default=range(3, 23, 2), help="for the ratios")
    parser.add_argument("--seconds", type=float, default=600, help="the most for each estimate")
    parser.add_argument("--out", default="rates.png", help="the ratios' plot")
    options = parser.parse_args()
    {"coverage": coverage, "ratios": ratios}[options.table](options)
