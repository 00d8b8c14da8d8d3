"""Rewrites the parts of the manual that are drawn from the benchmarks' CSV files, and from `--help`.

A table follows a line such as `<!-- results: NAME, ROWS -->`, where ROWS is an optional regular expression.
The tutorial's notebook is made from its page.
"""

import argparse
import csv
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from sinter_coset.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in (header, *rows)]
    return "".join([lines[0], "|" + "---|" * len(header) + "\n", *lines[1:]])


def rows_of(name: str) -> list[list[str]]:
    with open(ROOT / f"benchmarks/results/{name}.csv", newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def cell(name: str, row: str, column: str) -> str:
    header, *rows = rows_of(name)
    return next(each for each in rows if row in " ".join(each))[header.index(column)]


def headline() -> str:
    """The README's table takes its cells from the other tables."""
    rows = []
    for name, peer in (
        ("coset_ensemble", "PyMatching"),
        ("coset_ensemble_correlated", "Correlated PyMatching"),
    ):
        found = (cell(f"collection_{name}", "d=7, p=0.003", column) for column in ("Ratio", "Whole job"))
        rows.append(["Surface code, d=7, p=0.003", f"`{name}_fast`", peer, *found])
    for title, row in (
        ("Colour code, d=7", "colour_d7_p0.002"),
        ("Bicycle code [[72,12,6]]", "bicycle_72_p0.002"),
    ):
        speed_up = cell("hypergraph_peers", f"{row} Tesseract", "Time over ours").partition(".")[0] + "x"
        rows.append(
            [f"{title}, p=0.002", "Either", "Tesseract", cell("hypergraph_published", row, "Ratio"), speed_up]
        )
    erased = (cell("heralds", "d=5, p=0.005", column) for column in ("Ratio", "Speed-up"))
    rows.append(
        ["Surface code with erasures, d=5", "Correlated", "PyMatching, rebuilt for each shot", *erased]
    )
    ratio = cell("fit_recorded", "d5", "Ratio to the tensor network")
    rows.append(
        [
            "Google's Sycamore data, d=5",
            "`fit`, then `predict`",
            "Google's tensor network",
            ratio,
            "Not timed",
        ]
    )
    return table(["Code", "Our decoder", "Peer", "Our errors over the peer's", "Speed-up"], rows)


def results(name: str, wanted: str | None) -> str:
    if name == "headline":
        return headline()
    header, *rows = rows_of(name)
    return table(header, (row for row in rows if re.search(wanted or "", " ".join(row))))


def notebook(text: str) -> str:
    cells = []
    for index, part in enumerate(re.split(r"```(?:python)?\n", text)):
        code = {"cell_type": "code", "execution_count": None, "outputs": []}
        kind = code if index % 2 else {"cell_type": "markdown"}
        cells.append(
            kind | {"id": str(index), "metadata": {}, "source": part.strip().splitlines(keepends=True)}
        )
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    fields = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(fields, indent=1) + "\n"


def options(command: str) -> str:
    COMMANDS[command].add_arguments(parser := argparse.ArgumentParser(add_help=False))
    rows = []
    for action in parser._actions:
        value = "|".join(action.choices) if action.choices else action.metavar or action.dest.upper()
        value = "" if action.nargs == 0 else f"{value}{'...' * (action.nargs in ('+', '*'))}"
        words = " ".join([*action.option_strings, value]).strip()
        rows.append([f"`{words}`", (action.help or "") % vars(action)])
    return table(["Option", "Meaning"], rows)


def refreshed(text: str) -> str:
    def drawn(found: re.Match[str]) -> str:
        return found[1] + (results(found[3], found[4]) if found[2] == "results" else options(found[3]))

    return re.sub(r"(<!-- (results|options): (\w+)(?:, (.*))? -->\n)(?:\|.*\n)*", drawn, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
    tutorial = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    (ROOT / "docs/tutorial.ipynb").write_text(notebook(tutorial), encoding="utf-8")
