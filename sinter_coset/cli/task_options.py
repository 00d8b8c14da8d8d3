"""The flags of `sinter collect` that name circuits and decoders, with the meaning that they have there."""

import argparse
import importlib
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import stim

from sinter_coset._files.stim_files import load_circuit
from sinter_coset.model.limits import check_size


def add_task_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--circuits", nargs="+", required=True, help="stim circuit files")
    parser.add_argument("--decoders", nargs="+", required=True, help="built-in or custom names")
    parser.add_argument("--custom_decoders_module_function", nargs="+", default=(), metavar="MODULE:FUNCTION")
    parser.add_argument(
        "--metadata_func", default="{'path': path}", help="an expression in path and circuit, or auto"
    )
    parser.add_argument("--processes", default="auto", help="local workers (default: one a core)")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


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


def circuits_of(options: argparse.Namespace) -> Iterator[tuple[stim.Circuit, Any]]:
    """Each circuit with its metadata."""
    text = options.metadata_func
    metadata_of = expression(
        "metadata_func", "sinter.comma_separated_key_values(path)" if text == "auto" else text
    )
    for path in options.circuits:
        circuit = load_circuit(Path(path))
        try:
            check_size(circuit)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        yield circuit, metadata_of(path=path, circuit=circuit)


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
