"""What earlier releases promised. They wrote the data files beside this one: never write them again."""

import argparse
import csv
import dataclasses
import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

import sinter_coset.analysis
from sinter_coset.cli import signoff
from sinter_coset.cli.design_options import load_source
from sinter_coset.cli.main import main
from sinter_coset.hardware.export import rtl_directory
from sinter_coset.hardware.signoff.folder import differences
from sinter_coset.hardware.signoff.replay import Replay
from tests.support import generated, model_of

HERE = Path(__file__).parent
SURFACES = [json.loads(path.read_text()) for path in sorted(HERE.glob("surface_*.json"))]


@pytest.mark.slow
def test_the_programs_of_the_released_manual_still_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("circuit", "memory"):
        generated(distance=3, p=0.01, rounds=8).to_file(f"{name}.stim")
    for page, program in json.loads((HERE / "programs_0_4_0.json").read_text()).items():
        exec(compile(program, page, "exec"), names := {})
        assert names.keys() & {
            "sinter_coset",
            "CosetEnsemble",
            "audit",
            "estimate_error_rate",
            "fit_error_model",
        }


@pytest.mark.parametrize(("command", "flags"), [pair for each in SURFACES for pair in each["flags"].items()])
def test_every_flag_is_still_there(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags.split()) <= set(re.findall(r"--\w+", capsys.readouterr().out))


def test_names_keep_their_kind():
    decoders = sinter_coset.sinter_decoders()
    for name in " ".join(each["names"] for each in SURFACES[1:]).split():
        for found in (decoders[name], sinter.BUILT_IN_SAMPLERS[name]):
            assert isinstance(found, sinter.Decoder)
            assert isinstance(found, sinter.Sampler) == bool(re.search("_hw|paper|fast", name))


def test_custom_counts_keep_their_keys():
    circuit = generated(distance=5, p=0.02)
    task = sinter.Task(circuit=circuit, detector_error_model=model_of(circuit))
    cramped = sinter_coset.CosetHardwareDecoder(max_roots=14, bank_hashing=False)
    counts = cramped.compiled_sampler_for_task(task).sample(500).custom_counts
    assert {re.sub(r"\d+$", "N", key) for key in counts} >= {
        *("cycles", "interval_cycles", "bank_conflicts", "overflows", "cycles_upto_N"),
        *("cycles_busy", "cycles_stalled", "cycles_forest", "cycles_elimination"),
    }


def test_the_streams_counts_keep_their_keys():
    circuit = generated(distance=3, p=0.02, rounds=40)
    task = sinter.Task(circuit=circuit, detector_error_model=model_of(circuit))
    hurried = sinter_coset.CosetStreamDecoder(round_cycles=4, max_backlog=2)
    counts = hurried.compiled_sampler_for_task(task).sample(200).custom_counts
    assert {re.sub(r"\d+$", "N", key) for key in counts} >= {
        *(
            "cycles",
            "rounds",
            "work_cycles",
            "overflows",
            "backlog_overflows",
            "cycles_upto_N",
            "backlog_upto_N",
        )
    }


@pytest.mark.parametrize(("top", "ports"), [pair for each in SURFACES[1:] for pair in each["ports"].items()])
def test_the_rtl_keeps_its_ports(top, ports):
    header = next(rtl_directory().rglob(f"{top}.sv")).read_text().partition("\n);")[0]
    assert list(map(":".join, re.findall(r"(in|out)put logic (?:\[.*\] )?(\w+)", header))) == ports.split()


def test_a_version_1_replay_opens_whole():
    replay = Replay.load(HERE / "replay_v1.json")
    assert replay.model == stim.DetectorErrorModel.from_file(HERE / "model.dem")
    [scene] = replay.scenes
    shots = [[0, 1, 0], [1, 1, 1], [0, 0, 1], [0, 1, 0], [3, 1, 0], [4, 1, 1]]
    assert ([beat[1:] for beat in scene.beats], replay.seed) == (shots, 5)
    assert any(beat[0] for beat in scene.beats) or any(scene.stalls)
    assert replay.settings.candidates == 2


SIGNOFF = ["signoff", "--dem", str(HERE / "model.dem"), "--shots", "100"]


@pytest.mark.slow
def test_a_version_1_image_runs_on_todays_rtl(tmp_path):
    assert main([*SIGNOFF, "--sources", str(HERE / "image_v1"), "--out", str(tmp_path)]) == 0


def unpack(release, folder):
    shutil.unpack_archive(HERE / f"{'folder' if release == '0_1_0' else 'files'}_{release}.zip", folder)
    return "erased.stim" if release == "0_4_0" else "circuit.stim"


# These are digests of what 0.4.0's twin gave for each folder, on the shots below.
ANSWERS = {
    ("0_1_0", "design"): "07e9ab0c4a03",
    ("0_2_0", "correlated"): "c9283a5a6bd3",
    ("0_2_0", "stream"): "daaa8c1c0e98",
    ("0_3_0", "correlated"): "f1bca92d6c2f",
    ("0_3_0", "plain"): "b03fb43d74a9",
    ("0_3_0", "stream"): "4d2e92284b71",
    ("0_4_0", "correlated"): "2c8c818f116a",
    ("0_4_0", "stream"): "40bc3e739ad7",
}
BUGS = {
    ("0_1_0", "design"): "m_axis_tvalid is high during reset",
    ("0_2_0", "stream"): "MISMATCH",
    ("0_3_0", "stream"): "an AXI-Lite request is accepted during reset",
}
IN_CI = ("0_3_0", "stream"), ("0_4_0", "correlated")


@pytest.mark.parametrize(("release", "name"), ANSWERS)
def test_a_released_image_gives_the_same_answers(release, name, tmp_path):
    options = argparse.Namespace(circuit=tmp_path / unpack(release, tmp_path))
    settings, stored = signoff._read_folder(tmp_path / name)
    settings = dataclasses.replace(settings, round_cycles=100) if name == "stream" else settings
    source = load_source(options, settings)
    judge, count = signoff._judge_of(source, settings, stored), source.circuit.num_detectors
    assert not differences(tmp_path / name, judge.design)
    events = np.packbits(np.random.default_rng(1).random((300, count)) < 0.04, axis=1, bitorder="little")
    [expected] = judge.expectations([judge.sampled_scene(events, count, 0, np.random.default_rng(0))])
    answers = str(expected.outputs[["prediction", "flags", "cycles"]].tolist())
    assert hashlib.sha256(answers.encode()).hexdigest()[:12] == ANSWERS[release, name]


@pytest.mark.parametrize(
    ("release", "name"),
    [pytest.param(*each, marks=pytest.mark.slow if each in IN_CI else pytest.mark.long) for each in ANSWERS],
)
def test_a_released_folder_signs_off_unless_its_rtl_has_a_bug(release, name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = ["signoff", "--circuit", unpack(release, tmp_path), "--shots=50", "--sources", name]
    if bug := BUGS.get((release, name)):
        assert main(command) == 1
        assert re.search(f"(?s){bug}.*Write the design again", capsys.readouterr().err)
        # The image itself is sound, so today's modules sign off with it.
        for path in Path(name).iterdir():
            if path.suffix in (".sv", ".f") and path.name != "coset_config_pkg.sv":
                path.unlink()
    assert main(command) == 0


@pytest.mark.parametrize(
    ("name", "file", "word"),
    [
        ("correlated", "graph.hex", "0"),
        ("correlated", "links.hex", "f" * 40),
        ("correlated", "pairs.hex", "xyz"),
        ("correlated", "detectors.hex", ""),
        ("stream", "graph.hex", "0"),
        ("stream", "edge_weights.hex", ""),
    ],
)
@pytest.mark.unix
def test_a_damaged_image_of_an_earlier_release_is_a_mismatch(name, file, word, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    circuit, path = unpack("0_3_0", tmp_path), Path(name, file)
    header, *words = path.read_text().splitlines()
    words[words.index(max(words, key=len))] = word
    path.write_text("\n".join([header, *words]))
    assert main(["signoff", "--circuit", circuit, "--sources", name]) == 1
    assert file in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize("release", ["0_2_0", "0_3_0"])
def test_a_released_replay_still_matches(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unpack(release, tmp_path)
    assert main(["signoff", "--replay=replay.json"]) == 0


@pytest.mark.parametrize("release", ["0_2_0", "0_3_0", "0_4_0"])
def test_a_released_design_takes_the_same_register_image(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unpack(release, tmp_path)
    assert main(["weights", "--circuit=drifted.stim", "--design=stream", "--out=now.txt"]) == 0
    now, then = (Path(name).read_text().splitlines() for name in ("now.txt", "weights.txt"))
    assert [line[:8] for line in now] == [line[:8] for line in then]
    # The weights that pairs imply, from 0x800 on, have been softer since 0.3.0.
    end = "00000800" if release == "0_2_0" else "g"
    assert [line for line in now if line < end] == [line for line in then if line < end]


def test_estimates_of_version_1_open_whole():
    [found] = sinter_coset.analysis.read_estimates(HERE / "estimates_v1.csv")
    assert (found.runs, found.decoder, found.json_metadata) == (20, "pymatching", {"d": 3})
    assert found.value == pytest.approx(9.899e-07, rel=1e-3) and found.lightest_failures


def test_estimates_of_0_3_0_open_whole(tmp_path):
    unpack("0_3_0", tmp_path)
    [found] = sinter_coset.analysis.read_estimates(tmp_path / "estimates.csv")
    assert (found.runs, found.decoder, found.json_metadata) == (29, "coset_ensemble", {"d": 5})
    assert (found.low, found.value, found.high) == pytest.approx((2.153e-08, 2.748e-08, 3.958e-08), rel=1e-3)


def test_estimates_of_0_4_0_open_whole(tmp_path):
    unpack("0_4_0", tmp_path)
    [found] = sinter_coset.analysis.read_estimates(tmp_path / "estimates.csv")
    *_, last = rows = list(csv.DictReader((tmp_path / "estimates.csv").read_text().splitlines()))
    assert (found.runs, found.decoder, found.json_metadata) == (len(rows), "pymatching", {"d": 5})
    saved = [float(last[name]) for name in ("low", "value", "high")]
    assert [found.low, found.value, found.high] == pytest.approx(saved, rel=1e-3)
