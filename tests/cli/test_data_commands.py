"""`sinter-coset fit` and `sinter-coset predict`, on files that stim wrote."""

import numpy as np
import pytest
import sinter
import stim

from benchmarks.families.devices import uneven
from sinter_coset import CosetEnsemble
from sinter_coset._files import shot_files
from sinter_coset.cli.main import main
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


@pytest.mark.parametrize(
    ("written", "claimed", "words"),
    [
        ("01", "01", "65 characters"),
        ("b8", "b8", "bytes over|past its first"),
        ("01", "b8", "looks like text"),
        ("r8", "r8", "does not end"),
    ],
)
def test_a_file_of_the_wrong_shape_says_what_was_found(written, claimed, words, tmp_path, capsys):
    write("dets", np.hstack([EVENTS, ACTUAL])[:-1], written)
    (tmp_path / "out").write_text("earlier results")
    assert run(f"predict --dem model.dem --dets dets --dets_format {claimed} --obs_out out") == 2
    message = capsys.readouterr().err
    assert "64 detectors" in message and any(each in message for each in words.split("|"))
    assert (tmp_path / "out").read_text() == "earlier results"


def test_predict_guards_its_inputs(capsys):
    assert run(f"predict --dem model.dem {DATA} --obs_out dets") == 2
    write("obs", ACTUAL[:-1], "01", "num_observables")
    assert run(f"predict --dem model.dem {DATA} --obs_in obs") == 2
    message = capsys.readouterr().err
    assert "one of the inputs" in message and "different numbers of shots" in message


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
