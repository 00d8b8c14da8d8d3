import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim

from sinter_coset import CosetEnsemble, CosetEnsembleDecoder, sinter_decoders
from tests.support import generated, model_of, sample

# Windows keeps a package's commands in another folder than Python's own.
SINTER = [sys.executable, "-c", "from sinter._command._main import main; main()"]
CIRCUIT = generated(distance=3, p=0.01)


@pytest.mark.parametrize("name", sinter_decoders())
@pytest.mark.slow
def test_sinters_own_decoder_suite(name, tmp_path):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    command += ["--pyargs", "sinter._decoding._decoding_test", "-k", f"[{name}- or [{name}]"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert int(re.search(r"(\d+) passed", result.stdout)[1]) > 35


def test_collect_from_the_command_line_with_counts_and_post_selection(tmp_path):
    CIRCUIT.to_file(tmp_path / "circuit.stim")
    command = [
        *SINTER,
        "collect",
        "--circuits",
        "circuit.stim",
        "--decoders",
        "coset_ensemble",
        "coset_union_find",
    ]
    command += ["--max_shots", "4000", "--processes", "2", "--save_resume_filepath", "stats.csv", "--quiet"]
    command += ["--count_detection_events", "--count_observable_error_combos"]
    command += ["--postselected_detectors_predicate", "index == 0"]
    subprocess.run(command, cwd=tmp_path, check=True)
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert {row.decoder for row in stats} == {"coset_ensemble", "coset_union_find"}
    for row in stats:
        assert row.shots == 4000
        assert 0 < row.errors == row.custom_counts["obs_mistake_mask=E"] < 400
        assert row.discards > 0
        assert row.custom_counts["detection_events"] > 0


def test_predicting_by_bare_name(tmp_path):
    model = model_of(CIRCUIT)
    events, _ = sample(model, 500)
    expected = CosetEnsemble.from_detector_error_model(model).decode_batch(events)
    np.testing.assert_array_equal(
        sinter.predict_observables(dem=model, dets=events, decoder="coset_ensemble"), expected
    )
    model.to_file(tmp_path / "model.dem")
    stim.write_shot_data_file(data=events, path=tmp_path / "in.01", format="01", num_detectors=24)
    command = [*SINTER, "predict", "--dem", "model.dem", "--dets", "in.01", "--dets_format", "01"]
    command += ["--decoder", "coset_ensemble", "--obs_out", "out.01", "--obs_out_format", "01"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert (tmp_path / "out.01").read_text().split() == [str(bit) for bit in expected[:, 0]]


def test_custom_settings_reach_the_workers():
    custom = {"picky": CosetEnsembleDecoder(candidates=8, seed=5, discard_below_gap=3)}
    assert pickle.loads(pickle.dumps(custom)) == custom
    stats = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=CIRCUIT)],
        decoders=["picky", "coset_ensemble"],
        custom_decoders=custom,
        max_shots=100_000,
    )
    plain, picky = sorted(stats, key=lambda row: row.decoder)
    assert plain.discards == 0 < picky.discards
    # sinter takes no seed. About half the errors go, and the bound is over ten standard errors from that.
    assert picky.errors < 0.7 * plain.errors
    with pytest.raises(ValueError, match="discard"):
        sinter.predict_observables(
            dem=model_of(CIRCUIT), dets=np.zeros((1, 24), bool), decoder="picky", custom_decoders=custom
        )
