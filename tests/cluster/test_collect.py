"""Collection on a real local cluster, over loopback."""

import inspect
import os
import socket
import sys

import distributed
import psutil
import pytest
import sinter

import sinter_coset
from sinter_coset.cluster import collect
from sinter_coset.cluster.connection import connected, local_cluster
from sinter_coset.cluster.versions import installed_versions
from sinter_coset.cluster.worker import MAX_OPEN_TASKS
from tests.cluster.decoders import Broken, FilesOnly, Spy
from tests.support import generated

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]
TASK = sinter.Task(circuit=generated(distance=3, p=0.01), json_metadata={"d": 3})


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_the_local_cluster_listens_on_loopback_only(client):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for process in family for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_every_kind_of_decoder_agrees_with_sinter(client, tmp_path):
    (tmp_path / "circuit.stim").write_text(str(TASK.circuit).replace("0.01", "0.0123456789"))
    arguments = {
        "tasks": [TASK, sinter.Task(circuit_path=tmp_path / "circuit.stim")],
        "decoders": [
            "pymatching",
            "coset_ensemble_fast",
            "coset_ensemble_hw",
            "perfectionist",
            "files",
            "picky",
        ],
        "custom_decoders": {
            "files": FilesOnly(),
            "picky": sinter_coset.CosetEnsembleDecoder(discard_below_gap=2),
        },
        "max_shots": 20_000,
    }
    ours = {row.strong_id: row for row in collect(client=client, **arguments)}
    theirs = sinter.collect(num_workers=1, **arguments)
    assert len(ours) == len(theirs) == 12
    for expected in theirs:
        row = ours[expected.strong_id]
        assert row.shots == 20_000
        assert row.errors == pytest.approx(expected.errors, abs=8 * expected.errors**0.5 + 10)
        assert row.discards == pytest.approx(expected.discards, rel=0.15)
        assert row.custom_counts["cycles"] == pytest.approx(expected.custom_counts["cycles"], rel=0.1)
    assert not client.list_datasets()


def test_one_task_spreads_over_the_workers_which_build_once_and_share_no_seed(client, tmp_path):
    spy, batches = Spy(tmp_path), []
    [row] = collect(
        client=client,
        tasks=[TASK],
        decoders=["spy"],
        custom_decoders={"spy": spy},
        max_shots=300_000,
        max_batch_seconds=0.2,
        progress_callback=lambda progress: batches.extend(progress.new_stats),
    )
    calls = spy.logged("calls")
    assert row.shots == sum(int(size) for _, size, _ in calls) == 300_000
    assert len(batches) > 4
    assert (
        len(spy.logged("builds")) == len(set(spy.logged("builds"))) == len({pid for pid, _, _ in calls}) == 2
    )
    digests = [digest for _, size, digest in calls if int(size) >= 16]
    assert len(set(digests)) == len(digests)


@pytest.mark.parametrize("shots", [1, 3, 101])
def test_a_lone_task_starts_on_every_worker_and_takes_its_shots_exactly(client, shots):
    batches = []
    collect(
        client=client,
        tasks=[TASK],
        decoders=["vacuous"],
        max_shots=shots,
        max_batch_seconds=600,
        progress_callback=lambda progress: batches.extend(progress.new_stats),
    )
    assert sorted(batch.shots for batch in batches) == [half for half in (shots // 2, -(-shots // 2)) if half]


def test_many_tasks_are_built_once_with_a_bounded_cache(client, tmp_path):
    spy = Spy(tmp_path)
    tasks = [
        sinter.Task(circuit=generated(distance=3, rounds=rounds)) for rounds in range(2, 4 * MAX_OPEN_TASKS)
    ]
    stats = collect(
        client=client,
        tasks=tasks,
        decoders=["spy"],
        custom_decoders={"spy": spy},
        max_shots=5000,
        max_batch_seconds=0.02,
    )
    assert [row.shots for row in stats] == [5000] * len(tasks)
    assert len(spy.logged("builds")) == len(set(spy.logged("builds")))
    cached = client.submit(lambda: len(sys.modules["sinter_coset.cluster.worker"]._local.samplers))
    assert 0 < cached.result() <= 2 * MAX_OPEN_TASKS


def test_the_error_budget_is_shared(client):
    task = sinter.Task(circuit=TASK.circuit, collection_options=sinter.CollectionOptions(max_errors=20_000))
    [row] = collect(
        client=client, tasks=[task], decoders=["vacuous"], max_errors=10**6, max_batch_seconds=0.01
    )
    assert 20_000 <= row.errors < 24_000


def test_a_decoders_error_names_the_task(client):
    with pytest.raises(RuntimeError, match=r"'broken'.*\{'d': 3\}.*no such widget"):
        collect(
            client=client,
            tasks=[TASK],
            decoders=["broken"],
            custom_decoders={"broken": Broken()},
            max_shots=10,
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"decoders": ["nonesuch"], "max_shots": 1}, "pymatching"),
        ({"decoders": ["vacuous"]}, "max_shots"),
        ({"decoders": ["vacuous"], "max_shots": -1}, "max_shots"),
        ({"decoders": ["vacuous", "vacuous"], "max_shots": 1}, "twice"),
        ({"decoders": ["coset_ensemble_hw"], "max_shots": 1, "count_detection_events": True}, "sampler"),
    ],
)
def test_bad_arguments(client, arguments, message):
    with pytest.raises(ValueError, match=message):
        collect(client=client, tasks=[TASK], **arguments)


@pytest.mark.parametrize("joins_late", [False, True])
def test_another_version_is_refused(client, monkeypatch, joins_late):
    monkeypatch.setitem(installed_versions(), "sinter_coset", "0.0.0")
    if joins_late:
        monkeypatch.setattr("sinter_coset.cluster.collection.check_workers", lambda client: None)
    with pytest.raises(
        RuntimeError, match=rf"sinter_coset {sinter_coset.__version__}, and the driver has 0.0.0"
    ):
        collect(client=client, tasks=[TASK], decoders=["vacuous"], max_shots=10)


@pytest.mark.parametrize("damage", ["utf-16", "torn", "no newline"])
def test_a_resume_file_survives(client, tmp_path, damage):
    path = tmp_path / "stats.csv"
    arguments = {"client": client, "tasks": [TASK], "decoders": ["vacuous"], "save_resume_filepath": path}
    collect(**arguments, max_shots=100)
    text = path.read_text()
    if damage == "utf-16":
        path.write_text(text, encoding="utf-16", newline="\r\n")
    else:
        path.write_text(text + text.splitlines()[-1][:70] if damage == "torn" else text.rstrip())
    collect(**arguments, max_shots=250)
    first_column = [line.split(",")[0].strip() for line in path.read_text().splitlines()]
    assert first_column == ["shots", "50", "50", "75", "75"]


def test_a_killed_worker_loses_no_batch_and_counts_none_twice(client, tmp_path):
    spy, path = Spy(tmp_path, die_on_call=60), tmp_path / "stats.csv"
    arguments = {"decoders": ["spy"], "custom_decoders": {"spy": spy}, "max_batch_seconds": 0.1}
    [row] = collect(client=client, tasks=[TASK], max_shots=300_000, save_resume_filepath=path, **arguments)
    assert (tmp_path / "killed").exists()
    assert row.shots == sinter.read_stats_from_csv_files(path)[0].shots == 300_000
    # Only what the dead worker had not yet handed over is taken again.
    assert 0 <= sum(int(size) for _, size, _ in spy.logged("calls")) - row.shots < 45 * 1024
    client.wait_for_workers(2)


def test_an_unreachable_scheduler():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="No Dask scheduler answers"):
            collect(
                client=f"tcp://127.0.0.1:{unused.getsockname()[1]}",
                tasks=[TASK],
                decoders=["vacuous"],
                max_shots=1,
            )


def test_every_argument_of_sinters_collect_is_taken():
    assert inspect.signature(sinter.collect).parameters.keys() <= inspect.signature(collect).parameters.keys()


def test_local_workers_keep_to_the_allowed_cpus():
    cpu = max(os.sched_getaffinity(0))
    with connected(None, 1, [cpu, 100_000]) as pinned:
        assert pinned.submit(os.sched_getaffinity, 0).result() == {cpu}
