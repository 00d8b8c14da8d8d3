"""Sign-off must fail when the RTL is broken on purpose."""

import pytest

from cocotb_tests.designs import DESIGNS, sampled_shots
from sinter_coset.hardware.export import rtl_directory
from sinter_coset.hardware.image import build_image
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.signoff.comparison import Signoff
from sinter_coset.hardware.signoff.simulator import SimulatorError
from tests.support import model_of

FAULTS = {
    "no forwarding into S5": ("coset_clustering", ".overlap_i(s5_overlap_q)", ".overlap_i('0)"),
    "no scrubbing": ("coset_banked_memory", "write_i(next_epoch_i ||", "write_i(1'b0 ||"),
    "the heaviest candidate wins": ("coset_vote", "right < left", "right > left"),
    "the ensemble never finishes": ("coset_ensemble", "done_o = voted", "done_o = 1'b0 && voted"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_caught(fault, tmp_path):
    module, right, wrong = FAULTS[fault]
    text = (rtl_directory() / f"{module}.sv").read_text()
    assert text.count(right) == 1
    (tmp_path / f"{module}.sv").write_text(text.replace(right, wrong))
    settings = HardwareSettings(candidates=3, max_roots=15)
    image = build_image(model_of(DESIGNS["repetition"][0]), settings)
    signoff = Signoff(image, settings, tmp_path / "design", sources=tmp_path, optimise=False)
    try:
        assert signoff.compare(sampled_shots("repetition", image, 500)).mismatches
    except SimulatorError as error:
        assert "Assertion failed" in str(error)
