"""Print a table of sinter statistics, and draw their latency plots."""

import argparse
import numbers
from pathlib import Path

from sinter_coset._checks import check_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="CSV")
    parser.add_argument(
        "--out", type=Path, default=Path("report"), metavar="DIR", help="for the plots (default: report)"
    )
    parser.add_argument(
        "--clock_mhz", type=float, default=163, help="for infidelity (default: 163, the paper's clock)"
    )
    parser.add_argument(
        "--round_us", type=float, default=1, help="the time of a round, for infidelity (default: 1)"
    )


def run(options: argparse.Namespace) -> int:
    from sinter_coset._files.stats import read_stats
    from sinter_coset.analysis.report import draw_latency, report_lines

    check_number("--clock_mhz", options.clock_mhz, numbers.Real, 1e-6, 1e6)
    check_number("--round_us", options.round_us, numbers.Real, 1e-6, 1e9)
    stats = read_stats(*options.files)
    if not stats:
        raise ValueError("The files hold no statistics yet. Collect some with `sinter collect`.")
    print(
        *report_lines(stats, clock_hz=1e6 * options.clock_mhz, round_seconds=1e-6 * options.round_us),
        sep="\n",
    )
    if options.clock_mhz == 163 and any(stat.custom_counts["cycles"] for stat in stats):
        print("163 MHz is the paper's clock, not one measured for this RTL. Set yours with --clock_mhz.")
    for path in draw_latency(stats, options.out):
        print(f"Drew {path}")
    return 0
