import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sinter

from sinter_coset.analysis import read_estimates
from sinter_coset.cli.main import main
from tests.analysis.statistics import stat
from tests.support import generated

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("estimate")]
FLAGS = ["--decoders", "coset_ensemble", "--metadata_func", "auto", "--processes", "2", "--seed", "1"]


def arguments(folder, name, *extra):
    circuit = ["--circuits", str(folder / "d=5,p=0.0001.stim")]
    return ["estimate", *circuit, *FLAGS, "--save_resume_filepath", str(name), *extra]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimates")
    generated(p=0.0001).to_file(folder / "d=5,p=0.0001.stim")
    assert main(arguments(folder, folder / "new" / "saved.csv")) == 0
    return folder


@pytest.fixture
def saved(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return (folder / "new" / "saved.csv").read_text()


def test_runs_are_saved_and_a_finished_file_is_left_alone(folder, saved):
    Path("a.csv").write_text(saved)
    [found] = read_estimates("a.csv")
    assert (found.decoder, found.json_metadata["d"], found.status) == ("coset_ensemble", 5, "converged")
    assert found.value == pytest.approx(1.5e-7, rel=0.35)
    assert main(arguments(folder, "a.csv")) == 0
    assert Path("a.csv").read_text() == saved
    with pytest.raises(ValueError, match="Bad CSV"):
        sinter.read_stats_from_csv_files("a.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_cut_short_resumes_with_new_runs(folder, saved, encoding):
    header, *rows = saved.splitlines(keepends=True)
    Path("a.csv").write_text(
        header.upper() + "".join(rows) + rows[0][:-30], encoding=encoding, newline="\r\n"
    )
    [before] = read_estimates("a.csv")
    tighter = ["--relative_error", str(0.8 * before.relative_error), "--processes", "1", "--quiet"]
    assert main(arguments(folder, "a.csv", *tighter)) == 0
    [after] = read_estimates("a.csv")
    assert after.status == "converged" and after.relative_error < before.relative_error
    assert len(rows) == before.runs < after.runs == len(Path("a.csv").read_text().splitlines()) - 1
    assert Path("a.csv.original").exists()


def test_a_file_of_0_4_0_resumes(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[1] / "released/files_0_4_0.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    generated(p=0.0001).to_file("d=5.stim")
    [before] = read_estimates("estimates.csv")
    assert (before.low, before.value, before.high) == pytest.approx(
        (1.09279e-7, 1.32055e-7, 1.72953e-7), 1e-5
    )
    command = "estimate --circuits d=5.stim --decoders pymatching --metadata_func auto --processes 1 "
    assert main(f"{command} --relative_error 0.05 --save_resume_filepath estimates.csv".split()) == 0
    [after] = read_estimates("estimates.csv")
    assert after.runs > before.runs == 25 and after.relative_error <= 0.05


def test_the_report_joins_estimates_to_statistics(saved, capsys):
    Path("a.csv").write_text(saved)
    sampled = stat(10**9, 8700, {"d": 3, "p": 0.0001}, "coset_ensemble")
    Path("b.csv").write_text(f"{sinter.CSV_HEADER}\n{sampled.to_csv_line()}\n")
    assert main(["report", "a.csv", "b.csv", "--target_rate", "1e-10"]) == 0
    lines = capsys.readouterr().out.splitlines()
    [curve] = (line.split() for line in lines if line.startswith("coset_ensemble"))
    assert 40 < float(curve[-6]) < 90
    assert curve[-3] == "9"
    assert Path("report/error_rates.png").exists()


def test_refusals_leave_files_alone(folder, saved, capsys):
    for text, extra, message in [
        (sinter.CSV_HEADER + "\n", [], "a file of their own"),
        (saved.replace("\n3,", "\n4,"), [], "Upgrade"),
        (saved, ["--postselected_detectors_predicate", "index +"], "not a Python expression"),
    ]:
        Path("a.csv").write_text(text)
        assert main(arguments(folder, "a.csv", *extra)) == 2
        assert message in capsys.readouterr().err
        assert Path("a.csv").read_text() == text


def test_post_selection_is_a_task_of_its_own(folder, saved, capsys):
    Path("a.csv").write_text(saved)
    assert (
        main(
            arguments(folder, "a.csv", "--postselected_detectors_predicate", "index < 40", "--processes", "1")
        )
        == 0
    )
    assert "kept [95%]" in capsys.readouterr().err
    plain, selected = sorted(read_estimates("a.csv"), key=lambda each: -each.kept.value)
    assert plain.kept.value == 1 > selected.kept.value > 0.9


def test_ctrl_c_keeps_the_runs_so_far(folder, saved):
    script = "import sys, sinter_coset.estimation.tasks as tasks; tasks._FIRST_SECONDS = 2\n"
    script += "from sinter_coset.cli.main import main; sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-c", script, *arguments(folder, "a.csv", "--relative_error", "0.001")]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while process.poll() is None and not (
        Path("a.csv").exists() and Path("a.csv").read_text().count("\n") > 1
    ):
        time.sleep(0.1)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert read_estimates("a.csv")[0].runs >= 1
