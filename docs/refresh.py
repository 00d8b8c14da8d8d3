"""Rewrites the parts of the manual that are drawn from the benchmarks' CSV files, and from `--help`.

A table follows a line such as `<!-- results: NAME, ROWS -->`, where ROWS is an optional regular expression.
"""

import argparse
import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from sinter_coset.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in (header, *rows)]
    return "".join([lines[0], "|" + "---|" * len(header) + "\n", *lines[1:]])


def results(name: str, wanted: str | None) -> str:
    with open(ROOT / f"benchmarks/results/{name}.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return table(header, (row for row in rows if re.search(wanted or "", " ".join(row))))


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
