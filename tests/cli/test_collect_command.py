import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest
import sinter

from sinter_coset.cli.main import main
from sinter_coset.cluster.connection import local_cluster
from tests.support import generated

SINTER, OURS = (str(Path(sys.executable).with_name(name)) for name in ("sinter", "sinter-coset"))
COMMON = ["collect", "--circuits", "d=3,p=0.01.stim", "--save_resume_filepath", "stats.csv"]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_circuit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    Path("d=3,p=0.01.stim").write_text(
        f"{generated(distance=3, p=0.01)}\nOBSERVABLE_INCLUDE(1) rec[-3] rec[-6] rec[-9]"
    )


def test_each_tool_resumes_the_others_file():
    flags = [*COMMON, "--decoders", "pymatching", "files_only", "--metadata_func", "auto", "--processes", "1"]
    flags += ["--custom_decoders_module_function", "tests.cluster.decoders:custom"]
    flags += ["--postselected_detectors_predicate", "coords[2] == 0 and index < metadata['d']"]
    flags += ["--postselected_observables_predicate", "index == 1"]
    flags += ["--count_detection_events", "--count_observable_error_combos"]
    discards, keys = [], []
    for tool, shots in ((SINTER, 10_000), (OURS, 20_000), (SINTER, 30_000)):
        result = subprocess.run(
            [tool, *flags, "--max_shots", str(shots)], check=True, capture_output=True, text=True
        )
        assert "shots_left" in result.stderr
        stats = sinter.read_stats_from_csv_files("stats.csv")
        assert [row.shots for row in stats] == [shots, shots]
        discards.append(stats[0].discards / shots)
        keys.append(set(stats[0].custom_counts))
    assert discards[1] == pytest.approx(discards[0], rel=0.1)
    assert keys[0] == keys[1] >= {"detection_events", "detectors_checked"}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes(how):
    flags = [*COMMON, "--decoders", "pymatching", "--processes", "1", "--quiet", "--max_batch_seconds", "0.1"]
    with subprocess.Popen(
        [OURS, *flags, "--max_shots", str(10**12)],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as driver:
        try:
            while not (Path("stats.csv").exists() and Path("stats.csv").read_text().count("\n") > 3):
                assert driver.poll() is None
                time.sleep(0.05)
            os.killpg(driver.pid, how)
            assert driver.wait(60) == (130 if how == signal.SIGINT else -how)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(driver.pid, signal.SIGKILL)
    [before] = sinter.read_stats_from_csv_files("stats.csv")
    subprocess.run([OURS, *flags, "--max_shots", str(before.shots + 77)], check=True)
    assert sinter.read_stats_from_csv_files("stats.csv")[0].shots == before.shots + 77


def test_joining_a_scheduler_prints_a_csv_and_leaves_it_running(capsys):
    with local_cluster(1) as cluster:
        assert (
            main(
                [
                    *COMMON[:3],
                    "--decoders",
                    "vacuous",
                    "--max_shots",
                    "50",
                    "--scheduler",
                    cluster.scheduler_address,
                ]
            )
            == 0
        )
        with distributed.Client(cluster) as client:
            assert len(client.nthreads()) == 1
    Path("printed.csv").write_text(capsys.readouterr().out)
    assert sinter.read_stats_from_csv_files("printed.csv")[0].shots == 50


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--processes", "0"], "--processes"),
        (["--metadata_func", "1 +"], "not a Python expression"),
        (["--postselected_detectors_predicate", "coords[9]"], "IndexError"),
        (["--custom_decoders_module_function", "math"], "MODULE:FUNCTION"),
        (["--existing_data_filepaths", "stats.csv"], "twice"),
        (["--save_resume_filepath", "d=3,p=0.01.stim"], "not a whole CSV"),
    ],
)
def test_bad_flags(flags, message, capsys):
    assert main([*COMMON, "--decoders", "vacuous", "--max_shots", "1", *flags]) == 2
    assert message in capsys.readouterr().err
