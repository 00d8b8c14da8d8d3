"""What earlier releases promised. 0.1.0 wrote the data files beside this one: never write them again.

In surface.json, * marks a keyword-only argument, and ... a default that is a function.
"""

import functools
import importlib
import inspect
import json
import re
import shutil
from pathlib import Path

import pytest
import sinter
import stim

import sinter_coset
from sinter_coset.cli.main import main
from sinter_coset.hardware.export import rtl_directory
from sinter_coset.hardware.signoff.replay import Replay
from tests.support import generated, model_of

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface.json").read_text())


@pytest.mark.parametrize("name", SURFACE["calls"])
def test_every_call_still_binds_with_the_same_defaults(name):
    module, path = name.split(":")
    found = functools.reduce(getattr, path.split("."), importlib.import_module(module))
    if SURFACE["calls"][name] is None:
        assert isinstance(found, property)
        return
    now = {key: value for key, value in inspect.signature(found).parameters.items() if key != "self"}
    released = [word.partition("=") for word in SURFACE["calls"][name].split()]
    for position, (word, _, default) in enumerate(released):
        if word.startswith("**"):
            assert any(each.kind == each.VAR_KEYWORD for each in now.values())
            continue
        parameter = now[word.lstrip("*")]
        assert word[0] == "*" or (list(now)[position], parameter.kind.name) == (word, "POSITIONAL_OR_KEYWORD")
        assert default in ("", repr(parameter.default)) or (default == "..." and callable(parameter.default))
    added = [now[key] for key in now.keys() - {word.lstrip("*") for word, _, _ in released}]
    assert all(each.default is not each.empty or each.kind == each.VAR_KEYWORD for each in added)


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_is_still_there(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(SURFACE["flags"][command].split()) <= set(re.findall(r"--\w+", capsys.readouterr().out))


def test_names_keep_their_kind():
    decoders = sinter_coset.sinter_decoders()
    for name in ("ensemble", "ensemble_correlated", "union_find", "ensemble_hw", "ensemble_paper"):
        for found in (decoders[f"coset_{name}"], sinter.BUILT_IN_SAMPLERS[f"coset_{name}"]):
            assert isinstance(found, sinter.Decoder)
            assert isinstance(found, sinter.Sampler) == name.endswith(("hw", "paper"))


def test_custom_counts_keep_their_keys():
    circuit = generated(distance=5, p=0.02)
    task = sinter.Task(circuit=circuit, detector_error_model=model_of(circuit))
    cramped = sinter_coset.CosetHardwareDecoder(max_roots=14, bank_hashing=False)
    counts = cramped.compiled_sampler_for_task(task).sample(500).custom_counts
    assert {re.sub(r"\d+$", "N", key) for key in counts} >= {
        *("cycles", "interval_cycles", "bank_conflicts", "overflows", "cycles_upto_N"),
        *("cycles_busy", "cycles_stalled", "cycles_forest", "cycles_elimination"),
    }


def test_the_rtl_keeps_its_ports():
    header = (rtl_directory() / "coset_decoder.sv").read_text().partition("\n);")[0]
    assert re.findall(r"(in|out)put logic (?:\[.*\] )?(\w+)", header) == [
        *(("in", "clk_i"), ("in", "rst_i"), ("in", "s_axis_tvalid"), ("out", "s_axis_tready")),
        *(("in", "s_axis_tdata"), ("in", "s_axis_tkeep"), ("in", "s_axis_tlast")),
        *(("out", "m_axis_tvalid"), ("in", "m_axis_tready"), ("out", "m_axis_tdata")),
    ]


def test_a_version_1_replay_opens_whole():
    replay = Replay.load(HERE / "replay_v1.json")
    assert replay.model == stim.DetectorErrorModel.from_file(HERE / "model.dem")
    [scene] = replay.scenes
    shots = [[0, 1, 0], [1, 1, 1], [0, 0, 1], [0, 1, 0], [3, 1, 0], [4, 1, 1]]
    assert ([beat[1:] for beat in scene.beats], replay.seed, replay.recipe) == (shots, 5, 1)
    assert any(beat[0] for beat in scene.beats) or any(scene.stalls)
    assert replay.settings.candidates == 2


SIGNOFF = ["signoff", "--dem", str(HERE / "model.dem"), "--shots", "100"]


@pytest.mark.slow
def test_a_version_1_image_runs_on_todays_rtl(tmp_path):
    assert main([*SIGNOFF, "--sources", str(HERE / "image_v1"), "--out", str(tmp_path)]) == 0


@pytest.mark.slow
def test_a_whole_folder_of_0_1_0_signs_off_and_fails_when_broken(tmp_path, capsys):
    shutil.unpack_archive(HERE / "folder_0_1_0.zip", tmp_path)
    folder = tmp_path / "design"
    command = ["signoff", "--circuit", str(tmp_path / "circuit.stim"), "--shots", "100"]
    command += ["--sources", str(folder), "--out", str(tmp_path)]
    assert main(command) == 0
    vote = folder / "coset_vote.sv"
    vote.write_text(vote.read_text().replace("right < left", "right > left"))
    assert main(command) == 1
    assert "MISMATCH in the directed shots" in capsys.readouterr().err
