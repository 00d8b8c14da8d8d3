"""The CSV of estimates, as in docs/estimates.md. It has a row for each run, so it is only appended to."""

import collections
import contextlib
import csv
import dataclasses
import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sinter_coset._files.appending import (
    as_csv,
    contents,
    ends_its_line,
    locked_file,
    opened_for_appending,
    rewrite,
    write_whole,
)
from sinter_coset._files.stats import distinct_files, split_cells
from sinter_coset._files.text import decoded, read_text
from sinter_coset.estimation.intervals import Estimate
from sinter_coset.estimation.old_runs import OldRun, old_run, summarise
from sinter_coset.estimation.summary import Failure, RateEstimate, pooled

VERSION = 3
COLUMNS = [
    "estimate_version",
    "value",
    "low",
    "high",
    "status",
    "decoder",
    "strong_id",
    "json_metadata",
    "json_run",
]


class SavedRun(NamedTuple):
    strong_id: str
    decoder: str
    json_metadata: Any
    seed: int
    number: int
    target: float  # The relative error that was asked for.
    result: RateEstimate | OldRun


def read_estimates(*paths: str | os.PathLike[str]) -> list[RateEstimate]:
    """Reads what `sinter-coset estimate` saved: an estimate for each task, from its runs in all the files."""
    runs = [run for path in distinct_files(map(Path, paths)) for run in parse_runs(read_text(path), path)[0]]
    return [estimate_of(group) for group in by_task(runs).values()]


def holds_estimates(text: str) -> bool:
    return COLUMNS[0] in text.lstrip()[:1000].lower().partition("{")[0]


def by_task(runs: list[SavedRun]) -> dict[str, list[SavedRun]]:
    """A run that was made twice with one seed counts once."""
    groups = collections.defaultdict(list)
    for run in {(run.strong_id, run.seed, run.number): run for run in runs}.values():
        groups[run.strong_id].append(run)
    return groups


def estimate_of(runs: list[SavedRun], target: float | None = None) -> RateEstimate:
    target = target or runs[-1].target
    old, new = (
        [each for *_, each in runs if isinstance(each, OldRun)],
        [each for *_, each in runs if isinstance(each, RateEstimate)],
    )
    parts = [summarise(old, target)] if old else []
    estimate = pooled(parts + new, target) if new else parts[0]
    return dataclasses.replace(estimate, decoder=runs[-1].decoder, json_metadata=runs[-1].json_metadata)


def cells_of(run: SavedRun, so_far: RateEstimate) -> dict[str, str]:
    """Only `json_run` is read back. A spreadsheet cannot round what is inside it."""
    fields = {"seed": run.seed, "number": run.number, "target": run.target, **vars(run.result)}
    del fields["decoder"], fields["json_metadata"]
    numbers = ("" if each is None else f"{each:.4g}" for each in (so_far.value, so_far.low, so_far.high))
    as_json = (
        json.dumps(each, separators=(",", ":"), sort_keys=True) for each in (run.json_metadata, fields)
    )
    return dict(
        zip(
            COLUMNS,
            [str(VERSION), *numbers, so_far.status, run.decoder, run.strong_id, *as_json],
            strict=True,
        )
    )


@contextlib.contextmanager
def resuming_estimates(
    path: Path | None,
) -> Iterator[tuple[list[SavedRun], Callable[[dict[str, str]], None]]]:
    """Gives the runs already saved, and a function that saves one more row."""
    if path is None:
        yield [], lambda cells: None
        return
    with opened_for_appending(path) as file:

        def make_appendable() -> tuple[list[SavedRun], list[str]]:
            data = contents(file)
            text = decoded(data, path)
            (runs, is_cut_short), (header, rows, separator) = parse_runs(text, path), split_cells(text)
            whole = as_csv([header or COLUMNS, *(row for _, row in rows[: len(runs)])])
            if not header:
                write_whole(file, whole)
            elif is_cut_short or separator != "," or b"\0" in data:
                rewrite(file, path, whole, "it was cut short, or is not plain CSV")
            elif not ends_its_line(file):
                write_whole(file, "\n")
            return runs, [name.lower() for name in header or COLUMNS]

        def save(cells: dict[str, str]) -> None:
            with locked_file(file):
                if not ends_its_line(file):
                    make_appendable()
                write_whole(file, as_csv([[cells.get(name, "") for name in header]]))

        with locked_file(file):
            runs, header = make_appendable()
        yield runs, save


def parse_runs(text: str, path: Path) -> tuple[list[SavedRun], bool]:
    """Also returns whether the text ends in part of a row, which is left out."""
    try:
        header, rows, _ = split_cells(text)
    except csv.Error as error:
        raise ValueError(f"{path} is not a CSV of estimates: {error}") from error
    header = [name.lower() for name in header]
    if header and not set(header) >= set(COLUMNS):
        raise ValueError(
            f"{path} is not a CSV of estimates. They need a file of their own, apart from sinter's."
        )
    runs: list[SavedRun] = []
    whole_lines = text.count("\n")
    for number, row in rows:
        cells = dict(zip(header, row, strict=False))
        version = cells.get(COLUMNS[0], "")
        if version.isdecimal() and int(version) > VERSION:
            raise ValueError(
                f"{path} has estimates of version {version}, and this release reads {VERSION}. "
                "Upgrade sinter-coset."
            )
        try:
            if number > whole_lines and text.rpartition("\n")[2].count('"') % 2:
                raise ValueError("its last quotation is open")
            runs.append(_run_of(cells))
        except (ValueError, KeyError, TypeError) as error:
            if number <= whole_lines:
                raise ValueError(
                    f"{path}, line {number}, is damaged. Mend or remove that line. {error!r}"
                ) from error
            print(f"The last row of {path} was cut short, and is left out.", file=sys.stderr)
            return runs, True
    return runs, False


def _run_of(cells: dict[str, str]) -> SavedRun:
    fields = json.loads(cells["json_run"])
    seed, number, target = int(fields["seed"]), int(fields["number"]), float(fields["target"])
    result = old_run(fields) if "notes" in fields else _new_run(fields)
    if not all(0 <= each < math.inf for each in (result.value or 0, result.seconds, result.high)):
        raise ValueError("its rates and seconds must be finite and not negative")
    return SavedRun(
        cells["strong_id"], cells["decoder"], json.loads(cells["json_metadata"]), seed, number, target, result
    )


def _new_run(fields: dict[str, Any]) -> RateEstimate:
    numbers = {
        name: float(fields[name]) for name in ("low", "high", "relative_error", "seconds", "floor_bound")
    }
    failures = (Failure(chance, tuple(faults)) for chance, faults, _ in fields["lightest_failures"])
    return RateEstimate(
        value=fields["value"],
        status=str(fields["status"]),
        warnings=tuple(map(str, fields["warnings"])),
        runs=int(fields["runs"]),
        lightest_failures=tuple(failures),
        kept=Estimate(*fields["kept"]),
        **numbers,  # type: ignore[arg-type]
    )
