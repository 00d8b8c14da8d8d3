"""Every kind of design is legal SystemVerilog to a strict compiler, and avoids what vendors' tools refuse."""

import re

import pyslang
import pytest

from benchmarks.families.erasures import erased_memory
from sinter_coset.cli.main import main
from sinter_coset.hardware.export import rtl_directory
from tests.support import generated


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--graph=paper --no_bank_hashing --candidates=1",
        "--standard_tkeep",
        "--correlated",
        "--stream",
        "--doubt=4",
        "--stream --doubt=20",
    ],
)
@pytest.mark.filterwarnings("ignore:This design ignores")
@pytest.mark.parametrize("erased", [0, 0.01])
def test_slang_elaborates_it(options, erased, tmp_path):
    (erased_memory(3, 0.003, erased, 9) if erased else generated(distance=3, rounds=9)).to_file(
        tmp_path / "circuit.stim"
    )
    assert main(["rtl", f"--circuit={tmp_path}/circuit.stim", f"--out={tmp_path}", *options.split()]) == 0
    driver = pyslang.driver.Driver()
    driver.addStandardArgs()
    assert driver.parseCommandLine(f"slang -F {tmp_path}/sources.f")
    assert driver.processOptions() and driver.parseAllSources() and driver.runFullCompilation()


def test_no_parameter_is_a_string():
    for path in rtl_directory().rglob("*.sv"):
        assert not re.search(r"\bstring\b", re.sub("//.*", "", path.read_text())), path
