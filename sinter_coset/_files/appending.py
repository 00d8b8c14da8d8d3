"""The one appender of sinter's CSV. It writes in place, so links, modes and other writers are undisturbed."""

import contextlib
import csv
import io
import itertools
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import sinter

from sinter_coset._files.stats import COLUMNS, COUNTS, Sheet, combined, parse_sheet
from sinter_coset._files.text import decoded
from sinter_coset._support.storage import locked

Saver = Callable[[sinter.TaskStats], object]


@contextlib.contextmanager
def resuming(path: Path | None) -> Iterator[tuple[list[sinter.TaskStats], Saver]]:
    """Gives the statistics already saved, and a function that saves one more row."""
    if path is None:
        yield [], lambda row: None
        return
    with opened_for_appending(path) as file:
        with locked_file(file):
            sheet = _make_appendable(file, path)

        def save(row: sinter.TaskStats) -> None:
            with locked_file(file):
                # Another writer may have died in mid-row.
                if not ends_its_line(file):
                    _make_appendable(file, path)
                write_whole(file, _line(sheet.header, row))

        yield combined(sheet.stats), save


def opened_for_appending(path: Path) -> BinaryIO:
    """Unbuffered, so that a row is one write. A device or a pipe is opened only for writing."""
    path.resolve().parent.mkdir(parents=True, exist_ok=True)
    return open(path, "ab" if path.exists() and not path.is_file() else "a+b", buffering=0)


def locked_file(file: BinaryIO) -> contextlib.AbstractContextManager[object]:
    """The lock is named for the inode, so that every link to the file shares it."""
    return locked(f"csv-{os.fstat(file.fileno()).st_ino}")


def contents(file: BinaryIO) -> bytes:
    if not file.readable():
        return b""
    file.seek(0)
    return file.read()


def ends_its_line(file: BinaryIO) -> bool:
    if not file.readable():
        return True
    file.seek(max(0, file.seek(0, os.SEEK_END) - 1))
    return file.read(1) in (b"\n", b"\r")


def write_whole(file: BinaryIO, text: str) -> None:
    data = text.encode()
    while data:
        data = data[file.write(data) :]


def as_csv(rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def rewrite(file: BinaryIO, path: Path, text: str, reason: str) -> None:
    """Replaces the file's contents, once a copy of them is safely on disk."""
    for number in itertools.count(1):
        backup = path.with_name(f"{path.name}.original{number if number > 1 else ''}")
        with contextlib.suppress(FileExistsError), open(backup, "xb") as copy:
            with contextlib.suppress(OSError):
                shutil.copymode(path, backup)
            copy.write(contents(file))
            copy.flush()
            os.fsync(copy.fileno())
            break
    file.truncate(0)
    write_whole(file, text)
    print(f"Rewrote {path}, because {reason}. The original is kept as {backup}.", file=sys.stderr)


def _make_appendable(file: BinaryIO, path: Path) -> Sheet:
    data = contents(file)
    sheet = parse_sheet(decoded(data, path), path)
    if not data:
        write_whole(file, f"{sinter.CSV_HEADER}\n")
    elif sheet.is_cut_short:
        reason = "its last row was cut short, and is left out"
        rewrite(file, path, as_csv([sheet.header, *sheet.rows]), reason)
    elif not _sinter_reads(data):
        rewrite(file, path, as_csv([sheet.header, *sheet.rows]), "sinter cannot read it as it was saved")
    elif not ends_its_line(file):
        write_whole(file, "\n")
    return sheet


def _sinter_reads(data: bytes) -> bool:
    try:
        sinter.read_stats_from_csv_files(io.StringIO(data.decode(), newline=None))
    except (ValueError, TypeError, AssertionError, csv.Error):
        return False
    return True


def _line(header: list[str], row: sinter.TaskStats) -> str:
    """The row in the file's own order of columns. With no column for them, counts go last, as in sinter."""
    line = f"{row.to_csv_line()}\n"
    if header[: len(COLUMNS)] == COLUMNS:
        return line[:-1] + "," * (len(header) - len(COLUMNS)) + "\n"
    cells = dict(zip(COLUMNS, next(csv.reader(io.StringIO(line), skipinitialspace=True)), strict=True))
    return as_csv([[cells.get(name, "") for name in (header if COUNTS in header else [*header, COUNTS])]])
