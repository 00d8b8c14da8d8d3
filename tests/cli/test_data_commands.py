"""`sinter-coset fit` and `sinter-coset predict`, on files that stim wrote."""

import contextlib
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim

from benchmarks.families.devices import uneven
from sinter_coset import CosetEnsemble
from sinter_coset._files import shot_files
from sinter_coset.analysis import gap_cuts
from sinter_coset.cli.main import main
from sinter_coset.fitting.plausibility import doubt_about
from sinter_coset.model.circuits import model_as_in_sinter
from tests.support import count_errors, generated, model_of, sample

CIRCUIT = generated(distance=3, p=0.005, rounds=8)
EVENTS, ACTUAL = sample(model_of(uneven(CIRCUIT, 0.5)), 640)
DATA = "--dets dets --dets_format 01 --quiet"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(shot_files, "_PIECE_BITS", 1)  # Each file is then read in ten pieces.
    CIRCUIT.to_file("circuit.stim")
    model_of(CIRCUIT).to_file("model.dem")
    write("dets", EVENTS, "01")
    write("obs", ACTUAL, "01", "num_observables")


def write(path, rows, form, kind="num_detectors"):
    stim.write_shot_data_file(data=rows, path=path, format=form, **{kind: rows.shape[1]})


def run(command):
    return main(command.split())


@pytest.mark.parametrize("form", shot_files.FORMATS)
def test_predict_reads_and_writes_every_format(form, capsys):
    write("dets", EVENTS, form)
    write("obs", ACTUAL, form, "num_observables")
    paths = "--dets dets --obs_in obs --obs_out out --gaps_out gaps"
    formats = f"--dets_format {form} --obs_in_format {form} --obs_out_format {form}"
    assert run(f"predict --circuit circuit.stim {paths} {formats} --threads 2") == 0
    predicted, gaps = CosetEnsemble(CIRCUIT, correlated=True).decode_batch(EVENTS, return_gaps=True)
    assert np.array_equal(stim.read_shot_data_file(path="out", format=form, num_observables=1), predicted)
    assert np.allclose(np.loadtxt("gaps"), gaps, atol=1e-3)
    assert f"\n{count_errors(predicted, ACTUAL)} errors" in capsys.readouterr().out


@pytest.mark.parametrize(
    "decoder", ["coset_ensemble", "coset_ensemble_fast", "coset_ensemble_hw", "pymatching"]
)
def test_predict_agrees_with_sinter_under_post_selection(decoder, tmp_path):
    model_of(CIRCUIT).flattened().to_file("model.dem")
    text = (tmp_path / "model.dem").read_text()
    (tmp_path / "model.dem").write_text(text.replace(") D0\ndetector", ", 1) D0\ndetector"))
    flags = "--postselect_detectors_with_non_zero_4th_coord --discards_out ours.discards"
    assert run(f"predict --dem model.dem {DATA} --decoder {decoder} --obs_out ours.obs {flags}") == 0
    sinter.predict_on_disk(
        decoder=decoder,
        dem_path="model.dem",
        dets_path="dets",
        dets_format="01",
        obs_out_path="theirs.obs",
        obs_out_format="01",
        postselect_detectors_with_non_zero_4th_coord=True,
        discards_out_path="theirs.discards",
        discards_out_format="01",
    )
    for kind in ("discards", "obs"):
        assert "1" in (tmp_path / f"ours.{kind}").read_text() == (tmp_path / f"theirs.{kind}").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", shot_files.TEXT_FORMATS)
def test_text_as_people_save_it_reads_the_same(form, encoding, tmp_path):
    write("dets", EVENTS, form)
    (tmp_path / "dets").write_text((tmp_path / "dets").read_text(), encoding, newline="\r\n")
    found = shot_files.load_shots(tmp_path / "dets", form, detectors=EVENTS.shape[1], observables=0)
    assert np.array_equal(found, EVENTS)


@pytest.mark.parametrize("form", ["01", "b8", "r8"])
def test_a_file_of_the_wrong_shape_says_what_was_found(form, tmp_path, capsys):
    write("dets", np.hstack([EVENTS, ACTUAL])[:-1], form)
    (tmp_path / "out").write_text("earlier results")
    assert run(f"predict --dem model.dem --dets dets --dets_format {form} --obs_out out") == 2
    assert "--appended_observables" in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "earlier results"


@pytest.mark.parametrize("form", shot_files.FORMATS)
def test_appended_observables_are_the_truth(form, capsys):
    stim.write_shot_data_file(
        data=np.hstack([EVENTS, ACTUAL]), path="dets", format=form, num_detectors=64, num_observables=1
    )
    assert run(f"predict --dem model.dem --dets dets --dets_format {form} --appended_observables") == 0
    errors = count_errors(CosetEnsemble(CIRCUIT, correlated=True).decode_batch(EVENTS), ACTUAL)
    assert f"\n{errors} errors" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "form", "expected"),
    [(b"0,0\n\n0\n", "hits", [0, 0, 1]), (b"0\n0", "hits", None), (b"0" * 70, "r8", [0] * 70)],
)
def test_shots_are_read_as_stim_reads_them(text, form, expected, tmp_path):
    (tmp_path / "dets").write_bytes(text)
    with contextlib.nullcontext() if expected else pytest.raises(ValueError, match="hits format"):
        rows = shot_files.load_shots(tmp_path / "dets", form, detectors=48, observables=0)
        assert rows.sum(axis=1).tolist() == expected


MISREADINGS = {
    "text": lambda events, _: (np.column_stack([events + 48, np.full(len(events), 10)])).astype(np.uint8),
    "a byte for each detector": lambda events, _: events,
    "the highest bit first": lambda events, _: np.packbits(events, axis=1),
    "appended observables": lambda *both: np.packbits(np.hstack(both), axis=1, bitorder="little"),
    "random bytes": lambda events, _: np.random.default_rng(1).integers(
        256, size=events.shape, dtype=np.uint8
    ),
}


@pytest.mark.parametrize("command", ["predict --decoder pymatching --obs_out out", "fit --out out"])
@pytest.mark.parametrize("name", MISREADINGS)
def test_implausible_shots_stop_a_command(name, command, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(shot_files, "_PIECE_BITS", 1 << 24)
    MISREADINGS[name](*sample(model_of(uneven(CIRCUIT, 0.5)), 4000)).tofile("dets")
    command += " --circuit circuit.stim --dets dets --dets_format b8 --quiet"
    assert run(command) == 2 and "not plausible" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert command.startswith("fit") or run(f"{command} --allow_implausible_shots") == 0


@pytest.mark.parametrize("factor", [0.03, 1, 5])
@pytest.mark.parametrize(
    "task", ["surface_code:rotated_memory_z", "color_code:memory_xyz", "repetition_code:memory"]
)
def test_an_uneven_device_is_plausible_at_any_strength(task, factor):
    for shots in (3, 100, 20_000):
        events = sample(model_as_in_sinter(uneven(generated(task, 5, 0.002 * factor), 0.7)), shots)[0]
        assert doubt_about(model_as_in_sinter(generated(task, 5, 0.002)), events) is None


def test_a_circuit_with_no_noise_can_be_fitted_but_not_decoded(capsys):
    CIRCUIT.without_noise().to_file("circuit.stim")
    assert run(f"predict --circuit circuit.stim {DATA} --obs_out out") == 2
    assert "no noise" in capsys.readouterr().err
    assert run(f"fit --circuit circuit.stim {DATA} --out fitted.dem") == 0


def test_a_header_draws_a_warning(capsys, monkeypatch):
    monkeypatch.setattr(shot_files, "_PIECE_BITS", 1 << 24)
    (circuit := generated(distance=3, p=0.001, rounds=4)).to_file("circuit.stim")
    np.save("dets.npy", circuit.compile_detector_sampler(seed=1).sample(2000, bit_packed=True))
    run("predict --circuit circuit.stim --dets dets.npy --dets_format b8 --obs_out out --quiet")
    assert "a header" in capsys.readouterr().err


COMMAND = [sys.executable, "-c", "import sys; from sinter_coset.cli.main import main; sys.exit(main())"]


@pytest.mark.unix
@pytest.mark.slow
def test_a_redirected_standard_output_is_written_into(tmp_path):
    words = f"predict --dem model.dem {DATA} --decoder pymatching --obs_out /dev/stdout".split()
    with open("all", "wb") as file:
        for _ in range(2):
            subprocess.run([*COMMAND, *words], stdout=file, check=True)
    assert len((tmp_path / "all").read_text().split()) == 2 * len(EVENTS)


@pytest.mark.unix
@pytest.mark.slow
def test_sigterm_leaves_no_temporary_file(tmp_path):
    os.mkfifo("pipe")
    before = set(tmp_path.iterdir())
    words = "predict --dem model.dem --dets pipe --dets_format 01 --decoder pymatching --obs_out out"
    process = subprocess.Popen([*COMMAND, *words.split()], env=os.environ | {"TMPDIR": str(tmp_path)})
    with open("pipe", "w"):  # This returns once the command has opened its output and begun to read.
        assert set(tmp_path.iterdir()) > before
        process.terminate()
        assert process.wait(60) == 143
    assert set(tmp_path.iterdir()) == before


def test_predict_guards_its_inputs(capsys):
    assert run(f"predict --dem model.dem {DATA} --obs_out dets") == 2
    write("obs", ACTUAL[:-1], "01", "num_observables")
    assert run(f"predict --dem model.dem {DATA} --obs_in obs") == 2
    assert run(f"predict --dem model.dem {DATA} --obs_out out --gaps_out ./out") == 2
    message = capsys.readouterr().err
    assert (
        "one path" in message and "one of the inputs" in message and "different numbers of shots" in message
    )


def test_predict_counts_impossible_shots(tmp_path, capsys):
    (tmp_path / "model.dem").write_text("error(0.1) D0 D1 L0")
    (tmp_path / "dets").write_text("11\n10\n00\n")
    assert run(f"predict --dem model.dem {DATA} --gaps_out gaps") == 0
    assert "explain 1 of them" in capsys.readouterr().out and np.loadtxt("gaps").tolist() == [32, 0, 32]
    assert run(f"predict --dem model.dem {DATA} --gaps_out gaps --impossible_shots raise") == 2


@pytest.mark.filterwarnings("ignore:.*rounds differ")
def test_fit_shows_a_noisy_detector_and_recalibrates_a_stream(tmp_path, capsys):
    noisy = EVENTS.copy()
    noisy[::3, 30] ^= True
    write("dets", noisy, "01")
    assert run(f"fit --circuit circuit.stim {DATA} --obs_in obs --no_new_faults --out fitted.dem") == 0
    assert capsys.readouterr().out.splitlines()[3].startswith("D30 ")
    assert (tmp_path / "fitted.dem.png").exists()
    assert run("rtl --stream --circuit circuit.stim --out design") == 0
    assert run("weights --design design --dem fitted.dem --out weights.txt") == 0


def test_predict_appends_statistics_once_and_the_report_draws_them(tmp_path, capsys):
    (tmp_path / "dets").rename(tmp_path / "d=3,r=8.01")
    command = "predict --dem model.dem --dets d=3,r=8.01 --dets_format 01 --obs_in obs --metadata_func auto"
    assert [run(f"{command} --save_resume_filepath stats.csv --quiet") for _ in range(2)] == [0, 0]
    printed, [stat] = capsys.readouterr(), sinter.read_stats_from_csv_files("stats.csv")
    assert (stat.shots, stat.json_metadata) == (640, {"d": 3, "r": 8}) and "already holds" in printed.err
    assert f"\n{stat.errors} errors" in printed.out and gap_cuts(stat)[0][2:4] == (640, stat.errors)
    assert 0.02 < float(re.search(r"The model expects (\S+)", printed.out)[1]) < 0.06
    assert run("report stats.csv") == 0 and (tmp_path / "report/gap_calibration.png").exists()
