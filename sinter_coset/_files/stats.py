"""Reads sinter's CSV files, however they were last saved."""

import csv
import io
from pathlib import Path

import sinter

from sinter_coset._files.text import read_text

_COLUMNS = {"shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata"}


def read_stats(*paths: Path) -> list[sinter.TaskStats]:
    """Returns one entry for each task, with its rows from all the files added up."""
    return combined([row for path in paths for row in parse_stats(read_text(path), path)])


def parse_stats(text: str, path: Path) -> list[sinter.TaskStats]:
    try:
        return sinter.read_stats_from_csv_files(io.StringIO(normalised(text)))
    except (ValueError, TypeError, AssertionError, csv.Error) as error:
        raise ValueError(
            f"{path} is not a whole CSV of sinter's statistics. Mend or remove it. {error}"
        ) from error


def normalised(text: str) -> str:
    """Undoes what spreadsheets and `cat` do: other separators, empty rows, and repeated headers."""
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    if not lines:
        return sinter.CSV_HEADER + "\n"
    separator = max(",;\t", key=lines[0].count)
    header, *rows = (
        [cell.strip() for cell in row]
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    )
    rows, header = [row for row in rows if row != header], [name.lower() for name in header]
    if not set(header) >= _COLUMNS:
        raise ValueError(f"The first line lacks the columns {', '.join(sorted(_COLUMNS - set(header)))}.")
    for number, row in enumerate(rows, 1):
        if len(row) < len(header) or any(row[len(header) :]):
            raise ValueError(f"Row {number} has {len(row)} cells, and the header has {len(header)}.")
    clean = io.StringIO()
    csv.writer(clean, lineterminator="\n").writerows([header, *(row[: len(header)] for row in rows)])
    return clean.getvalue()


def combined(rows: list[sinter.TaskStats]) -> list[sinter.TaskStats]:
    totals: dict[str, sinter.TaskStats] = {}
    for row in rows:
        totals[row.strong_id] = totals[row.strong_id] + row if row.strong_id in totals else row
    return list(totals.values())
