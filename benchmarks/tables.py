"""Tables of results. Each file in `results/` holds raw numbers, and the commit and command that made them."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.cells import Cell, shown

RESULTS = Path(__file__).with_name("results")


def read_table(name: str) -> dict[str, Any]:
    return json.loads((RESULTS / f"{name}.json").read_text(encoding="utf-8"))


def write_table(name: str, commit: str, command: str, columns: list[str], rows: list[list[Cell]]) -> None:
    def line(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, default=lambda number: number.item())

    head = f'"commit": {line(commit)},\n"command": {line(command)},\n"columns": {line(columns)}'
    body = ",\n".join(map(line, rows))
    (RESULTS / f"{name}.json").write_text(f'{{\n{head},\n"rows": [\n{body}\n]}}\n', encoding="utf-8")


def _commit() -> str:
    """A plus sign marks code that differs from the commit."""

    def git(*words: str) -> str:
        return subprocess.check_output(["git", *words], cwd=RESULTS.parents[1], text=True).strip()

    changes = git("status", "--porcelain", "--", "sinter_coset", "rtl", "benchmarks", ":!benchmarks/results")
    return git("rev-parse", "--short", "HEAD") + "+" * bool(changes)


def _command() -> str:
    """Files are given by name alone, since their folders differ between machines."""
    return shlex.join(["python", *(Path(word).name or word for word in sys.orig_argv[1:])])


class Table:
    """Prints its rows as they come. With SAVE_RESULTS=1 it also keeps them in `results/`, for the docs."""

    def __init__(self, name: str, *columns: str) -> None:
        self._name, self._columns, self._rows = name, list(columns), []
        self._commit = _commit() if os.environ.get("SAVE_RESULTS") == "1" else None
        print("\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))

    def add(self, *cells: Cell) -> None:
        self._rows.append([cell.item() if hasattr(cell, "item") else cell for cell in cells])
        print("| " + " | ".join(map(shown, self._rows[-1])) + " |", flush=True)
        if self._commit:
            write_table(self._name, self._commit, _command(), self._columns, self._rows)
