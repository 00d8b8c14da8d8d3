"""Both top modules against their twins, on sampled and directed stimulus, in designs of every kind."""

import dataclasses

import numpy as np
import pytest

from benchmarks.families.erasures import erased_memory, with_erasures
from cocotb_tests.designs import two_observable_toric
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.hardware.image.stream import build_stream_image
from sinter_coset.hardware.image.whole_shot import build_image
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings
from sinter_coset.hardware.signoff.comparison import Signoff
from sinter_coset.hardware.signoff.rounds import StreamJudge
from sinter_coset.hardware.signoff.shots import ShotJudge
from sinter_coset.hardware.twin import points
from sinter_coset.model.rounds import excerpt_of_circuit
from tests.support import generated, model_of, repetition_without_reset, two_rings

_OVERFLOWS = {f"the {table} table overflows" for table in ("root", "contact", "frontier")}
# A circuit, its settings, and the points that this design is here to hit.
DESIGNS = {
    "correlated": (
        generated(distance=5, p=0.008),
        HardwareSettings(correlated=True, candidates=2, max_roots=14, max_contacts=16, max_frontier=70),
        {*_OVERFLOWS, "two pairs shorten one edge"},
    ),
    "erased": (
        with_erasures(generated(distance=3, p=0.004), 0.01),
        HardwareSettings(correlated=True, candidates=1),
        set(points.HERALDS.values()),
    ),
    "erased_stream": (
        erased_memory(3, 0.002, 0.05, rounds=12),
        StreamSettings(candidates=1),
        {*points.HERALDS.values(), "weights are loaded"},
    ),
    "repetition": (
        generated("repetition_code:memory", 5, 0.05),
        HardwareSettings(candidates=1, bank_hashing=False, single_coset_skip=False),
        {"a bank conflict stalls S2"},
    ),
    # The paper's hash collides where an even lattice wraps round, and between parallel edges.
    "two_observables": (
        two_observable_toric(2, 0.02),
        HardwareSettings(graph="paper", candidates=32, seed=7),
        {"a bank conflict stalls S2", "the lightest candidates disagree", "a syndrome is impossible"},
    ),
    "toric": (
        toric_memory_circuit(distance=3, p=0.006),
        HardwareSettings(graph="paper", candidates=3),
        {"a syndrome is impossible"},
    ),
    "stream_with_no_boundary": (
        two_rings(),
        StreamSettings(candidates=1),
        {"a cluster waits behind one that cannot grow"},
    ),
    "stream": (
        two_observable_toric(2, 0.005, rounds=12),
        StreamSettings(
            candidates=2, max_roots=12, max_contacts=12, max_frontier=40, max_backlog=4, round_cycles=30
        ),
        {*_OVERFLOWS, "the backlog overflows", "a bank conflict stalls S2", "weights are loaded"},
    ),
    # Its edges span two rounds, and a round takes two beats.
    "stream_without_reset": (
        repetition_without_reset(distance=70, rounds=12, p=0.005),
        StreamSettings(candidates=1, hold_rounds=2, max_roots=15),
        {"an event outlives the window", "a beat is lost"},
    ),
}
DESIGNS |= {
    f"{name}_with_doubt": (
        circuit,
        dataclasses.replace(settings, candidates=1, doubt=doubt),
        set(points.DOUBT.values()),
    )
    for name, circuit, settings, doubt in (
        ("plain", generated(distance=5, p=0.004), HardwareSettings(max_frontier=60), 4),
        ("erased", erased_memory(3, 0.002, 0.03), HardwareSettings(correlated=True, max_frontier=40), 9),
        ("stream", generated(distance=3, p=0.002, rounds=12), StreamSettings(max_frontier=30), 4),
        ("erased_stream", erased_memory(3, 0.002, 0.03, rounds=12), StreamSettings(max_frontier=60), 7),
        ("toric", two_observable_toric(4, 0.002), HardwareSettings(graph="paper", max_frontier=90), 10),
    )
}
LONG = {
    "toric",
    "stream_with_no_boundary",
    "plain_with_doubt",
    "toric_with_doubt",
    "erased_stream_with_doubt",
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in LONG)) for name in DESIGNS]
)
def test_the_rtl_matches_its_twin(name, tmp_path):
    (circuit, settings, wanted), rng = DESIGNS[name], np.random.default_rng(1)
    if isinstance(settings, StreamSettings):
        judge, count = StreamJudge(build_stream_image(excerpt_of_circuit(circuit), settings), settings), 10
    else:
        judge, count = ShotJudge(build_image(model_of(circuit), settings), settings), 150
    events = circuit.compile_detector_sampler(seed=1).sample(count, bit_packed=True)
    scenes = [judge.sampled_scene(events, circuit.num_detectors, rate, rng) for rate in (0, 0.5)]
    comparison = Signoff(judge, tmp_path).compare([*scenes, *judge.directed_scenes(rng)])
    assert comparison.mismatch is None
    assert len(judge.answers(comparison.expected[0], comparison.traces[0]).predictions) == count
    assert wanted <= set(comparison.hits)
