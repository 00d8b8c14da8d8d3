"""Runs every example and every benchmark, at a small size."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim

from tests.support import generated, model_of

ROOT = Path(__file__).parents[1]

# Each is some commands, and a pattern for a result that the last must print.
QUICK = {
    "decode_directly.py": r"\d logical errors in 20000 shots",
    "hand_over_doubt.py --distance 5 --shots 5000": r"(?s)with the host it makes \d.*p99 \d",
    "soft_readout.py": r"\d soft, in 100000 shots",
    "lattice_surgery.py --shots 300": r"(?s)L1: \d+ errors.*peek agrees",
    "error_budget.py --seconds 5": r"(?s)CX .* times .*Drew",
    "-m benchmarks.erasures --scale 0.02": r"1% erased \| 600 .* \d+x",
    "-m benchmarks.compare model.dem --shots 2000": r"model \| 2,000 .* 1.000 ± 0.000",
    "-m benchmarks.sweep 'Torus 4x4' --seconds 0.01": r"Torus 4x4, p=0.08 .* ± ",
}
LONG = {
    "erasure_threshold.py .; -m benchmarks.compare d=5,p=0.5.stim --shots 500": r"\| 500 .* ± ",
    "post_select_on_gap.py run/circuit_ideal.stim --postselect 0 1 --shots 2000": "Drew post_selection.png",
    "qldpc_threshold.py --samples 100": r"\[\[144,12]], CosetEnsemble: 0\.",
    "-m benchmarks.cliffs run/circuit_ideal.stim --seconds 0.1": "0 are clearly over",
    "-m benchmarks.cluster --scale 0.001": r"coset_ensemble \| 24,000 .*%",
    "-m benchmarks.collection --points 1 --seconds 0.1": r"6,000,000 .* 0\.\d+ ± ",
    "-m benchmarks.costs looping": r"d=11 .*\dx",
    "-m benchmarks.cultivation run/circuit_ideal.stim post.txt cuts.csv rival.dem --seconds 1": r"gap .*\dx",
    "-m benchmarks.erasures --hardware --scale 0.02": r"8% erased \| 100 \| \d",
    "-m benchmarks.estimates coverage --cases 'd=11, p=0.01' --seeds 1": r"4.43e-10 \| 1 / 1",
    "-m benchmarks.fits run; -m benchmarks.fits --scale 0.01": r"2 rounds.*\d%",
    "-m benchmarks.gaps --seconds 0.1": r"2 rounds.*\d / \d",
    "-m benchmarks.hardware --scale 0.01": r"correlated \| 15 .* \d+ / \d+",
    "-m benchmarks.hardware --doubt --scale 0.001": r"d=11, p=0.005 .*%",
    "-m benchmarks.hypergraphs peers run/circuit_ideal.stim --seconds 0.05": r"Relay-BP .*\dx",
    "-m benchmarks.paper.collect stats.csv --cycles --effort 0.01;"
    "-m benchmarks.paper.draw stats.csv latency ablation": "",
    "-m benchmarks.paper.anneal empty.csv --effort 0.1 --distances 3": r"d=3.*\de-",
    "-m benchmarks.stream pace": r"1,000,000 \| 1 \| \d\d\.\d \| \d+ \| 0 ",
    "-m benchmarks.synthesis area paper,3,1": r"paper \| 3 \| 1 \| \d,\d{3}",
    "-m benchmarks.tesseract published.csv --errors 10": r"circuit_ideal .* ± ",
    "-m benchmarks.tradeoff --shots 500 --peer_shots 4 --out plot.png": r"K=96 \| 500 \| \d",
    "-m benchmarks.windows errors --scale 0.01": r"\[\[72,12,6]], p=0.003 .*\dx",
    "-m benchmarks.zoo model.dem --no_families --random 1": "0 are clearly over",
}
LIBRARIES = [
    "cells",
    "tables",
    "harness",
    "known_rates",
    "accuracy_figures",
    "circuits",
    "decoders",
    "drawing",
    "hardware_figures",
    "quoted",
]


def write_inputs(folder):
    """These stand for the files that a user would bring."""
    circuit, run = generated(distance=3, p=0.01), folder / "run"
    run.mkdir()
    circuit.to_file(run / "circuit_ideal.stim")
    events, actual = circuit.compile_detector_sampler(seed=1).sample(400, separate_observables=True)
    np.packbits(events, axis=1, bitorder="little").tofile(run / "detection_events.b8")
    for name in ("actual", "predicted_by_belief_matching", "predicted_by_tensor_network_contraction"):
        np.savetxt(run / f"obs_flips_{name}.01", actual, "%d")
    (model_of(circuit).flattened() + stim.DetectorErrorModel("error(0.1) D24")).to_file(folder / "rival.dem")
    texts = {
        "model.dem": "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1",
        "post.txt": "0 1",
        "cuts.csv": "attempts,kept,errors\n1000,800,40\n1000,500,4",
        "published.csv": "file,shots,errors,seconds\nrun/circuit_ideal.stim,1000,60,1",
        "empty.csv": "shots,errors,discards,seconds,decoder,strong_id,json_metadata",
    }
    for name, text in texts.items():
        (folder / name).write_text(text + "\n")


@pytest.mark.parametrize(
    "commands",
    [
        pytest.param(each, marks=pytest.mark.slow if each in QUICK else pytest.mark.long)
        for each in QUICK | LONG
    ],
)
def test_it_runs(commands, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("PYTHONUTF8", "1")
    write_inputs(tmp_path)
    for script, *arguments in map(shlex.split, commands.split(";")):
        command = [sys.executable, script if script == "-m" else ROOT / "examples" / script, *arguments]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert result.returncode == 0, result.stderr
    expected = (QUICK | LONG)[commands]
    assert re.search(expected, result.stdout) if expected else (tmp_path / "03_latency.png").exists()


def test_no_script_is_left_out():
    words = set(re.findall(r"\w+", " ".join([*QUICK, *LONG, *LIBRARIES])))
    folders = "examples", "benchmarks", "benchmarks/paper"
    assert {path.stem for folder in folders for path in (ROOT / folder).glob("*.py")} <= words
