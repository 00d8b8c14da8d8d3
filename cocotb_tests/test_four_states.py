"""Each kind of design, made plain Verilog by Yosys and simulated by Icarus in four states, against its twin.

Verilator has no unknown bits. Here every register and memory starts unknown, and no port may show it.
"""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.families.erasures import erased_memory
from benchmarks.synthesis import YOSYS
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.hardware.image.stream import build_stream_image
from sinter_coset.hardware.image.whole_shot import build_image
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings
from sinter_coset.hardware.signoff.comparison import Signoff
from sinter_coset.hardware.signoff.rounds import StreamJudge
from sinter_coset.hardware.signoff.shots import ShotJudge
from sinter_coset.model.rounds import excerpt_of_circuit
from tests.support import generated, model_of

pytestmark = pytest.mark.long

DESIGNS = {
    "paper": (toric_memory_circuit(distance=3, p=0.01), HardwareSettings(graph="paper", candidates=2)),
    "weighted": (generated(distance=3, p=0.01), HardwareSettings(candidates=2)),
    "correlated": (generated(distance=3, p=0.01), HardwareSettings(correlated=True, candidates=2)),
    "erased": (erased_memory(3, 0.005, 0.05), HardwareSettings(correlated=True, candidates=1)),
    "stream": (generated(distance=3, p=0.005, rounds=12), StreamSettings(candidates=2)),
    "erased_stream": (erased_memory(3, 0.002, 0.05, rounds=12), StreamSettings(candidates=1)),
}
STEPS = "proc", "opt_clean", "memory_collect", "bwmuxmap", "write_verilog plain.v"


class Icarus:
    """Takes the place of the Verilator build in a sign-off."""

    def __init__(self, sources, top, directory, waves):
        from cocotb_tools.runner import get_runner

        assert shutil.which("iverilog"), "Put Icarus Verilog on the PATH. conda-forge calls it iverilog."
        read = f"read_slang -j 1 --ignore-assertions --unroll-limit 1000000 --top {top} -f sources.f"
        subprocess.run([sys.executable, "-c", YOSYS, read, *STEPS], cwd=directory, check=True)
        self.runner, self.top, self.directory = get_runner("icarus"), top, directory
        self.runner.build(
            sources=[directory / "plain.v"],
            hdl_toplevel=top,
            build_dir=directory / "build",
            timescale=("1ns", "1ps"),
        )

    def run(self, bench, power_up):
        self.runner.test(
            test_module="cocotb_tests.benches.four_states", hdl_toplevel=self.top, test_dir=self.directory
        )


@pytest.mark.parametrize("name", DESIGNS)
def test_the_plain_verilog_matches_the_twin_with_no_unknown_bit_at_a_port(name, tmp_path):
    (circuit, settings), rng = DESIGNS[name], np.random.default_rng(1)
    if isinstance(settings, StreamSettings):
        judge, count = StreamJudge(build_stream_image(excerpt_of_circuit(circuit), settings), settings), 3
    else:
        judge, count = ShotJudge(build_image(model_of(circuit), settings), settings), 30
    events = circuit.compile_detector_sampler(seed=1).sample(count, bit_packed=True)
    scenes = [judge.sampled_scene(events, circuit.num_detectors, rate, rng) for rate in (0, 0.5)]
    comparison = Signoff(judge, tmp_path, simulator=Icarus).compare(scenes)
    assert comparison.mismatch is None
    assert len(judge.answers(comparison.expected[0], comparison.traces[0])[1]) == count
