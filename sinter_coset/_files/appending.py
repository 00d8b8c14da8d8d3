"""The CSV that a run appends to, and that it or sinter resumes from."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import sinter

from sinter_coset._files.stats import parse_stats
from sinter_coset._files.text import read_text


@contextlib.contextmanager
def resuming(
    path: Path | None,
) -> Iterator[tuple[list[sinter.TaskStats], Callable[[sinter.TaskStats], object]]]:
    """Gives the statistics already saved, and a function that saves one more row."""
    if path is None:
        yield [], lambda row: None
        return
    saved = _make_appendable(path)
    # Unbuffered, so that a row is one write and a killed driver leaves whole rows.
    with open(path, "ab", buffering=0) as file:
        yield saved, lambda row: file.write(f"{row.to_csv_line()}\n".encode())


def _make_appendable(path: Path) -> list[sinter.TaskStats]:
    text = read_text(path) if path.exists() else ""
    try:
        saved = parse_stats(text, path)
    except ValueError:
        if text.endswith("\n") or "\n" not in text:
            raise
        saved = parse_stats(text.rpartition("\n")[0], path)
        print(f"The last row of {path} was cut short, and is left out.", file=sys.stderr)
    else:
        if (
            text.startswith(sinter.CSV_HEADER + "\n")
            and text.endswith("\n")
            and path.read_bytes() == text.encode()
        ):
            return saved
    rewritten = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    lines = [sinter.CSV_HEADER, *(row.to_csv_line() for row in saved)]
    rewritten.write_bytes("".join(f"{line}\n" for line in lines).encode())
    rewritten.replace(path.resolve())
    return saved
