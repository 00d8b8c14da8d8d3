import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


# Each is some commands, and text that the last must print.
QUICK = {
    "decode_directly.py": "logical errors in 20000 shots",
    "soft_readout.py": "soft, in 100000 shots",
    "-m benchmarks.erasures --scale 0.02": "| d=5, p=0.001, 1% erased | 600 |",
    "-m benchmarks.tesseract --gap_shots 200": "| Rotated, d=3, p=0.003 |",
    "-m benchmarks.compare model.dem --shots 2000": "| model.dem | 2,000 |",
    "-m benchmarks.sweep 'Torus 4x4' --seconds 0.01": "| Torus 4x4, p=0.08 |",
}
LONG = {
    "qldpc_threshold.py --samples 100": "[[144,12]], CosetEnsemble: 0.",
    "-m benchmarks.estimate_bicycle_code --width 6 --rounds 1 --seconds 20": "errors a shot",
    "-m benchmarks.estimates coverage --cases 'd=11, p=0.01' --seeds 1": "| 4.4e-10 | 1 of 1 |",
    "-m benchmarks.hardware --scale 0.01": "| correlated | 15 |",
    "-m benchmarks.stream pace": "| 11 | 0.001 | 93 |",
    "-m benchmarks.tradeoff --shots 500 --peer_shots 4 --out plot.png": "K=96",
    "-m benchmarks.collection --points 1 --seconds 0.1": "| d=5, p=0.001 | 6,000,000 |",
    "-m benchmarks.windows errors --scale 0.01": "| [[72,12,6]], p=0.003 |",
    "-m benchmarks.paper.collect stats.csv --cycles --effort 0.01;"
    "-m benchmarks.paper.draw stats.csv latency ablation": "",
}


@pytest.mark.parametrize(
    "commands",
    [
        pytest.param(each, marks=pytest.mark.slow if each in QUICK else pytest.mark.long)
        for each in QUICK | LONG
    ],
)
def test_it_runs(commands, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "model.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    for script, *arguments in map(shlex.split, commands.split(";")):
        command = [sys.executable, script if script == "-m" else ROOT / "examples" / script, *arguments]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
    expected = (QUICK | LONG)[commands]
    assert expected in result.stdout if expected else (tmp_path / "03_latency.png").exists()
