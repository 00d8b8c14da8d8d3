"""Runs the bench of each module of the core. One with no bench fails here."""

import pytest

from cocotb_tests.designs import two_observable_toric
from cocotb_tests.module_harness import harness_text, modules_of
from sinter_coset.hardware.export import design_of, rtl_directory, write_design
from sinter_coset.hardware.image.whole_shot import build_image
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.signoff.simulator import Simulator
from tests.support import model_of

BENCHES = [f"cocotb_tests.benches.{name}" for name in ("memories", "pipeline", "engines")]
pytestmark = pytest.mark.xdist_group("modules")


@pytest.fixture(scope="module")
def simulator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modules")
    # At an even distance the paper's hash collides where the lattice wraps round.
    settings = HardwareSettings(graph="paper", candidates=5, max_roots=9, max_contacts=20, max_frontier=12)
    image = build_image(model_of(two_observable_toric(4, 0.001)), settings)
    sources = write_design(design_of(image, settings), folder)
    (folder / "harness.sv").write_text(harness_text(sources))
    return Simulator([*sources, folder / "harness.sv"], "harness", folder, optimise=False, has_reset=False)


@pytest.mark.parametrize("module", [path.stem for path in modules_of(sorted(rtl_directory().glob("*.sv")))])
def test_module(simulator, module, monkeypatch):
    monkeypatch.setenv("COCOTB_RANDOM_SEED", "1")
    simulator.run(",".join(BENCHES), test=module)
