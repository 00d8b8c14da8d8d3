import collections
import csv
import dataclasses
import io
import re
from pathlib import Path

import pytest
import sinter

from sinter_coset.analysis import fit_suppression
from sinter_coset.cli.main import main
from tests.analysis.statistics import stat

TIMED = stat(1000, 20, {"d": 3, "note": "$\\oops{$"}, "hw", cycles=[10] * 970 + [15] * 30)
MATCHING = stat(2000, 20, TIMED.json_metadata, "pymatching")


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, encoding="utf-8", code=0, flags=()):
        Path("stats.csv").write_text(text, encoding=encoding)
        assert main(["report", "stats.csv", *flags]) == code
        return "".join(capsys.readouterr())

    return run


def as_csv(*stats):
    return "\n".join([sinter.CSV_HEADER, *(row.to_csv_line() for row in stats), ""])


def test_everything_is_reported(report):
    row = report(as_csv(TIMED, MATCHING), flags=["--clock_mhz", "163"]).splitlines()[1].split()
    assert {"2.00e-02", "2.00", "10.2", "10", "15", "1.35e-02"} <= set(row)
    assert {path.stem for path in Path("report").iterdir()} == {"latency", "distribution", "breakdown"}


def test_what_is_missing_is_said(report):
    text = report(as_csv(stat(100, 0), stat(5, 0, "all discarded", discards=5)))
    assert all(part in text for part in ("< 3.62e-02", "No ratios")) and "cycle" not in text
    assert "Infidelity is" not in report(as_csv(TIMED), flags=["--out", "timed"])
    assert not Path("report").exists()
    assert "no distance" in report(as_csv(stat(100, 1, [1, 2], cycles=7)), flags=["--clock_mhz", "100"])
    assert Path("report/distribution.png").exists()


def test_spreadsheets_and_concatenation_change_nothing(report):
    clean, saved = as_csv(MATCHING, MATCHING), io.StringIO()
    csv.writer(saved, delimiter=";").writerows([*csv.reader(clean.splitlines()), [""] * 8])
    assert report(saved.getvalue(), "utf-16") == report(as_csv(MATCHING) * 2, "utf-8-sig") == report(clean)


@pytest.mark.parametrize(
    "text", ["", "a,b\n1,2\n", as_csv(MATCHING)[:-30], as_csv(MATCHING).replace("2000", "many")]
)
def test_bad_files_are_refused(report, text):
    assert "statistics" in report(text, code=2)


def test_any_metadata_is_shown_safely_on_any_terminal(tmp_path, monkeypatch):
    nasty = stat(100, 1, {"é雪\x9b": "\x1b[2J\u202e\ud800", "d": 3}, "a\x1b]0;b\x07")
    (tmp_path / "stats.csv").write_text(as_csv(nasty), encoding="utf-8")
    monkeypatch.setattr(
        "sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii", newline="\n", write_through=True)
    )
    assert main(["report", str(tmp_path / "stats.csv")]) == 0
    shown = terminal.buffer.getvalue().decode()
    assert r"\xe9\u96ea\x9b=\x1b[2J\u202e\ud800" in shown
    assert shown.replace("\n", "").isprintable()


def test_a_streams_counts_and_infidelity(tmp_path, capsys):
    counts = {"cycles": 300_000, "cycles_upto_320": 1000, "rounds": 51_000, "work_cycles": 1_020_000}
    counts |= {"backlog_upto_1": 999, "backlog_upto_7": 1, "overflows": 2}
    row = sinter.TaskStats(
        strong_id="a",
        decoder="coset_ensemble_hw_stream",
        json_metadata={"d": 5},
        shots=1000,
        errors=100,
        custom_counts=collections.Counter(counts),
    )
    (tmp_path / "stats.csv").write_text(f"{sinter.CSV_HEADER}\n{row.to_csv_line()}\n")
    assert main(["report", str(tmp_path / "stats.csv"), "--clock_mhz", "100", "--out", str(tmp_path)]) == 0
    cells = dict(
        zip(*(re.split(r"  +", line) for line in capsys.readouterr().out.splitlines()[:2]), strict=True)
    )
    assert [cells[name] for name in ("mean cycles", "cycles a round", "most backlog", "overflows")] == [
        "300.0",
        "20.0",
        "7",
        "2",
    ]
    # Three rounds of latency, at the error rate of fifty.
    assert cells["infidelity"].startswith(f"{1 - 0.8 ** (3 / 50):.2e}")


def memory(d, rounds, **others):
    """Errors a round fall fivefold at each step of distance."""
    rate = (1 - (1 - 2e-2 / 5 ** (d // 2)) ** rounds) / 2
    return stat(10**9, 10**9 * rate, {"d": d, "r": rounds, **others})


def lambdas(text):
    return re.findall(r"  (round|shot)  +([\d.]+) \[", text)


def test_lambda_is_fitted_to_errors_a_round(report):
    sweep = [memory(d, rounds) for d in (3, 5, 7) for rounds in (d, 10 * d, 2 * d**2)]
    assert lambdas(report(as_csv(*sweep))) == [("round", "5.00")]


def test_what_follows_from_the_distance_makes_no_curve(report):
    tasks = [memory(d, d, q=2 * d * d - 1, name=f"d{d}", p=p) for d in (3, 5, 7) for p in (0.1, 0.2)]
    text = report(as_csv(*tasks))
    assert lambdas(text) == [("round", "5.00")] * 2
    assert "leave out name, q" in text


def test_sinters_functions_choose_tasks_and_curves(report, capsys):
    tasks = [memory(d, d, p=d / 100, b=basis) for d in (3, 5, 7) for basis in "xz"]
    assert "Join curves with --group_func" in report(as_csv(*tasks))
    assert main(["report", "stats.csv", "--group_func", "decoder"]) == 0
    assert "Part them" in capsys.readouterr().out
    assert main(["report", "stats.csv", "--group_func", "decoder", "--filter_func", "m.b == 'x'"]) == 0
    assert lambdas(capsys.readouterr().out) == [("round", "5.00")]


def test_thousands_of_tasks_make_a_few_readable_plots(report):
    tasks = [memory(d, d, q=d * d, p=p / 1e4) for d in (3, 5, 7, 9) for p in range(1, 1001)]
    assert "show 60 of 1000 curves" in report(as_csv(*tasks))
    assert len(list(Path("report").iterdir())) == 6


def test_the_decay_over_rounds_has_an_offset(report):
    tasks = [stat(10**7, 10**7 * (1 - 1.08 * (1 - 2 * 0.03) ** r) / 2, {"d": 5, "r": r}) for r in (3, 7, 15)]
    assert re.search(r"3 to 15 +3.00e-02 \[", report(as_csv(*tasks)))


def swept(d, p):
    return stat(10**8, 10**7 * (p / 0.007) ** ((d + 1) / 2), {"d": d, "r": d, "p": p, "q": 2 * d * d - 1})


def test_a_sweep_gives_its_threshold_and_promises_nothing_above_it(report):
    tasks = [swept(d, p) for d in (3, 5, 7) for p in (0.001, 0.006, 0.008)]
    text = report(as_csv(*tasks))
    assert re.search(r"threshold of ours is p = 0.007 \[", text)
    assert len(lambdas(text)) == 2 and "No Lambda for ours p=0.008. Errors a shot do not" in text
    above, below = (fit_suppression(tasks[each::3], d_func=lambda s: s.json_metadata["d"]) for each in (2, 0))
    assert above.factor.low > 1 and above.distance_for(1e-12) is None
    assert lambdas(text)[0] == ("round", f"{below.factor.value:.2f}")
    distance, qubits = re.search(r"p=0.001 +round .*?] +(\d+) \[.*?] +([\d,]+) \[", text).groups()
    assert int(distance) % 2 == 1 and qubits == f"{2 * int(distance) ** 2 - 1:,}"


@pytest.mark.parametrize(
    "counts",
    [
        {"obs_mistake_mask=EE": 10, "obs_mistake_mask=E_": 130, "obs_mistake_mask=_E": 60},
        {"obs_errors_L0": 140, "obs_errors_L1": 70, "obs_shots": 10_000},
    ],
)
def test_each_observable_has_its_rate_even_beside_rows_without_counts(counts, report):
    bare = stat(10_000, 200)
    counted = dataclasses.replace(bare, custom_counts=collections.Counter(counts))
    for rows in ([counted], [counted, bare]):
        assert re.search(r"L0 +140 +1.40e-02 .*\n.*L1 +70 +7.00e-03", report(as_csv(*rows)))
