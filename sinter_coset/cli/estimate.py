"""Estimate error rates that are too low to sample, with ScaLERQEC."""

import argparse
import sys
from pathlib import Path

from sinter_coset._files.text import describe, printable
from sinter_coset.cli.task_options import add_task_options, custom_decoders, processes, tasks_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_task_options(parser)
    parser.add_argument(
        "--relative_error", type=float, default=0.1, help="the standard error to reach (default 0.1)"
    )
    parser.add_argument(
        "--max_seconds", type=float, default=600, help="for each task, with earlier runs' (default 600)"
    )
    parser.add_argument("--seed", type=int, help="starts the random numbers")
    parser.add_argument(
        "--save_resume_filepath", type=Path, help="append the runs to this CSV, and count those it holds"
    )
    parser.add_argument("--also_print_results_to_stdout", action="store_true", help="print the rows as well")


def run(options: argparse.Namespace) -> int:
    import sinter

    from sinter_coset._files.appending import as_csv
    from sinter_coset.analysis.report import estimate_lines
    from sinter_coset.estimation.rates import located
    from sinter_coset.estimation.saved_runs import COLUMNS
    from sinter_coset.estimation.tasks import estimate_tasks

    header = [COLUMNS]

    def print_row(cells: dict[str, str]) -> None:
        if options.also_print_results_to_stdout or not options.save_resume_filepath:
            print(as_csv([*header, list(cells.values())]), end="", flush=True)
            header.clear()

    tasks = [
        sinter.Task(
            circuit=task.circuit,
            decoder=name,
            json_metadata=task.json_metadata,
            postselection_mask=task.postselection_mask,
            postselected_observables_mask=task.postselected_observables_mask,
        )
        for task in tasks_of(options)
        for name in options.decoders
    ]
    estimates = estimate_tasks(
        tasks,
        custom_decoders=custom_decoders(options),
        relative_error=options.relative_error,
        max_seconds=options.max_seconds,
        seed=options.seed,
        processes=processes(options),
        path=options.save_resume_filepath,
        shows_progress=not options.quiet,
        on_row=print_row,
    )
    has_warnings = any(each.warnings for each in estimates)
    lines = estimate_lines(estimates) if has_warnings or not options.quiet else []
    for task, estimate in zip(tasks, [] if options.quiet else estimates, strict=False):
        for failure in located(task.circuit, estimate.lightest_failures[:1]):
            lines.append(
                f"The lightest failure of {printable(task.decoder)} on {describe(task.json_metadata)}:"
            )
            lines += [printable(line) for place in failure.locations for line in place.splitlines()]
    for line in lines:
        print(line, file=sys.stderr)
    return 0
