import collections
import concurrent.futures
import csv
import io
import os
import stat
import threading

import pytest
import sinter

from sinter_coset._files.appending import resuming
from sinter_coset._files.stats import read_stats

ROW = sinter.TaskStats(
    strong_id="ab",
    decoder="x",
    json_metadata={"d": 3, "é": "a,b"},
    shots=100,
    seconds=1.5,
    custom_counts=collections.Counter(cycles=900),
)
HEADER, LINE = sinter.CSV_HEADER, ROW.to_csv_line()
CELLS = [[cell.strip() for cell in row] for row in csv.reader([HEADER, LINE])]
OLD_HEADER, OLD_LINE = HEADER.removesuffix(",custom_counts"), LINE[: LINE.index(',"{""cycles')]


def sheet(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


NOTED = [["Notes", *CELLS[0]], ["two\n\nlines", *CELLS[1]]]
SINTER_READS = {
    "plain": f"{HEADER}\n{LINE}\n".encode(),
    "CRLF": f"{HEADER}\r\n{LINE}\r\n".encode(),
    "no last newline": f"{HEADER}\n{LINE}".encode(),
    "a last column of notes": f"{HEADER},notes\n{LINE},mine\n".encode(),
    "a first column of notes": sheet(NOTED).encode(),
    "columns reversed": sheet([row[::-1] for row in CELLS]).encode(),
    "an old header": f"{OLD_HEADER}\n{LINE}\n".encode(),
}
SINTER_REFUSES = {
    "BOM": sheet([[*row[1:], row[0]] for row in NOTED]).encode("utf-8-sig"),
    "UTF-16": sheet(NOTED).encode("utf-16"),
    "decimal commas": sheet(NOTED, ";").replace("1.50", "1,50").encode(),
    "sep": ("sep=;\n" + sheet(NOTED, ";")).encode(),
    "two headers": sheet([NOTED[0], *NOTED]).encode(),
    "cut short": (sheet(NOTED) + "note,100,0").encode(),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "stats.csv"


def append(path):
    with resuming(path) as (saved, save):
        save(ROW)
    return saved


@pytest.mark.parametrize("form", SINTER_READS)
def test_what_sinter_reads_is_appended_to_in_place(form, path):
    path.write_bytes(SINTER_READS[form])
    assert append(path) == [ROW]
    assert path.read_bytes().startswith(SINTER_READS[form])
    assert read_stats(path) == [ROW + ROW]
    assert sinter.read_stats_from_csv_files(path)[0].shots == 200
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("form", SINTER_REFUSES)
@pytest.mark.unix
def test_a_rewrite_keeps_the_original_the_notes_the_mode_and_the_links(form, path, capsys):
    target, earlier = path.with_name("target"), path.with_name("stats.csv.original")
    target.write_bytes(SINTER_REFUSES[form])
    target.chmod(0o640)
    earlier.write_text("earlier")
    path.symlink_to(target)
    with open(target, "a") as other:
        assert append(path) == [ROW]
        other.write(sheet(list(csv.reader(io.StringIO(target.read_text())))[1:2]))
    assert sinter.read_stats_from_csv_files(path) == [ROW + ROW + ROW]
    assert "Notes" in target.read_text() and target.read_text().count("two\n\nlines") == 2
    assert path.is_symlink() and stat.S_IMODE(target.stat().st_mode) == 0o640
    assert earlier.read_text() == "earlier"
    assert path.with_name("stats.csv.original2").read_bytes() == SINTER_REFUSES[form]
    assert "stats.csv.original2" in capsys.readouterr().err


def test_a_row_cut_anywhere_is_left_out(path):
    for length in range(len(LINE) - len(LINE.lstrip()) + 1, len(LINE)):
        path.write_text(f"{HEADER}\n{LINE}\n{LINE[:length]}")
        assert read_stats(path) == append(path) == [ROW], LINE[:length]
        assert sinter.read_stats_from_csv_files(path) == [ROW + ROW]
    for length in range(len(HEADER) + 1):
        path.write_text(HEADER[:length])
        assert append(path) == []
        assert sinter.read_stats_from_csv_files(path) == [ROW]


@pytest.mark.parametrize(
    "text", [f"{HEADER}\n{OLD_LINE},", f"{OLD_HEADER}\n{OLD_LINE}", f"{HEADER}\n{OLD_LINE}\n"]
)
def test_a_whole_row_with_no_counts_is_kept(text, path):
    path.write_text(text)
    assert [row.shots for row in append(path)] == [100]
    assert sinter.read_stats_from_csv_files(path)[0].shots == 200


def test_a_writer_that_dies_in_mid_row_spoils_nothing(path):
    with resuming(path) as (_, save):
        save(ROW)
        with open(path, "a") as other:
            other.write(LINE[:50])
        save(ROW)
    assert sinter.read_stats_from_csv_files(path) == [ROW + ROW]


@pytest.mark.parametrize("ending", ["", "\n"])
@pytest.mark.parametrize(("shots", "message"), [("1E+11", "Line 2: shots is '1E.11'"), ("-1", "negative")])
def test_a_bad_cell_is_named_and_the_file_is_left_alone(shots, message, ending, path):
    text = f"{HEADER}\n{LINE.replace('100', shots)}{ending}"
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        append(path)
    assert path.read_text() == text


def test_writers_that_start_together_on_a_new_folder_lose_nothing(tmp_path):
    barrier = threading.Barrier(6)
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        for path in (tmp_path / str(attempt) / "deep" / "stats.csv" for attempt in range(20)):
            list(pool.map(lambda path: (barrier.wait(), append(path)), [path] * 6))
            assert path.read_text() == f"{HEADER}\n" + f"{LINE}\n" * 6


@pytest.mark.unix
def test_a_pipe_is_written_to_and_stays_a_pipe(path):
    os.mkfifo(path)
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        received = pool.submit(path.read_text)
        assert append(path) == []
        assert received.result() == f"{HEADER}\n{LINE}\n"
    assert path.is_fifo()


@pytest.mark.unix
def test_a_file_under_several_paths_counts_once(path):
    append(path)
    path.with_name("soft").symlink_to(path)
    path.with_name("hard").hardlink_to(path)
    assert read_stats(*path.parent.iterdir(), path.parent / ".." / path.parent.name / path.name) == [ROW]
