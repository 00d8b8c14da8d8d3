"""Loads stim's files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import stim

from sinter_coset._files.text import read_text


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
