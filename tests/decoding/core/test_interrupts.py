"""A signal that is waiting must end a kernel from inside, however much work the call has left."""

import signal

import numpy as np
import pytest

from sinter_coset import CosetEnsemble, CosetHardware
from tests.support import generated, model_of, sample

CIRCUIT = generated(distance=9, p=0.03)
EVENTS = sample(model_of(CIRCUIT), 6000)[0]


@pytest.mark.parametrize(
    ("build", "shots"),
    [
        (lambda: CosetEnsemble(CIRCUIT, correlated=True, candidates=4096), 100),
        (lambda: CosetEnsemble(CIRCUIT), 6000),
        (lambda: CosetHardware.from_stim_circuit(CIRCUIT), 6000),
    ],
)
@pytest.mark.unix
def test_a_handler_runs_while_a_kernel_does(build, shots):
    decoder, frames = build(), []
    expected = decoder.decode_batch(EVENTS[1:2])

    # Signals that wait for one kernel merge into one, so many runs inside the wrapper mean that it polls.
    def handler(number, frame):
        frames.append(frame.f_code.co_name)
        if frames[-5:] == ["call"] * 5:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise InterruptedError

    previous = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.005, 0.005)
    try:
        with pytest.raises(InterruptedError):
            decoder.decode_batch(EVENTS[:shots])
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    np.testing.assert_array_equal(decoder.decode_batch(EVENTS[1:2]), expected)
