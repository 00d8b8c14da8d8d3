"""Collect statistics as `sinter collect` does, on a Dask cluster."""

import argparse
import importlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sinter_coset.cli.inputs import load_circuit

if TYPE_CHECKING:
    import sinter

# These go to `collect` under the same names.
_PASSED_ON = {
    "max_shots": (int, "stop a task after this many shots"),
    "max_errors": (int, "stop a task after this many errors"),
    "max_batch_seconds": (float, "how long a worker samples before it reports (default 3)"),
    "max_batch_size": (int, "the most shots in one call to a decoder (default 1024)"),
    "save_resume_filepath": (str, "append the results to this CSV, and count what it holds already"),
    "custom_error_count_key": (str, "the custom count that --max_errors applies to"),
}
_COUNTS = ("count_detection_events", "count_observable_error_combos")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--circuits", nargs="+", required=True, help="stim circuit files")
    parser.add_argument("--decoders", nargs="+", required=True, help="names of decoders or samplers")
    parser.add_argument("--custom_decoders_module_function", nargs="+", default=(), metavar="MODULE:FUNCTION")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="join this Dask scheduler, and start no local cluster"
    )
    parser.add_argument(
        "--processes", default="auto", help="workers in the local cluster (default: one a core)"
    )
    for name, (kind, text) in _PASSED_ON.items():
        parser.add_argument(f"--{name}", type=kind, help=text)
    parser.add_argument("--start_batch_size", type=int, help="accepted and ignored: batches size themselves")
    parser.add_argument(
        "--existing_data_filepaths", nargs="*", default=(), help="CSV files that count toward the limits"
    )
    parser.add_argument(
        "--metadata_func", default="{'path': path}", help="an expression in path and circuit, or auto"
    )
    detectors = parser.add_mutually_exclusive_group()
    detectors.add_argument("--postselect_detectors_with_non_zero_4th_coord", action="store_true")
    detectors.add_argument(
        "--postselected_detectors_predicate", default="False", help="in index, metadata and coords"
    )
    parser.add_argument("--postselected_observables_predicate", default="False", help="in index and metadata")
    for name in (*_COUNTS, "also_print_results_to_stdout", "quiet"):
        parser.add_argument(f"--{name}", action="store_true")


def run(options: argparse.Namespace) -> int:
    import sinter

    from sinter_coset.cluster import collect

    if options.processes != "auto" and not (options.processes.isdecimal() and int(options.processes)):
        raise ValueError(f'--processes must be a positive integer or "auto", not {options.processes!r}.')
    header = [sinter.CSV_HEADER]

    def print_rows(progress: sinter.Progress) -> None:
        for row in progress.new_stats:
            print(*header, row.to_csv_line(), sep="\n", flush=True)
            header.clear()

    collect(
        tasks=_tasks(options),
        client=options.scheduler,
        num_workers=None if options.processes == "auto" else int(options.processes),
        decoders=options.decoders,
        custom_decoders=_custom_decoders(options.custom_decoders_module_function),
        existing_data_filepaths=options.existing_data_filepaths,
        print_progress=not options.quiet,
        progress_callback=print_rows
        if options.also_print_results_to_stdout or not options.save_resume_filepath
        else None,
        **{name: getattr(options, name) for name in (*_PASSED_ON, *_COUNTS)},
    )
    return 0


def _custom_decoders(entries: list[str]) -> dict[str, Any]:
    decoders = {}
    for entry in entries:
        module, _, name = entry.partition(":")
        try:
            function = getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError, ValueError) as error:
            raise ValueError(
                f"{entry!r} is not MODULE:FUNCTION for a module on Python's path: {error}"
            ) from error
        decoders.update(function())
    return decoders


def _tasks(options: argparse.Namespace) -> Iterator["sinter.Task"]:
    import sinter

    if options.metadata_func == "auto":
        options.metadata_func = "sinter.comma_separated_key_values(path)"
    if options.postselect_detectors_with_non_zero_4th_coord:
        options.postselected_detectors_predicate = "len(coords) > 3 and coords[3]"
    metadata_of = _expression(options, "metadata_func")
    has_detector, has_observable = (
        _expression(options, f"postselected_{kind}_predicate") for kind in ("detectors", "observables")
    )
    for path in options.circuits:
        circuit = load_circuit(Path(path))
        metadata = metadata_of(path=path, circuit=circuit)
        located = (
            {} if options.postselected_detectors_predicate == "False" else circuit.get_detector_coordinates()
        )
        detectors = [
            has_detector(index=index, metadata=metadata, coords=tuple(located[index]))
            for index in sorted(located)
        ]
        observables = [
            has_observable(index=index, metadata=metadata) for index in range(circuit.num_observables)
        ]
        yield sinter.Task(
            circuit=circuit,
            json_metadata=metadata,
            postselection_mask=_mask(detectors),
            postselected_observables_mask=_mask(observables),
        )


def _mask(chosen: list[Any]) -> Any:
    return np.packbits(list(map(bool, chosen)), bitorder="little") if any(chosen) else None


def _expression(options: argparse.Namespace, name: str) -> Callable[..., Any]:
    """As in sinter, these flags are Python that the user writes."""
    import sinter

    try:
        code = compile(getattr(options, name).strip(), f"--{name}", "eval")
    except SyntaxError as error:
        raise ValueError(f"--{name} is not a Python expression: {error}") from error

    def evaluate(**variables: Any) -> Any:
        try:
            return eval(code, {"sinter": sinter, **variables})
        except Exception as error:
            raise ValueError(f"--{name} raised {type(error).__name__}: {error}") from error

    return evaluate
