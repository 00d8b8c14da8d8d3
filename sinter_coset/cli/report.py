"""Print tables of sinter's statistics and of estimates, and draw their plots."""

import argparse
import numbers
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sinter_coset._support.checks import check_number
from sinter_coset.cli.task_options import expression


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="CSV", help="sinter's statistics, or estimates"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("report"), metavar="DIR", help="for the plots (default: report)"
    )
    parser.add_argument("--clock_mhz", type=float, help="your design's clock, for infidelity")
    parser.add_argument(
        "--round_us", type=float, default=1, help="the time of a round, for infidelity (default: 1)"
    )
    parser.add_argument(
        "--target_rate",
        type=float,
        default=1e-12,
        help="errors a round to find a distance for, and errors a kept shot to find a cut on the gap for "
        "(default: 1e-12)",
    )
    parser.add_argument(
        "--filter_func",
        default="True",
        help="which tasks to keep: an expression in decoder, metadata, m, strong_id and stat",
    )
    parser.add_argument(
        "--group_func",
        help="a task's curve, in the same terms (default: what does not follow from the distance)",
    )


def run(options: argparse.Namespace) -> int:
    from sinter_coset._files.patterns import expanded
    from sinter_coset._files.stats import combined, distinct_files, whole_rows
    from sinter_coset._files.text import read_text
    from sinter_coset.analysis.curves import curves_of
    from sinter_coset.analysis.figures import draw_plots
    from sinter_coset.analysis.report import cut_lines, estimate_lines, observable_lines, report_lines
    from sinter_coset.analysis.scaling import decay_lines, suppression_lines
    from sinter_coset.estimation.saved_runs import by_task, estimate_of, holds_estimates, parse_runs

    check_number("--target_rate", options.target_rate, numbers.Real, 1e-300, 0.5)
    if options.clock_mhz is not None:
        check_number("--clock_mhz", options.clock_mhz, numbers.Real, 1e-6, 1e6)
    check_number("--round_us", options.round_us, numbers.Real, 1e-6, 1e9)
    rows, runs = [], []
    for path in distinct_files(map(Path, expanded(options.files))):
        text = read_text(path)
        if holds_estimates(text):
            runs += parse_runs(text, path)[0]
        else:
            rows += whole_rows(text, path)
    stats, estimates = combined(rows), [estimate_of(group) for group in by_task(runs).values()]
    if not stats and not estimates:
        raise ValueError("The files hold no statistics yet. Collect some with `sinter collect`.")
    is_kept = _of_a_task("filter_func", options.filter_func)
    stats, estimates = list(filter(is_kept, stats)), list(filter(is_kept, estimates))
    if not stats and not estimates:
        raise ValueError("--filter_func keeps none of the statistics. Loosen it.")
    curves = curves_of(
        [*stats, *estimates], options.group_func and _of_a_task("group_func", options.group_func)
    )
    timing = {
        "clock_hz": options.clock_mhz and 1e6 * options.clock_mhz,
        "round_seconds": 1e-6 * options.round_us,
    }
    lines = report_lines(stats, **timing) if stats else []
    lines += estimate_lines(estimates) if estimates else []
    lines += (
        observable_lines(stats) + cut_lines(stats, options.target_rate) + decay_lines([*stats, *estimates])
    )
    print(*lines, *suppression_lines(curves, options.target_rate), sep="\n")
    for line in draw_plots(stats, curves.curves, options.out):
        print(line)
    return 0


class _Fields:
    """As in `sinter plot`, m.key is the metadata's value, or None."""

    def __init__(self, metadata: Any) -> None:
        self.__dict__.update(metadata if isinstance(metadata, dict) else {})

    def __getattr__(self, name: str) -> None:
        return None


def _of_a_task(flag: str, text: str) -> Callable[[Any], Any]:
    evaluate = expression(flag, text)
    return lambda stat: evaluate(
        stat=stat,
        decoder=stat.decoder,
        metadata=stat.json_metadata,
        m=_Fields(stat.json_metadata),
        strong_id=getattr(stat, "strong_id", ""),
    )
