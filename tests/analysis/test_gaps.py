"""`coset_ensemble_gaps`, and the curves that come from its counts."""

import collections

import numpy as np
import pytest
import sinter

import sinter_coset.cluster
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import xyz
from sinter_coset.analysis import gap_cuts
from sinter_coset.cli.main import main
from tests.support import generated

CIRCUITS = {
    "surface": generated(distance=3, p=0.01),
    "erased": with_erasures(generated(distance=3, p=0.005), 0.01),
    "colour": xyz(5, 0.004, 2),
}


def collected(circuit, decoder, shots=6000):
    mask = np.packbits(np.arange(circuit.num_detectors) == 1, bitorder="little")
    task = sinter.Task(circuit=circuit, postselection_mask=mask)
    found = decoder.compiled_sampler_for_task(task, seed=1).sample(shots)
    counts = {name: getattr(found, name) for name in ("shots", "errors", "discards", "custom_counts")}
    return sinter.TaskStats(strong_id="1", decoder="coset_ensemble_gaps", json_metadata={"d": 3}, **counts)


@pytest.mark.parametrize("name", CIRCUITS)
def test_each_cut_is_what_a_collection_with_that_cut_gives(name):
    stat = collected(CIRCUITS[name], sinter_coset.sinter_decoders()["coset_ensemble_gaps"])
    cuts = gap_cuts(stat)
    assert (cuts[0].kept, cuts[0].errors) == (stat.shots - stat.discards, stat.errors) and stat.discards > 0
    settings = sinter_coset.CosetEnsembleDecoder(correlated=True, discard_below_gap=2.5)
    direct = collected(CIRCUITS[name], sinter_coset.SparseSampler(settings))
    assert cuts[5][:4] == (2.5, pytest.approx(direct.discards / 6000), 6000 - direct.discards, direct.errors)
    assert 0 < direct.errors < stat.errors / 2


def test_the_report_gives_the_lowest_cut_that_reaches_the_target(tmp_path, capsys):
    counts = collections.Counter()
    for gap, shots, errors in (("0.0", 100, 40), ("3.5", 900, 27), ("9.0", 9000, 2)):
        counts.update({f"shots_with_gap_from_{gap}": shots, f"errors_with_gap_from_{gap}": errors})
    stat = sinter.TaskStats(
        "1", "coset_ensemble_gaps", {}, shots=20_000, errors=69, discards=10_000, custom_counts=counts
    )
    (tmp_path / "stats.csv").write_text(f"{sinter.CSV_HEADER}\n{stat.to_csv_line()}\n")
    for target, words in (("0.001", ["yes", "4", "55.00%", "2"]), ("1e-9", ["no", "4", "55.00%", "2"])):
        assert (
            main(["report", str(tmp_path / "stats.csv"), "--out", str(tmp_path), "--target_rate", target])
            == 0
        )
        row = next(line.split() for line in capsys.readouterr().out.splitlines() if "55.00%" in line)
        assert row[-7:-3] == words
    assert {"post_selection.png", "gap_calibration.png"} <= {path.name for path in tmp_path.iterdir()}


def test_what_has_no_gaps_is_refused():
    with pytest.raises(ValueError, match="coset_ensemble_gaps"):
        gap_cuts(sinter.TaskStats("1", "pymatching", {}, shots=10))
    with pytest.raises(ValueError, match="software decoders"):
        sinter_coset.SparseSampler("pymatching", count_gaps=True)


@pytest.mark.slow
def test_a_collection_resumes_on_dask(tmp_path):
    given = {"tasks": [sinter.Task(circuit=CIRCUITS["surface"])], "decoders": ["coset_ensemble_gaps"]}
    given |= {"num_workers": 1, "save_resume_filepath": tmp_path / "stats.csv"}
    sinter.collect(max_shots=2000, **given)
    [stat] = sinter_coset.cluster.collect(max_shots=5000, **given)
    assert gap_cuts(stat)[0][2:4] == (stat.shots, stat.errors) and stat.shots == 5000


def test_rows_without_counts_are_not_taken_for_discards():
    bare = sinter.TaskStats("1", "coset_ensemble_gaps", {}, 1000, 10, 200)
    bands = collections.Counter({"shots_with_gap_from_3.0": 800, "errors_with_gap_from_3.0": 10})
    counted = sinter.TaskStats("1", "coset_ensemble_gaps", {}, 1000, 10, 200, custom_counts=bands)
    assert gap_cuts(bare + counted)[0].discarded == gap_cuts(counted)[0].discarded == pytest.approx(0.2)
