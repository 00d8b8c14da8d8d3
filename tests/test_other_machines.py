"""What differs on a laptop or a shared cluster: cores, shells and the names of folders."""

import io
import os
import sys

import numpy as np
import pytest
import sinter
import stim

from sinter_coset._files.patterns import expanded
from sinter_coset._files.shot_files import FORMATS, ShotWriter
from sinter_coset._support.cores import usable_cores
from sinter_coset.cli.main import main
from tests.support import generated


@pytest.mark.parametrize(
    ("platform", "allowed", "expected"), [("linux", 3, 3), ("linux", 100, 100), ("win32", 100, 61)]
)
def test_workers_follow_the_affinity_and_stop_at_the_limit_of_windows(
    platform, allowed, expected, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(os, "cpu_count", lambda: 128)
        patch.setattr(os, "sched_getaffinity", lambda _: set(range(allowed)), raising=False)
        patch.setattr(sys, "platform", platform)
        found = usable_cores()
    assert found == expected


def test_stars_are_expanded_but_brackets_are_part_of_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("[[72,12,6]]b.stim", "[[72,12,6]]a.stim", "7.stim"):
        (tmp_path / name).touch()
    assert expanded(["[[72,12,6]]*.stim", "*.dem"]) == ["[[72,12,6]]a.stim", "[[72,12,6]]b.stim", "*.dem"]


@pytest.mark.slow
def test_commands_take_stars_in_a_folder_whose_name_is_not_ascii(tmp_path, monkeypatch):
    folder = tmp_path / "Jürgen_量子"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    for d in (3, 5):
        (folder / f"d={d},p=0.01.stim").write_text(str(generated(distance=d, p=0.01)))
    task = f"--circuits {folder}/*.stim --decoders coset_ensemble_fast --metadata_func auto --quiet"
    assert (
        main(f"collect {task} --max_shots 500 --processes 1 --save_resume_filepath {folder}/a.csv".split())
        == 0
    )
    assert [stat.shots for stat in sinter.read_stats_from_csv_files(folder / "a.csv")] == [500, 500]
    assert main(f"report {folder}/*.csv --out {folder}".split()) == 0
    assert main(f"rtl --circuit {folder}/d=3,p=0.01.stim --out {folder}/design".split()) == 0
    assert (folder / "error_rates.png").exists() and (folder / "design/sources.f").exists()


@pytest.mark.parametrize("width", [1, 9, 600])
@pytest.mark.parametrize("form", FORMATS)
def test_shots_are_written_as_stim_writes_them(form, width, tmp_path):
    rows, ours = np.random.default_rng(1).random((128, width)) < 1 / (1 + width), io.BytesIO()
    writer = ShotWriter(ours, form, width)
    writer.write(rows[:50])
    writer.write(rows[50:])
    stim.write_shot_data_file(data=rows, path=str(tmp_path / "theirs"), format=form, num_observables=width)
    assert ours.getvalue() == (tmp_path / "theirs").read_bytes()
