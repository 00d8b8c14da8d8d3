import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["decode_directly.py"], "logical errors in 20000 shots"),
        (["soft_readout.py"], "soft, in 100000 shots"),
        (["benchmarks/erasures.py", "--scale", "0.02"], "| d=5, p=0.001, 1% erased | 600 |"),
        (["benchmarks/tesseract.py", "--gap_shots", "200"], "| Rotated, d=3, p=0.003 |"),
        (["benchmarks/estimates.py", "--help"], "--seeds"),
        (["benchmarks/compare.py", "model.dem", "--shots", "2000"], "| model.dem | 2,000 |"),
        (["benchmarks/hardware.py", "--help"], "--overflows"),
        (["benchmarks/stream.py", "--help"], "limits"),
        (["benchmarks/tradeoff.py", "--help"], "--gap_test"),
        (["benchmarks/sweep.py", "Torus 4x4", "--seconds", "0.01"], "| Torus 4x4, p=0.08 |"),
        (["benchmarks/collection.py", "--help"], "--seconds"),
        (["paper/draw.py", "--help"], "tables.md"),
    ],
)
@pytest.mark.slow
def test_it_runs(arguments, expected, tmp_path):
    (tmp_path / "model.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    command = [sys.executable, EXAMPLES / arguments[0], *arguments[1:]]
    assert (
        expected in subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    )
