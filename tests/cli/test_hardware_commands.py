import json
import os
import re
import unittest.mock
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

from sinter_coset import CosetHardware
from sinter_coset._files.shot_files import load_shots
from sinter_coset.cli.main import main
from tests.support import count_errors, generated, model_of, sample

CIRCUIT = generated("repetition_code:memory", 3, 0.05)
SMALL = ["--candidates", "2"]
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]


@pytest.fixture(autouse=True)
def in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    folder = tmp_path / 'my "work", $HOME é'.replace('"', "'" if os.name == "nt" else '"')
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
    assert set(files["sources.f"].split()) | {
        "sources.f",
        "image.json",
        "graph.hex",
        "detectors.hex",
        "coset.xdc",
        "vivado.tcl",
    } == set(files)
    assert json.loads(files["image.json"])["version"] == 1


@pytest.mark.parametrize("form", ["01", "hits", "dets"])
def test_recordings_read_the_same_however_they_are_saved(form):
    events, _ = sample(model_of(CIRCUIT), 50)
    stim.write_shot_data_file(data=events, path="clean", format=form, num_detectors=8)
    for encoding in ENCODINGS:
        Path("saved").write_text(Path("clean").read_text(), encoding=encoding, newline="\r\n")
        loaded = load_shots(Path("saved"), form, detectors=8, observables=0)
        np.testing.assert_array_equal(loaded, events)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rtl", "--circuit", "absent.stim", "--out", "x"], "absent.stim"),
        (["rtl", "--circuit", "model.dem", "--out", "x"], "not a stim circuit"),
        (["rtl", "--dem", "model.dem", "--out", "x", "--candidates", "33"], "from 1 to 32"),
        (["rtl", "--dem", "model.dem", "--out", "x", "--hold_rounds", "3"], "--hold_rounds needs --stream"),
        (["rtl", "--dem", "model.dem", "--out", "x", "--stream", "--graph", "paper"], "does not go with"),
        (["weights", "--dem", "model.dem", "--design", ".", "--out", "x"], "image.json"),
        (["signoff", "--dem", "model.dem", "--shots", "0"], "--shots"),
        (["signoff", "--dem", "model.dem", "--dets", "circuit.stim"], "8 detectors"),
        (["signoff", "--dem", "model.dem", "--dets", os.devnull], "only 0 shots"),
        (["signoff", "--dem", "model.dem", "--sources", "."], "no coset_*.sv"),
        (["signoff", "--replay", "model.dem"], "not a file that sign-off saved"),
    ],
)
@pytest.mark.unix
def test_bad_input_is_named(arguments, message, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


@pytest.mark.unix
def test_missing_tools_are_named(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    assert main(["signoff", "--dem", "model.dem"]) == 2
    assert "apt install g++ make perl" in capsys.readouterr().err
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert main(["signoff", "--dem", "model.dem"]) == 2
    assert "[rtl] extra" in capsys.readouterr().err


@pytest.mark.unix
def test_a_replay_from_a_later_release_is_refused(capsys):
    Path("new.json").write_text('{"kind": "sinter-coset replay", "version": 4}')
    assert main(["signoff", "--replay", "new.json"]) == 2
    assert "Upgrade" in capsys.readouterr().err


@pytest.mark.slow
def test_signing_off_a_recording(capsys):
    events, actual = sample(model_of(CIRCUIT), 700)
    stim.write_shot_data_file(data=events, path="dets.b8", format="b8", num_detectors=8)
    stim.write_shot_data_file(data=actual, path="obs.01", format="01", num_observables=1)
    recording = ["--dets", "dets.b8", "--dets_format", "b8", "--obs", "obs.01"]
    earlier = sinter.TaskStats(strong_id="a", decoder="b", json_metadata=None, shots=5)
    Path("signoff").mkdir()
    Path("signoff/stats.csv").write_text(f"{sinter.CSV_HEADER}\n{earlier.to_csv_line()}", encoding="utf-16")
    assert main(["signoff", "--dem", "model.dem", *recording, *SMALL]) == 0
    assert re.search(r"a detector is out of range +0 +[1-9]", capsys.readouterr().err)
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
    main(["rtl", "--circuit", "circuit.stim", "--out", "edited", *SMALL])
    top = Path("edited/coset_decoder.sv")
    top.write_text(top.read_text().replace("^ cluster_flip", "^ (cluster_flip & '0)"))
    assert main(["signoff", "--circuit", "circuit.stim", "--seed", "1", "--sources", "edited"]) == 1
    assert "MISMATCH" in capsys.readouterr().err
    assert sinter.read_stats_from_csv_files("signoff/stats.csv")[0].custom_counts["mismatches"] > 0
    assert main(["signoff", "--replay", "signoff/mismatch.json", "--sources", "edited"]) == 1
    assert "prediction_q" in Path("signoff/waves.vcd").read_text()


@pytest.mark.slow
def test_sampled_shots_alone_are_no_sign_off(capsys):
    assert main(["signoff", "--dem", "model.dem", "--no_directed", "--shots", "50", *SMALL]) == 2
    assert re.search(r"out of range +0 +0 +UNHIT(.|\n)*Not signed off", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("name", "pattern", "wrong", "message"),
    [
        ("graph.hex", r"(?m)^[0-9a-f]+$", "0", "graph.hex differs"),
        ("detectors.hex", r"\n0\n$|\n\w+\n$", "\n", "has 7 words"),
        ("coset_config_pkg.sv", "Seed = 0", "Seed = 1", "Seed = 1"),
        ("image.json", r'"inverted_detectors": \[', '"inverted_detectors": [1', "inverted_detectors"),
    ],
)
@pytest.mark.unix
def test_a_folders_image_and_parameters_are_checked(name, pattern, wrong, message, capsys):
    main(["rtl", "--dem", "model.dem", "--out", "edited"])
    path = Path("edited", name)
    path.write_text(re.sub(pattern, wrong, path.read_text()))
    assert main(["signoff", "--dem", "model.dem", "--sources", "edited"]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "options", [["--correlated"], ["--stream", "--max_backlog", "3"], ["--no_bank_hashing"]]
)
@pytest.mark.unix
def test_a_folder_reads_the_same_however_it_is_saved(options, monkeypatch):
    monkeypatch.setattr(
        "sinter_coset.hardware.signoff.comparison.Simulator",
        unittest.mock.Mock(side_effect=KeyboardInterrupt),
    )
    main(["rtl", "--dem", "model.dem", "--out", "edited", *options])
    for path in Path("edited").iterdir():
        path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")
    # It gets as far as the build.
    assert main(["signoff", "--dem", "model.dem", "--sources", "edited"]) == 130
    assert main(["signoff", "--dem", "model.dem", "--sources", "edited", "--candidates", "7"]) == 1


def test_a_register_image_holds_the_weights_that_a_new_design_would(capsys):
    generated(distance=3, p=0.001, rounds=10**6).to_file("old.stim")
    recalibrated = str(generated(distance=3, p=0.001, rounds=50)).replace("X_ERROR(0.001)", "X_ERROR(0.004)")
    Path("new.stim").write_text(recalibrated)
    for name in ("old", "new"):
        assert main(["rtl", "--stream", "--circuit", f"{name}.stim", "--out", name]) == 0
    assert main(["weights", "--design", "old", "--circuit", "new.stim", "--out", "weights.txt"]) == 0
    header, key, *lines, commit = Path("weights.txt").read_text().splitlines()
    manifest = json.loads(Path("old/image.json").read_text())
    assert header.endswith("version 1")
    assert (key, commit) == (f"00000004 {manifest['parameters']['GraphKey']:08x}", "00000008 00000001")
    # This follows the map in the documentation, for rows of two words.
    rows, region_bits = {}, manifest["register_address_bits"] - 2
    for address, data in ([int(word, 16) for word in line.split()] for line in lines):
        place = divmod(address >> 3, 1 << region_bits - 3)
        for byte in range(4):
            rows[place] = rows.get(place, 0) | (data >> 8 * byte & 31) << 5 * ((address & 4) + byte)
    for region, name in enumerate(["edge_weights.hex", "pair_weights.hex"], 1):
        new, old = (
            [int(word, 16) for word in written(folder)[name].splitlines()[1:]] for folder in ("new", "old")
        )
        assert [rows[region, row] for row in range(len(new))] == new != old

    Path("other.stim").write_text(recalibrated.replace("DEPOLARIZE2(0.001)", "DEPOLARIZE2(0)"))
    assert main(["weights", "--design", "old", "--circuit", "other.stim", "--out", "other.txt"]) == 2
    assert "graph differs" in capsys.readouterr().err
    assert not Path("other.txt").exists()


@pytest.mark.slow
def test_a_streams_mismatch_replays(capsys):
    generated("repetition_code:memory", 3, 0.05, rounds=40).to_file("long.stim")
    main(["rtl", "--stream", "--circuit", "long.stim", "--out", "edited", "--candidates", "1"])
    reporter = Path("edited/coset_reporter.sv")
    reporter.write_text(reporter.read_text().replace("^ retired_flip_i", "^ (retired_flip_i & '0)"))
    assert (
        main(["signoff", "--circuit", "long.stim", "--seed", "1", "--shots", "4", "--sources", "edited"]) == 1
    )
    first = re.search("MISMATCH.*?(the twin.*)", capsys.readouterr().err)[1]
    assert sinter.read_stats_from_csv_files("signoff/stats.csv")[0].decoder == "coset_ensemble_hw_stream_rtl"
    assert main(["signoff", "--replay", "signoff/mismatch.json", "--sources", "edited"]) == 1
    assert first in capsys.readouterr().err
    assert "frame_q" in Path("signoff/waves.vcd").read_text()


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
@pytest.mark.unix
def test_a_bad_replay_is_named(change, message, capsys):
    fields = json.loads((Path(__file__).parents[1] / "released/replay_v1.json").read_text())
    Path("bad.json").write_text(json.dumps(fields | change))
    assert main(["signoff", "--replay", "bad.json"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("command", ["rtl", "signoff"])
@pytest.mark.unix
def test_limits_are_checked_before_anything_is_expanded(command, monkeypatch, capsys):
    monkeypatch.setattr("sinter_coset.hardware.image.whole_shot.faults_of_model", None)
    monkeypatch.setattr("sinter_coset.model.circuits.model_of_circuit", None)
    generated(distance=25, rounds=1000).to_file("circuit.stim")
    Path("model.dem").write_text("repeat 999999 {\nerror(0.1) D0 D1\nshift_detectors 1\n}")
    for source in (["--circuit", "circuit.stim"], ["--dem", "model.dem"]):
        assert main([command, *source, "--out", "x"]) == 2
        assert "for the hardware, and the limit is" in capsys.readouterr().err


@pytest.mark.parametrize("failure", [MemoryError, KeyError, SystemExit(1)])
@pytest.mark.unix
def test_only_a_mismatch_exits_with_1(failure, monkeypatch):
    monkeypatch.setattr(
        "sinter_coset.hardware.image.whole_shot.build_image", unittest.mock.Mock(side_effect=failure)
    )
    assert main(["signoff", "--dem", "model.dem"]) == 2
