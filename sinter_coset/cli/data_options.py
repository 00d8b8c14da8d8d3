"""The flags that name a device's circuit or model, and its files of shots."""

import argparse
import contextlib
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import stim

from sinter_coset._files.shot_files import FORMATS
from sinter_coset._files.stim_files import load_circuit, load_model
from sinter_coset.model.limits import check_size


def add_data_options(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--circuit", type=Path, metavar="FILE", help="a stim circuit")
    source.add_argument("--dem", type=Path, metavar="FILE", help="a detector error model")
    parser.add_argument("--dets", type=Path, metavar="FILE", required=True, help="the detection events")
    parser.add_argument("--dets_format", choices=FORMATS, required=True)
    parser.add_argument("--obs_in", type=Path, metavar="FILE", help="the true observables, if they are known")
    parser.add_argument("--obs_in_format", choices=FORMATS, default="01", help="(default: 01)")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def source_of(options: argparse.Namespace) -> stim.Circuit | stim.DetectorErrorModel:
    source = load_model(options.dem) if options.circuit is None else load_circuit(options.circuit)
    check_size(source)
    return source


@contextlib.contextmanager
def written_whole(path: Path, options: argparse.Namespace) -> Iterator[IO[bytes]]:
    """Opens an output, which takes the place of an earlier file only once the command has succeeded."""
    inputs = filter(None, (options.circuit, options.dem, options.dets, options.obs_in))
    if path.is_file() and any(path.samefile(each) for each in inputs):
        raise ValueError(f"{path} is one of the inputs. Write to another file.")
    # A pipe or a device cannot be replaced, and is written as it is.
    is_plain = path.is_file() or not path.exists()
    path = path.resolve() if is_plain else path
    partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}") if is_plain else path
    try:
        with open(partial, "wb") as file:
            yield file
        if is_plain:
            partial.replace(path)
    finally:
        if is_plain:
            partial.unlink(missing_ok=True)
