"""Say what is built for each task, and how many of its failures a better search would have avoided."""

import argparse

from sinter_coset._files.text import describe, printable
from sinter_coset.cli.task_options import add_task_options, custom_decoders, tasks_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_task_options(parser, is_audit=True)
    parser.add_argument("--max_failures", type=int, default=100, help="for each task (default 100)")
    parser.add_argument("--max_seconds", type=float, default=60, help="for each task (default 60)")
    parser.add_argument("--seed", type=int, default=0, help="chooses the shots")


def run(options: argparse.Namespace) -> int:
    from sinter_coset.analysis import audit

    custom = custom_decoders(options)
    limits = {"max_failures": options.max_failures, "max_seconds": options.max_seconds, "seed": options.seed}
    for task in tasks_of(options):
        for name in options.decoders:
            found = audit(task, custom.get(name, name), print_progress=not options.quiet, **limits)
            print(f"{printable(name)} on {describe(task.json_metadata)}\n{found}\n", flush=True)
    return 0
