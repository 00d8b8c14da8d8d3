"""Runs the bench of each module. One with no bench fails here."""

import pytest

from cocotb_tests.designs import two_observable_toric
from cocotb_tests.module_harness import harness_text, modules_of
from sinter_coset.hardware.export import design_of, rtl_directory, write_design
from sinter_coset.hardware.image.stream import build_stream_image
from sinter_coset.hardware.image.whole_shot import build_image
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings
from sinter_coset.hardware.signoff.simulator import Simulator
from sinter_coset.hardware.stream.export import stream_design_of
from sinter_coset.model.rounds import excerpt_of_circuit
from tests.support import generated, model_of

CORE, STREAM = (modules_of(sorted(rtl_directory().glob(pattern))) for pattern in ("*.sv", "*/*.sv"))


def built(design, modules, folder):
    sources = write_design(design, folder)
    (folder / "harness.sv").write_text(harness_text(sources, modules))
    return Simulator([*sources, folder / "harness.sv"], "harness", folder, optimise=False, has_reset=False)


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    # At an even distance the paper's hash collides where the lattice wraps round.
    settings = HardwareSettings(graph="paper", candidates=5, max_roots=9, max_contacts=20, max_frontier=12)
    image = build_image(model_of(two_observable_toric(4, 0.001)), settings)
    return built(design_of(image, settings), CORE, tmp_path_factory.mktemp("core"))


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    settings = StreamSettings(max_roots=9)
    image = build_stream_image(excerpt_of_circuit(generated(distance=3, rounds=12)), settings)
    return built(stream_design_of(image, settings), STREAM, tmp_path_factory.mktemp("stream"))


@pytest.mark.xdist_group("core")
@pytest.mark.parametrize("module", [path.stem for path in CORE])
def test_a_module_of_the_core(core, module, monkeypatch):
    monkeypatch.setenv("COCOTB_RANDOM_SEED", "1")
    core.run(
        ",".join(f"cocotb_tests.benches.{name}" for name in ("memories", "pipeline", "engines")), test=module
    )


@pytest.mark.xdist_group("stream")
@pytest.mark.parametrize("module", [path.stem for path in STREAM])
def test_a_module_of_the_stream(stream, module, monkeypatch):
    monkeypatch.setenv("COCOTB_RANDOM_SEED", "1")
    stream.run("cocotb_tests.benches.stream", test=module)
