import json
import os
import unittest.mock
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

from sinter_coset import CosetHardware
from sinter_coset._files.stim_files import load_shots
from sinter_coset.cli.main import main
from tests.support import count_errors, generated, model_of, sample

CIRCUIT = generated("repetition_code:memory", 3, 0.05)
SMALL = ["--candidates", "2"]
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]


@pytest.fixture(autouse=True)
def in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    folder = tmp_path / 'my "work", $HOME é'
    folder.mkdir()
    monkeypatch.chdir(folder)
    CIRCUIT.to_file("circuit.stim")
    model_of(CIRCUIT).to_file("model.dem")


def written(folder):
    return {path.name: path.read_text() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_rtl_is_the_same_however_the_input_is_saved(encoding):
    Path("saved.stim").write_text(f"# é\n{CIRCUIT}", encoding=encoding, newline="\r\n")
    assert (
        main(["rtl", "--circuit", "saved.stim", "--out", "a"])
        == main(["rtl", "--dem", "model.dem", "--out", "b"])
        == 0
    )
    files = written("a")
    assert files == written("b")
    assert set(files["sources.f"].split()) | {"sources.f", "image.json", "graph.hex", "detectors.hex"} == set(
        files
    )
    assert json.loads(files["image.json"])["version"] == 1


@pytest.mark.parametrize("form", ["01", "hits", "dets"])
def test_recordings_read_the_same_however_they_are_saved(form):
    events, _ = sample(model_of(CIRCUIT), 50)
    stim.write_shot_data_file(data=events, path="clean", format=form, num_detectors=8)
    for encoding in ENCODINGS:
        Path("saved").write_text(Path("clean").read_text(), encoding=encoding, newline="\r\n")
        loaded, _ = load_shots(Path("saved"), form, detectors=8, observables=0)
        np.testing.assert_array_equal(loaded, np.packbits(events, axis=1, bitorder="little"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rtl", "--circuit", "absent.stim", "--out", "x"], "absent.stim"),
        (["rtl", "--circuit", "model.dem", "--out", "x"], "not a stim circuit"),
        (["rtl", "--dem", "model.dem", "--out", "x", "--candidates", "33"], "from 1 to 32"),
        (["signoff", "--dem", "model.dem", "--shots", "0"], "--shots"),
        (["signoff", "--dem", "model.dem", "--dets", "circuit.stim"], "8 detectors"),
        (["signoff", "--dem", "model.dem", "--dets", os.devnull], "only 0 shots"),
        (["signoff", "--dem", "model.dem", "--sources", "."], "no coset_*.sv"),
        (["signoff", "--replay", "model.dem"], "not a file that sign-off saved"),
    ],
)
def test_bad_input_is_named(arguments, message, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


def test_missing_tools_are_named(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    assert main(["signoff", "--dem", "model.dem"]) == 2
    assert "apt install g++ make perl" in capsys.readouterr().err
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert main(["signoff", "--dem", "model.dem"]) == 2
    assert "[rtl] extra" in capsys.readouterr().err


def test_a_replay_from_a_later_release_is_refused(capsys):
    Path("new.json").write_text('{"kind": "sinter-coset replay", "version": 2}')
    assert main(["signoff", "--replay", "new.json"]) == 2
    assert "Upgrade" in capsys.readouterr().err


@pytest.mark.slow
def test_signing_off_a_recording():
    events, actual = sample(model_of(CIRCUIT), 700)
    stim.write_shot_data_file(data=events, path="dets.b8", format="b8", num_detectors=8)
    stim.write_shot_data_file(data=actual, path="obs.01", format="01", num_observables=1)
    recording = ["--dets", "dets.b8", "--dets_format", "b8", "--obs", "obs.01"]
    earlier = sinter.TaskStats(strong_id="a", decoder="b", json_metadata=None, shots=5)
    Path("signoff").mkdir()
    Path("signoff/stats.csv").write_text(f"{sinter.CSV_HEADER}\n{earlier.to_csv_line()}", encoding="utf-16")
    assert main(["signoff", "--dem", "model.dem", *recording, *SMALL]) == 0
    kept, row = sinter.read_stats_from_csv_files("signoff/stats.csv")
    assert kept == earlier
    predicted, cycles = CosetHardware.from_stim_circuit(CIRCUIT, candidates=2).decode_batch(
        events, return_cycles=True
    )
    assert (row.shots, row.errors, row.custom_counts["cycles"]) == (
        700,
        count_errors(predicted, actual),
        cycles.sum(),
    )


@pytest.mark.slow
def test_a_mismatch_fails_and_replays_with_waves(capsys):
    main(["rtl", "--circuit", "circuit.stim", "--out", "edited"])
    top = Path("edited/coset_decoder.sv")
    top.write_text(top.read_text().replace("^ cluster_flip", "^ (cluster_flip & '0)"))
    assert main(["signoff", "--circuit", "circuit.stim", "--seed", "1", "--sources", "edited", *SMALL]) == 1
    assert "MISMATCH" in capsys.readouterr().err
    assert sinter.read_stats_from_csv_files("signoff/stats.csv")[0].custom_counts["mismatches"] > 0
    assert main(["signoff", "--replay", "signoff/mismatch.json", "--sources", "edited"]) == 1
    assert "prediction_q" in Path("signoff/waves.vcd").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "something else"}, '"kind" is not'),
        ({"version": "1"}, "version must be"),
        ({"pause_rate": float("nan")}, "pause_rate must be"),
        ({"pause_rate": 1}, "pause_rate must be"),
        ({"pause_seed": float("inf")}, "pause_seed must be"),
        ({"shots": [[1.5]]}, "a beat must be"),
        ({"settings": {"engines": 2}}, "no setting called 'engines'"),
    ],
)
def test_a_bad_replay_is_named(change, message, capsys):
    fields = json.loads((Path(__file__).parents[1] / "released/replay_v1.json").read_text())
    Path("bad.json").write_text(json.dumps(fields | change))
    assert main(["signoff", "--replay", "bad.json"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("command", ["rtl", "signoff"])
def test_limits_are_checked_before_anything_is_expanded(command, monkeypatch, capsys):
    monkeypatch.setattr("sinter_coset.hardware.image.faults_of_model", None)
    monkeypatch.setattr("sinter_coset.graph.stim_model.model_of_circuit", None)
    generated(distance=25, rounds=1000).to_file("circuit.stim")
    Path("model.dem").write_text("repeat 999999 {\nerror(0.1) D0 D1\nshift_detectors 1\n}")
    for source in (["--circuit", "circuit.stim"], ["--dem", "model.dem"]):
        assert main([command, *source, "--out", "x"]) == 2
        assert "for the hardware, and the limit is" in capsys.readouterr().err


@pytest.mark.parametrize("failure", [MemoryError, KeyError, SystemExit(1)])
def test_only_a_mismatch_exits_with_1(failure, monkeypatch):
    monkeypatch.setattr("sinter_coset.hardware.image.build_image", unittest.mock.Mock(side_effect=failure))
    assert main(["signoff", "--dem", "model.dem"]) == 2
