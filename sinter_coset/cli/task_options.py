"""The flags of `sinter collect` that name tasks and decoders, with the meaning that they have there."""

import argparse
import importlib
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import stim

from sinter_coset._files.patterns import expanded
from sinter_coset._files.stim_files import load_circuit, load_model
from sinter_coset.model.limits import check_size

if TYPE_CHECKING:
    import sinter


def add_task_options(parser: argparse.ArgumentParser, *, is_audit: bool = False) -> None:
    sources = parser.add_mutually_exclusive_group(required=True)
    sources.add_argument("--circuits", nargs="+", help="stim circuit files")
    if is_audit:
        sources.add_argument("--dem", nargs="+", help="detector error models, such as `fit` writes")
    parser.add_argument("--decoders", nargs="+", required=True, help="built-in or custom names")
    parser.add_argument(
        "--custom_decoders_module_function",
        nargs="+",
        default=(),
        metavar="MODULE:FUNCTION",
        help="functions that return more decoders",
    )
    parser.add_argument(
        "--metadata_func", default="{'path': path}", help="an expression in path and circuit, or auto"
    )
    if not is_audit:
        parser.add_argument(
            "--processes", default="auto", help="local workers (default: one for each usable core)"
        )
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.add_argument(
        "--postselect_detectors_with_non_zero_4th_coord",
        action="store_true",
        help="discard shots that fire such a detector",
    )
    parser.add_argument(
        "--postselected_detectors_predicate",
        default="False",
        help="which detectors discard a shot: an expression in index, metadata and coords",
    )
    if is_audit:
        parser.set_defaults(postselected_observables_predicate="False")
    else:
        parser.add_argument(
            "--postselected_observables_predicate",
            default="False",
            help="which observables discard a shot if mispredicted: an expression in index and metadata",
        )


def processes(options: argparse.Namespace) -> int | None:
    if options.processes == "auto":
        return None
    if not (options.processes.isdecimal() and int(options.processes)):
        raise ValueError(f'--processes must be a positive integer or "auto", not {options.processes!r}.')
    return int(options.processes)


def custom_decoders(options: argparse.Namespace) -> dict[str, Any]:
    decoders = {}
    for entry in options.custom_decoders_module_function:
        module, _, name = entry.partition(":")
        try:
            function = getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError, ValueError) as error:
            raise ValueError(
                f"{entry!r} is not MODULE:FUNCTION for a module on Python's path: {error}"
            ) from error
        decoders.update(function())
    return decoders


def circuits_of(options: argparse.Namespace) -> Iterator[tuple[Any, Any]]:
    """Each circuit, or each model of an audit, with its metadata."""
    for path in expanded(options.circuits or options.dem):
        circuit = (load_circuit if options.circuits else load_model)(Path(path))
        try:
            check_size(circuit)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        yield circuit, metadata_of(options.metadata_func, path, circuit)


def metadata_of(text: str, path: str, circuit: Any) -> Any:
    text = "sinter.comma_separated_key_values(path)" if text == "auto" else text
    return expression("metadata_func", text)(path=path, circuit=circuit)


def expression(flag: str, text: str) -> Callable[..., Any]:
    """As in sinter, these flags are Python that the user writes, and see the modules that sinter's see."""
    import sinter

    modules = {"math": math, "np": np, "os": os, "sinter": sinter, "stim": stim, "sys": sys}
    try:
        code = compile(text.strip(), f"--{flag}", "eval")
    except SyntaxError as error:
        raise ValueError(f"--{flag} is not a Python expression: {error}") from error

    def evaluate(**variables: Any) -> Any:
        try:
            return eval(code, modules | variables)
        except Exception as error:
            raise ValueError(f"--{flag} raised {type(error).__name__}: {error}") from error

    return evaluate


def tasks_of(options: argparse.Namespace) -> Iterator["sinter.Task"]:
    import sinter

    predicate = options.postselected_detectors_predicate
    if options.postselect_detectors_with_non_zero_4th_coord:
        if predicate != "False":
            raise ValueError("Choose detectors by their 4th coordinate or by a predicate, not both.")
        predicate = "len(coords) > 3 and coords[3]"
    has_detector = expression("postselected_detectors_predicate", predicate)
    has_observable = expression(
        "postselected_observables_predicate", options.postselected_observables_predicate
    )
    for circuit, metadata in circuits_of(options):
        located = {} if predicate == "False" else circuit.get_detector_coordinates()
        detectors = [
            has_detector(index=index, metadata=metadata, coords=located[index]) for index in sorted(located)
        ]
        observables = [
            has_observable(index=index, metadata=metadata) for index in range(circuit.num_observables)
        ]
        yield sinter.Task(
            # A task with a model must name a circuit too, which nothing then reads.
            **(
                {"circuit": circuit}
                if options.circuits
                else {"circuit_path": "", "detector_error_model": circuit}
            ),
            json_metadata=metadata,
            postselection_mask=_mask(detectors),
            postselected_observables_mask=_mask(observables),
        )


def _mask(chosen: list[Any]) -> Any:
    return np.packbits(list(map(bool, chosen)), bitorder="little") if any(chosen) else None
