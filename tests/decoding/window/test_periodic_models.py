"""Windows and the stream hardware beside whole shots, on loops of any period."""

import numpy as np
import pytest
import stim

from sinter_coset import CosetEnsemble, CosetStream, CosetWindow
from tests.support import count_errors, generated, sample, single_faults


def random_periodic_model(rng):
    """Repetition codes whose observables and weights cycle with a random period, after a ragged start."""
    width, period, repeats = int(rng.integers(2, 6)), int(rng.integers(1, 8)), int(rng.integers(30, 60))

    def layer(is_last=False):
        chance = rng.uniform(0.002, 0.01, 3)
        lines = [f"detector({k}, 0) D{k}" for k in range(width)]
        lines += [f"error({chance[0]}) D0 L{rng.integers(2)}", f"error({chance[0]}) D{width - 1}"]
        lines += [f"error({chance[1]}) D{k} D{k + 1}" for k in range(width - 1) if rng.random() < 0.9]
        lines += [f"error({chance[2]}) D{k} D{k + width}" for k in range(width) if not is_last]
        return "\n".join([*lines, f"shift_detectors(0, 1) {width}\n"])

    start, body = ("".join(layer() for _ in range(count)) for count in (rng.integers(3), period))
    return stim.DetectorErrorModel(f"{start}repeat {repeats} {{\n{body}}}\n{layer(is_last=True)}")


def moving_patches(count, rounds):
    """Each round moves every patch on by one place, so the model's period is not the circuit's."""
    circuit, qubits = stim.Circuit(), range(3 * count)
    checks = [f"Z{qubit}*Z{qubit + 1}" for qubit in qubits if qubit % 3 < 2]
    body = stim.Circuit()
    body.append("SWAP", [each for qubit in qubits[:-3] for each in (qubit, qubit + 3)])
    body.append("X_ERROR", qubits, 0.005)
    body += stim.Circuit(f"MPP(0.005) {' '.join(checks)}")
    for check in range(-len(checks), 0):
        earlier = (check + 2) % len(checks) - 2 * len(checks)
        body.append("DETECTOR", [stim.target_rec(check), stim.target_rec(earlier)], (check, 0))
    body.append("SHIFT_COORDS", [], (0, 1))
    circuit += stim.Circuit(f"MPP {' '.join(checks)}") + body * rounds
    circuit.append("M", qubits)
    for patch in range(count):
        circuit.append("OBSERVABLE_INCLUDE", stim.target_rec(3 * (patch - count)), patch)
    return circuit


def assert_like_whole_shots(source, model):
    events, actual = sample(model, 600)
    errors = count_errors(CosetEnsemble(model).decode_batch(events), actual)
    for kind, slack in ((CosetWindow, 1.05), (CosetStream, 1.5)):
        build = kind.from_stim_circuit if isinstance(source, stim.Circuit) else kind.from_detector_error_model
        try:
            decoder = build(source)
        except ValueError:
            assert kind is CosetStream
            continue
        assert count_errors(decoder.decode_batch(events), actual) <= slack * errors + 5


@pytest.mark.filterwarnings("ignore:.*rounds differ")
@pytest.mark.parametrize("seed", range(12))
def test_a_random_periodic_model(seed):
    model = random_periodic_model(np.random.default_rng(seed))
    assert_like_whole_shots(model, model)


@pytest.mark.parametrize(("patches", "rounds"), [(5, 100), (5, 15), (7, 211), (2, 61)])
def test_a_loop_whose_observables_have_a_longer_period(patches, rounds):
    circuit = moving_patches(patches, rounds)
    assert_like_whole_shots(circuit, circuit.detector_error_model(flatten_loops=True))


def test_later_rounds_may_need_detectors_that_the_first_does_not():
    body = "error(0.1) D0\nerror(0.02) D1 D2 L0\nerror(0.1) D1\nshift_detectors 2"
    model = stim.DetectorErrorModel(f"repeat 12 {{\n{body}\n}}\ndetector D1")
    events = single_faults(model)[1]
    window = CosetWindow.from_detector_error_model(model)
    assert np.array_equal(window.decode_batch(events), CosetEnsemble(model).decode_batch(events))


def test_a_window_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="1,000,000"):
        CosetWindow.from_stim_circuit(generated(distance=7, rounds=10**6), window=10**5)
