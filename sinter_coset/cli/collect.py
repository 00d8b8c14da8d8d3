"""Collect statistics as `sinter collect` does, on a Dask cluster."""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from sinter_coset._files.patterns import expanded
from sinter_coset.cli.task_options import add_task_options, custom_decoders, expression, processes, tasks_of

if TYPE_CHECKING:
    pass

# These go to `collect` under the same names.
_PASSED_ON = {
    "max_shots": (int, "stop a task after this many shots"),
    "max_errors": (int, "stop a task after this many errors"),
    "max_batch_seconds": (float, "how long a worker samples before it reports (default 3)"),
    "max_batch_size": (int, "the most shots in one call to a decoder (default 1024)"),
    "save_resume_filepath": (str, "append the results to this CSV, and count what it holds already"),
    "custom_error_count_key": (str, "the custom count that --max_errors applies to"),
}
_COUNTS = {
    "count_detection_events": "count the detectors that fire",
    "count_observable_error_combos": "count each set of observables that fail together",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_task_options(parser)
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="join this Dask scheduler, and start no local cluster"
    )
    parser.add_argument("--allowed_cpu_affinity_ids", nargs="+", help="the CPUs that local workers may use")
    for name, (kind, text) in _PASSED_ON.items():
        parser.add_argument(f"--{name}", type=kind, help=text)
    parser.add_argument("--start_batch_size", type=int, help="accepted and ignored: batches size themselves")
    parser.add_argument(
        "--existing_data_filepaths", nargs="*", default=(), help="CSV files that count toward the limits"
    )
    for name, text in (*_COUNTS.items(), ("also_print_results_to_stdout", "print the rows as well")):
        parser.add_argument(f"--{name}", action="store_true", help=text)


def run(options: argparse.Namespace) -> int:
    import sinter

    from sinter_coset.cluster import collect

    header = [sinter.CSV_HEADER]

    def print_rows(progress: sinter.Progress) -> None:
        for row in progress.new_stats:
            print(*header, row.to_csv_line(), sep="\n", flush=True)
            header.clear()

    collect(
        tasks=tasks_of(options),
        client=options.scheduler,
        num_workers=processes(options),
        allowed_cpu_affinity_ids=_cpu_ids(options.allowed_cpu_affinity_ids),
        decoders=options.decoders,
        custom_decoders=custom_decoders(options),
        existing_data_filepaths=expanded(options.existing_data_filepaths) or (),
        print_progress=not options.quiet,
        progress_callback=print_rows
        if options.also_print_results_to_stdout or not options.save_resume_filepath
        else None,
        **{name: getattr(options, name) for name in (*_PASSED_ON, *_COUNTS)},
    )
    return 0


def _cpu_ids(expressions: list[str] | None) -> list[int] | None:
    if expressions is None:
        return None
    values = [expression("allowed_cpu_affinity_ids", text)() for text in expressions]
    ids = [each for value in values for each in (value if isinstance(value, Iterable) else [value])]
    if not all(isinstance(each, int) for each in ids):
        raise ValueError("--allowed_cpu_affinity_ids takes integers, or expressions such as range(4).")
    return ids
