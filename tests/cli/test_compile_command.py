import re
import subprocess
import sys
from pathlib import Path

import pytest

import sinter_coset
from sinter_coset.cli.main import main

SPY = """
from sinter_coset._numba import jit
from sinter_coset.cli.main import main
compile_ = jit._compile
jit._compile = lambda kernel, types: print(kernel.__module__, kernel.__name__) or compile_(kernel, types)
assert main(["compile"]) == 0
"""


@pytest.mark.long
def test_it_reaches_every_entry_point():
    result = subprocess.run([sys.executable, "-c", SPY], capture_output=True, text=True, check=True)
    package = Path(sinter_coset.__file__).parent
    assert "100%" in result.stderr
    assert set(result.stdout.splitlines()[:-1]) == {
        f"{'.'.join(path.relative_to(package.parent).with_suffix('').parts)} {name}"
        for path in package.rglob("*.py")
        for name in re.findall(r"^@entry_point\ndef (\w+)", path.read_text(), re.MULTILINE)
    }


def test_an_unknown_part_is_refused(capsys):
    assert main(["compile", "everything"]) == 2
    assert "hypergraphs" in capsys.readouterr().err
