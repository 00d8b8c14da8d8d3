import contextlib
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest
import sinter
import sinter._command._main_collect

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


@pytest.mark.slow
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


@pytest.mark.unix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_run_resumes(name):
    how = signal.Signals[name]
    flags = [*COMMON, "--decoders", "pymatching", "--processes", "1", "--quiet", "--max_batch_seconds", "0.1"]
    with subprocess.Popen(
        [OURS, *flags, "--max_shots", str(10**12)],
        start_new_session=True,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as driver:
        try:
            while not (Path("stats.csv").exists() and Path("stats.csv").read_text().count("\n") > 3):
                assert driver.poll() is None
                time.sleep(0.05)
            os.killpg(driver.pid, how)
            assert driver.wait(60) == (130 if how == signal.SIGINT else -how)
            assert b"Traceback" not in driver.stderr.read()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(driver.pid, signal.SIGKILL)
    [before] = sinter.read_stats_from_csv_files("stats.csv")
    subprocess.run([OURS, *flags, "--max_shots", str(before.shots + 77)], check=True)
    assert sinter.read_stats_from_csv_files("stats.csv")[0].shots == before.shots + 77


@pytest.mark.slow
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


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--metadata_func", "auto"],
        ["--metadata_func", "[len(circuit), sinter.comma_separated_key_values(path), (1, 2)]"],
        ["--postselected_detectors_predicate", "coords[:2] == [2, 2]"],
        ["--postselected_detectors_predicate", "math.hypot(*coords) < np.pi + len(metadata)"],
        ["--postselected_detectors_predicate", "any(index == each for each in (1, 9))"],
        ["--postselected_detectors_predicate", "index < 0"],
        ["--postselected_detectors_predicate", "False", "--postselect_detectors_with_non_zero_4th_coord"],
        ["--postselected_observables_predicate", "math.isclose(index, 1)"],
        ["--postselected_observables_predicate", "True"],
        ["--start_batch_size", "5", "--max_batch_size", "7", "--max_batch_seconds", "2", "--max_errors", "3"],
        ["--count_detection_events", "--custom_error_count_key", "detection_events", "--processes", "3"],
        ["--count_observable_error_combos", "--existing_data_filepaths", "a.csv", "b.csv"],
        ["--allowed_cpu_affinity_ids", "0", "range(2, 4)"],
    ],
)
def test_each_flag_means_what_it_means_to_sinter(flags, monkeypatch):
    circuit = Path("d=3,p=0.01.stim")
    circuit.write_text(
        re.sub(
            r"DETECTOR\((\d+), (.*)\)",
            lambda m: f"DETECTOR({m[1]}, {m[2]}, {int(m[1]) % 4})",
            circuit.read_text(),
        )
    )
    calls = []

    def record(*, tasks, **arguments):
        [task] = tasks
        task.decoder, task.detector_error_model = "vacuous", task.circuit.detector_error_model()
        calls.append({**arguments, "strong_id": task.strong_id()})

    monkeypatch.setattr("sinter._command._main_collect.collect", record)
    monkeypatch.setattr("sinter_coset.cluster.collect", record)
    command = [*COMMON, "--decoders", "vacuous", "--max_shots", "9", "--processes", "1", *flags]
    sinter._command._main_collect.main_collect(command_line_args=command[1:])
    assert main(command) == 0
    theirs, ours = calls
    unlike = {"progress_callback", "print_progress", "custom_decoders", "hint_num_tasks", "start_batch_size"}
    assert {name: ours[name] for name in theirs.keys() - unlike} == {
        name: theirs[name] for name in theirs.keys() - unlike
    }


def test_every_flag_of_sinter_is_taken(capsys):
    flags = []
    for command in (
        lambda: sinter._command._main_collect.parse_args(["--help"]),
        lambda: main(["collect", "--help"]),
    ):
        with pytest.raises(SystemExit):
            command()
        flags.append(set(re.findall(r"^  (--\w+)", capsys.readouterr().out, re.MULTILINE)))
    assert "--circuits" in flags[0]
    assert flags[0] <= flags[1]


@pytest.mark.parametrize(
    ("text", "decoder"),
    [
        ("M 0\nOBSERVABLE_INCLUDE(2000000000) rec[-1]", "vacuous"),
        ("REPEAT 1000000000000 {\nM 0\nDETECTOR rec[-1]\n}", "vacuous"),
        (str(generated(distance=25, rounds=1000)), "coset_ensemble_hw"),
    ],
    ids=["observables", "repeats", "hardware"],
)
def test_limits_are_checked_before_a_cluster_starts(text, decoder, capsys, monkeypatch):
    monkeypatch.setattr("sinter_coset.cluster.collection.connected", None)
    Path("d=3,p=0.01.stim").write_text(text)
    assert main([*COMMON, "--decoders", decoder, "--max_shots", "1"]) == 2
    assert "the limit is" in capsys.readouterr().err


@pytest.mark.slow
def test_a_killed_driver_leaves_nothing_on_a_shared_scheduler():
    def ours(dask_scheduler):
        return [name for name in dask_scheduler.plugins if "sinter-coset" in name]

    with local_cluster(1) as cluster, distributed.Client(cluster) as client:
        client.publish_dataset(b"theirs", name="another user's")
        flags = ["--decoders", "vacuous", "--quiet", "--max_shots", str(10**12), "--max_batch_seconds", "0.1"]
        with subprocess.Popen([OURS, *COMMON, *flags, "--scheduler", cluster.scheduler_address]) as driver:
            while len(client.list_datasets()) < 2:
                assert driver.poll() is None
                time.sleep(0.05)
            driver.kill()
        for _ in range(600):
            if not client.run_on_scheduler(ours):
                break
            time.sleep(0.05)
        assert list(client.list_datasets()) == ["another user's"]
