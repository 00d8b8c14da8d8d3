"""The one reader of sinter's CSV, however the file was last saved."""

import collections
import csv
import io
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import sinter

from sinter_coset._files.text import read_text

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
COUNTS = "custom_counts"  # Older releases of sinter do not write this column.


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[str]]  # The rows keep users' own columns, and their numbers have decimal points.
    stats: list[sinter.TaskStats]  # Each row has one of these.
    is_cut_short: bool  # The file ends in part of a row, which is not among `rows`.


def read_stats(*paths: Path) -> list[sinter.TaskStats]:
    """Returns one entry for each task, with its rows from all the files added up."""
    return combined([row for path in distinct_files(paths) for row in whole_rows(read_text(path), path)])


def whole_rows(text: str, path: Path) -> list[sinter.TaskStats]:
    sheet = parse_sheet(text, path)
    if sheet.is_cut_short:
        print(f"The last row of {path} was cut short, and is left out.", file=sys.stderr)
    return sheet.stats


def distinct_files(paths: Iterable[Path]) -> list[Path]:
    """Keeps one path for each file, whatever links lead to it."""
    first: dict[object, Path] = {}
    for path in paths:
        status = path.stat() if path.exists() else None
        first.setdefault((status.st_dev, status.st_ino) if status and status.st_ino else path.resolve(), path)
    return list(first.values())


def combined(rows: list[sinter.TaskStats]) -> list[sinter.TaskStats]:
    totals: dict[str, sinter.TaskStats] = {}
    for row in rows:
        totals[row.strong_id] = totals[row.strong_id] + row if row.strong_id in totals else row
    return list(totals.values())


def parse_sheet(text: str, path: Path) -> Sheet:
    try:
        return _parse(text)
    except (ValueError, csv.Error) as error:
        raise ValueError(
            f"{path} is not a whole CSV of sinter's statistics. Mend or remove it. {error}"
        ) from error


def split_cells(text: str) -> tuple[list[str], list[tuple[int, list[str]]], str]:
    """Returns the header, the numbered rows and the separator, less empty rows and repeated headers."""
    first = next((line for line in text.split("\n") if line.strip(" \t,;")), "")
    separator = max(",;\t", key=first.count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    # Excel marks its separator with a first line of "sep=;".
    lines = [(number, row) for number, row in lines if any(row) and row[0] != "sep="]
    header = lines[0][1] if lines else []
    rows = [(number, row) for number, row in lines if row[: len(COLUMNS) - 1] != header[: len(COLUMNS) - 1]]
    return [name.lower() if name.lower() in COLUMNS else name for name in header], rows, separator


def _parse(text: str) -> Sheet:
    header, lines, separator = split_cells(text)
    last_line = text.rpartition("\n")[2]
    if not header or (text == last_line and sinter.CSV_HEADER.startswith(text)):
        return Sheet(COLUMNS, [], [], is_cut_short=bool(header) and text != sinter.CSV_HEADER)
    missing = [name for name in COLUMNS if name not in header and name != COUNTS]
    if missing:
        raise ValueError(f"The first line lacks the columns {', '.join(missing)}.")
    sheet = Sheet(header, [], [], is_cut_short=False)
    for number, row in lines:
        is_unended = bool(last_line.strip(" \t,;")) and number == text.count("\n") + 1
        if separator != "," and header.index("seconds") < len(row):
            row[header.index("seconds")] = row[header.index("seconds")].replace(",", ".")
        try:
            stat = _stat_of(header, row)
        except ValueError as error:
            if is_unended and not _has_last_cell(header, row):
                return sheet._replace(is_cut_short=True)
            raise ValueError(f"Line {number}: {error}") from error
        if is_unended and (last_line.count('"') % 2 or _lost_its_end(sheet, row, stat)):
            return sheet._replace(is_cut_short=True)
        sheet.rows.append(row)
        sheet.stats.append(stat)
    return sheet


def _has_last_cell(header: list[str], row: list[str]) -> bool:
    """Whether a row that cannot be read runs to its end, and so is wrong rather than cut short."""
    try:
        return len(row) >= len(header) and (not row[-1] or isinstance(json.loads(row[-1]), dict))
    except ValueError:
        return False


def _lost_its_end(sheet: Sheet, row: list[str], stat: sinter.TaskStats) -> bool:
    """A last line with no newline and no counts reads as a whole row. The rows before it tell if it is."""
    if stat.custom_counts:
        return False
    if COUNTS in sheet.header[len(row) :] and all(len(other) > len(row) for other in sheet.rows):
        return True
    alike = [other for other in sheet.stats if other.strong_id == stat.strong_id]
    alike = alike or [other for other in sheet.stats if other.decoder == stat.decoder]
    return bool(alike) and all(other.custom_counts for other in alike)


def _stat_of(header: list[str], row: list[str]) -> sinter.TaskStats:
    cells = dict(zip(header, row, strict=False))
    if COUNTS not in header and len(row) > len(header) and row[len(header)].startswith("{"):
        cells[COUNTS] = row[len(header)]

    def read(name: str, parser: Any, kind: str) -> Any:
        if name not in cells:
            raise ValueError(f"it has {len(row)} cells, and none for {name}.")
        try:
            return parser(cells[name])
        except ValueError:
            raise ValueError(f"{name} is {cells[name][:40]!r}, and must be {kind}.") from None

    numbers = {name: read(name, int, "a whole number in plain digits") for name in COLUMNS[:3]}
    counts = read(COUNTS, json.loads, "JSON") if cells.get(COUNTS) else {}
    try:
        return sinter.TaskStats(
            **numbers,
            seconds=read("seconds", float, "a number"),
            decoder=read("decoder", str, "text"),
            strong_id=read("strong_id", str, "text"),
            json_metadata=read("json_metadata", json.loads, "JSON"),
            custom_counts=collections.Counter(dict(counts)),
        )
    except (AssertionError, TypeError) as error:
        raise ValueError(
            "its counts must be whole and not negative, with no more errors and discards than shots."
        ) from error
