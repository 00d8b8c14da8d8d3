"""The hardware decodes every shot, and hands those that it doubts to the software on a host."""

import argparse
import time

import numpy as np
import stim

from sinter_coset import CosetEnsemble, CosetHardware

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--distance", type=int, default=7)
parser.add_argument("--p", type=float, default=0.003)
parser.add_argument("--shots", type=int, default=100_000)
parser.add_argument("--doubt", type=float, default=4, help="in nats")
parser.add_argument("--clock_mhz", type=float, default=75, help="the design's routed clock")
parser.add_argument("--link_us", type=float, default=2, help="an assumed round trip to the host")
options = parser.parse_args()

circuit = stim.Circuit.generated(
    "surface_code:rotated_memory_x",
    distance=options.distance,
    rounds=options.distance,
    after_clifford_depolarization=options.p,
    before_round_data_depolarization=options.p,
    before_measure_flip_probability=options.p,
    after_reset_flip_probability=options.p,
)
events, actual = circuit.compile_detector_sampler(seed=1).sample(options.shots, separate_observables=True)
hardware = CosetHardware.from_stim_circuit(circuit, correlated=True, doubt=options.doubt)
results = hardware.simulate(events)
predicted, microseconds = results["prediction"].copy(), results["cycles"] / options.clock_mhz

host = CosetEnsemble(circuit, correlated=True)
host.decode_batch(events[:1000])  # This loads the kernels, so that the times below leave that out.
for shot in np.flatnonzero(results["doubtful"]):
    start = time.perf_counter()
    predicted[shot] = host.decode(events[shot])[0]
    microseconds[shot] += options.link_us + 1e6 * (time.perf_counter() - start)

alone, together = (np.count_nonzero(each != actual[:, 0]) for each in (results["prediction"], predicted))
print(f"{results['doubtful'].mean():.2%} of {options.shots} shots are doubtful.")
print(f"The hardware alone makes {alone} errors, and with the host it makes {together}.")
print(f"Modelled latency: mean {microseconds.mean():.1f} us, p99 {np.quantile(microseconds, 0.99):.1f} us.")
print("That is the twin's cycles, plus the link and this machine's time, if no shot waits for the host.")
