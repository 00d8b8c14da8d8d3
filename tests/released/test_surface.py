"""What earlier releases promised. They wrote the data files beside this one: never write them again."""

import json
import re
import shutil
from pathlib import Path

import pytest
import sinter
import stim

import sinter_coset.analysis
from sinter_coset.cli.main import main
from sinter_coset.hardware.export import rtl_directory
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
    assert ([beat[1:] for beat in scene.beats], replay.seed, replay.recipe) == (shots, 5, 1)
    assert any(beat[0] for beat in scene.beats) or any(scene.stalls)
    assert replay.settings.candidates == 2


SIGNOFF = ["signoff", "--dem", str(HERE / "model.dem"), "--shots", "100"]


@pytest.mark.slow
def test_a_version_1_image_runs_on_todays_rtl(tmp_path):
    assert main([*SIGNOFF, "--sources", str(HERE / "image_v1"), "--out", str(tmp_path)]) == 0


@pytest.mark.long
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


@pytest.fixture
def files_of_0_2_0(tmp_path, monkeypatch):
    shutil.unpack_archive(HERE / "files_0_2_0.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param("--circuit circuit.stim --shots 50 --sources stream", marks=pytest.mark.slow),
        pytest.param("--circuit circuit.stim --shots 50 --sources correlated", marks=pytest.mark.long),
        pytest.param("--replay replay.json", marks=pytest.mark.long),
        pytest.param("--replay replay.json --sources stream", marks=pytest.mark.long),
    ],
)
def test_folders_and_replays_of_0_2_0_still_match(options, files_of_0_2_0):
    assert main(["signoff", *options.split()]) == 0


def test_a_design_of_0_2_0_takes_the_same_register_image(files_of_0_2_0):
    assert main(["weights", "--circuit=drifted.stim", "--design=stream", "--out=now.txt"]) == 0
    now, then = (Path(name).read_text().splitlines() for name in ("now.txt", "weights.txt"))
    # The weights that pairs imply, from 0x800 on, are softer now.
    assert [line[:8] for line in now] == [line[:8] for line in then]
    assert [line for line in now if line < "00000800"] == [line for line in then if line < "00000800"]


def test_estimates_of_version_1_open_whole():
    [found] = sinter_coset.analysis.read_estimates(HERE / "estimates_v1.csv")
    assert (found.runs, found.decoder, found.json_metadata) == (20, "pymatching", {"d": 3})
    assert found.value == pytest.approx(9.899e-07, rel=1e-3) and found.lightest_failures


@pytest.fixture
def files_of_0_3_0(tmp_path, monkeypatch):
    shutil.unpack_archive(HERE / "files_0_3_0.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param("--circuit circuit.stim --shots 50 --sources correlated", marks=pytest.mark.slow),
        pytest.param("--circuit circuit.stim --shots 50 --sources plain", marks=pytest.mark.long),
        pytest.param("--circuit circuit.stim --shots 50 --sources stream", marks=pytest.mark.long),
        pytest.param("--replay replay.json", marks=pytest.mark.long),
    ],
)
def test_folders_and_replays_of_0_3_0_still_match(options, files_of_0_3_0):
    assert main(["signoff", *options.split()]) == 0


def test_a_design_of_0_3_0_takes_the_same_register_image(files_of_0_3_0):
    assert main(["weights", "--circuit=drifted.stim", "--design=stream", "--out=now.txt"]) == 0
    assert Path("now.txt").read_text() == Path("weights.txt").read_text()


def test_estimates_of_0_3_0_open_whole(files_of_0_3_0):
    [found] = sinter_coset.analysis.read_estimates("estimates.csv")
    assert (found.runs, found.decoder, found.json_metadata) == (29, "coset_ensemble", {"d": 5})
    assert (found.low, found.value, found.high) == pytest.approx((2.153e-08, 2.748e-08, 3.958e-08), rel=1e-3)
