"""Loads stim's files."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import stim

from sinter_coset._files.text import read_text

TEXT_FORMATS, BINARY_FORMATS = ("01", "hits", "dets"), ("b8", "r8", "ptb64")


def load_circuit(path: Path) -> stim.Circuit:
    return _parse(path, stim.Circuit, "circuit")


def load_model(path: Path) -> stim.DetectorErrorModel:
    return _parse(path, stim.DetectorErrorModel, "detector error model")


def _parse(path: Path, parser: Callable[[str], Any], kind: str) -> Any:
    text = read_text(path)
    try:
        parsed = parser(text)
    except (ValueError, IndexError) as error:
        raise ValueError(f"{path} is not a stim {kind}: {error}") from error
    if not len(parsed):
        raise ValueError(f"{path} has no instructions. Pass a file that holds a stim {kind}.")
    return parsed


def load_shots(path: Path, form: str, *, detectors: int, observables: int) -> Any:
    """Returns the packed detection events and the packed observables that follow them in each record."""
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder) / "shots"
        if form in TEXT_FORMATS:
            lines = [line.strip() for line in read_text(path).splitlines()]
            # Only in `hits` is an empty line a shot.
            clean.write_text(
                "".join(f"{line}\n" for line in lines if line or form == "hits"), encoding="utf-8"
            )
        else:
            clean.write_bytes(path.read_bytes())
        try:
            return stim.read_shot_data_file(
                path=clean,
                format=form,
                num_detectors=detectors,
                num_observables=observables,
                bit_packed=True,
                separate_observables=True,
            )
        except (ValueError, IndexError) as error:
            raise ValueError(
                f"{path} does not hold shots of {detectors} detectors and {observables} observables in the "
                f"{form} format. Check the format, and whether observables are appended. stim says: {error}"
            ) from error
