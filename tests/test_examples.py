import shlex
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


# Each is some commands, and text that the last must print.
QUICK = {
    "decode_directly.py": "logical errors in 20000 shots",
    "soft_readout.py": "soft, in 100000 shots",
    "benchmarks/erasures.py --scale 0.02": "| d=5, p=0.001, 1% erased | 600 |",
    "benchmarks/tesseract.py --gap_shots 200": "| Rotated, d=3, p=0.003 |",
    "benchmarks/compare.py model.dem --shots 2000": "| model.dem | 2,000 |",
    "benchmarks/sweep.py 'Torus 4x4' --seconds 0.01": "| Torus 4x4, p=0.08 |",
}
LONG = {
    "qldpc_threshold.py --samples 100": "[[144,12]], CosetEnsemble: 0.",
    "estimate_bicycle_code.py --width 6 --rounds 1 --seconds 20": "errors a shot",
    "benchmarks/estimates.py coverage --cases 'd=11, p=0.01' --seeds 1": "| 4.4e-10 | 1 of 1 |",
    "benchmarks/hardware.py --scale 0.01": "| correlated | 15 |",
    "benchmarks/stream.py pace": "| 11 | 0.001 | 93 |",
    "benchmarks/tradeoff.py --shots 500 --peer_shots 4 --out plot.png": "K=96",
    "benchmarks/collection.py --points 1 --seconds 0.1": "| d=5, p=0.001 | 6,000,000 |",
    "benchmarks/windows.py errors --scale 0.01": "| [[72,12,6]], p=0.003 |",
    "paper/collect.py stats.csv --cycles --effort 0.01; paper/draw.py stats.csv latency ablation": "",
}


@pytest.mark.parametrize(
    "commands",
    [
        pytest.param(each, marks=pytest.mark.slow if each in QUICK else pytest.mark.long)
        for each in QUICK | LONG
    ],
)
def test_it_runs(commands, tmp_path):
    (tmp_path / "model.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    for script, *arguments in map(shlex.split, commands.split(";")):
        command = [sys.executable, EXAMPLES / script, *arguments]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
    expected = (QUICK | LONG)[commands]
    assert expected in result.stdout if expected else (tmp_path / "03_latency.png").exists()
