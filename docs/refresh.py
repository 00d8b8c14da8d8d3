"""Rewrites the parts of the pages that are drawn from the results, from `--help` and from docstrings.

Such a part lies between `<!-- KIND: NAME -->` and `<!-- end -->`. A table of results may add a regular
expression after a comma, which picks its rows. The tutorial's notebook is made from its page.
"""

import argparse
import dataclasses
import inspect
import json
import pkgutil
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from benchmarks.cells import shown
from benchmarks.tables import read_table
from sinter_coset.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*MANUAL, *(ROOT / folder / "README.md" for folder in ("benchmarks", "benchmarks/paper", "rtl"))]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in (header, *rows)]
    return "".join([lines[0], "|" + "---|" * len(header) + "\n", *lines[1:]])


def rows_of(name: str, wanted: str = "") -> list[list[str]]:
    rows = ([shown(cell) for cell in row] for row in read_table(name)["rows"])
    return [row for row in rows if re.search(wanted, " ".join(row))]


def cell(name: str, row: str, column: str) -> str:
    return rows_of(name, row)[0][read_table(name)["columns"].index(column)]


def headline() -> str:
    """The README's table takes its cells from the other tables."""
    rows = []
    for name, peer in (
        ("coset_ensemble", "PyMatching"),
        ("coset_ensemble_correlated", "Correlated PyMatching"),
    ):
        found = (cell(f"collection_{name}", "d=7, p=0.003", each) for each in ("Ratio", "Decoding alone"))
        rows.append(["Surface code, d=7, p=0.003", f"`{name}`", peer, *found])
    for title, row in (("Colour code, d=7", "colour_d7_p0.002"), ("Gross code", "bicycle_144_p0.002")):
        speed_up = cell("hypergraph_peers", f"{row} Tesseract", "Time over ours")
        rows.append(
            [f"{title}, p=0.002", "Either", "Tesseract", cell("hypergraph_published", row, "Ratio"), speed_up]
        )
    ratio = cell("fit_recorded", "d5", "Ratio to the tensor network")
    rows.append(
        ["Sycamore data, d=5", "`fit`, then `predict`", "Google's tensor network", ratio, "Not timed"]
    )
    return table(["Code", "Our decoder", "Peer", "Our errors over the peer's", "Speed-up"], rows)


def results(name: str, wanted: str) -> str:
    if name == "headline":
        return headline()
    found = read_table(name)
    return table(found["columns"], rows_of(name, wanted)) + "\nFrom `{command}`, at {commit}.\n".format(
        **found
    )


def options_of(command: str) -> dict[str, str]:
    COMMANDS[command].add_arguments(parser := argparse.ArgumentParser(add_help=False))
    found = {}
    for action in parser._actions:
        name = " ".join(action.option_strings) or action.metavar or action.dest
        choices = f": {', '.join(action.choices)}" if action.choices and name.startswith("-") else ""
        found[f"`{name}`"] = (action.help or "") % vars(action) + choices
    return found


def options(command: str, _: str) -> str:
    """An option that an earlier command has explained is only named."""
    own, rows = options_of(command), []
    for earlier in list(COMMANDS)[: list(COMMANDS).index(command)]:
        if same := [name for name, text in options_of(earlier).items() if own.get(name) == text]:
            rows.append([", ".join(same), f"as for `{earlier}`"])
            own = {name: text for name, text in own.items() if name not in same}
    return table(["Option", "Meaning"], [*own.items(), *rows])


def summary(thing: Any) -> str:
    """Returns a docstring's prose and what it says is returned, on one line."""
    parts = re.split(r"^(\w+):\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    returned = dict(zip(parts[1::2], parts[2::2], strict=True)).get("Returns", "").strip()
    return " ".join(f"{parts[0]} {returned and 'Returns ' + returned[0].lower() + returned[1:]}".split())


def called(name: str, thing: Any) -> str:
    """An argument that is optional, or must be named, ends in an equals sign."""
    if not inspect.isroutine(thing):
        return f"`{name}`"
    given = (each for each in inspect.signature(thing).parameters.values() if each.name != "self")
    words = (
        re.sub(r"[:=].*", "", str(each))
        + "=" * (each.kind is each.KEYWORD_ONLY or each.default is not each.empty)
        for each in given
    )
    return f"`{name}({', '.join(words)})`"


def members(path: str, _: str) -> str:
    owner = pkgutil.resolve_name(path)
    names = getattr(owner, "__all__", None) or [name for name in vars(owner) if not name.startswith("_")]
    things = ((name, getattr(owner, name)) for name in names)
    return table(["Name", "What it is"], ([called(name, thing), summary(thing)] for name, thing in things))


def arguments(path: str, _: str) -> str:
    thing = pkgutil.resolve_name(path)
    section = re.search(r"^(?:Args|Attributes):\n((?: .*\n?)*)", inspect.getdoc(thing) or "", re.MULTILINE)[1]
    defaults = {name: each.default for name, each in inspect.signature(thing).parameters.items()}
    rows = []
    for names, text in re.findall(r"^    (\w[\w, ]*): (.*(?:\n        .*)*)", section, re.MULTILINE):
        default = defaults.get(names)
        is_shown = default not in (None, inspect.Parameter.empty, dataclasses.MISSING)
        rows.append([f"`{names}={default!r}`" if is_shown else f"`{names}`", " ".join(text.split())])
    return table(["Name", "Meaning"], rows)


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


def refreshed(text: str) -> str:
    kinds = {each.__name__: each for each in (results, options, members, arguments)}

    def drawn(found: re.Match[str]) -> str:
        return f"{found[1]}{kinds[found[2]](found[3], found[4] or '')}<!-- end -->"

    return re.sub(rf"(<!-- ({'|'.join(kinds)}): ([\w.]+)(?:, (.*))? -->\n)(?s:.*?)<!-- end -->", drawn, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
    tutorial = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    (ROOT / "docs/tutorial.ipynb").write_text(notebook(tutorial), encoding="utf-8")
