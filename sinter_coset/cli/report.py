"""Print tables of sinter's statistics and of estimates, and draw their plots."""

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
    parser.add_argument(
        "--target_rate",
        type=float,
        default=1e-12,
        help="errors a shot, to find a distance for (default: 1e-12)",
    )


def run(options: argparse.Namespace) -> int:
    from sinter_coset._files.stats import combined, distinct_files, whole_rows
    from sinter_coset._files.text import read_text
    from sinter_coset.analysis.report import draw_plots, estimate_lines, report_lines, suppression_lines
    from sinter_coset.estimation.saved_runs import by_task, estimate_of, holds_estimates, parse_runs

    check_number("--target_rate", options.target_rate, numbers.Real, 1e-300, 0.5)
    check_number("--clock_mhz", options.clock_mhz, numbers.Real, 1e-6, 1e6)
    check_number("--round_us", options.round_us, numbers.Real, 1e-6, 1e9)
    rows, runs = [], []
    for path in distinct_files(options.files):
        text = read_text(path)
        if holds_estimates(text):
            runs += parse_runs(text, path)[0]
        else:
            rows += whole_rows(text, path)
    stats, estimates = combined(rows), [estimate_of(group) for group in by_task(runs).values()]
    if not stats and not estimates:
        raise ValueError("The files hold no statistics yet. Collect some with `sinter collect`.")
    timing = {"clock_hz": 1e6 * options.clock_mhz, "round_seconds": 1e-6 * options.round_us}
    lines = report_lines(stats, **timing) if stats else []
    lines += estimate_lines(estimates) if estimates else []
    print(*lines, *suppression_lines([*stats, *estimates], options.target_rate), sep="\n")
    if options.clock_mhz == 163 and any(stat.custom_counts["cycles"] for stat in stats):
        print("163 MHz is the paper's clock, not one measured for this RTL. Set yours with --clock_mhz.")
    for path in draw_plots(stats, estimates, options.out):
        print(f"Drew {path}")
    return 0
