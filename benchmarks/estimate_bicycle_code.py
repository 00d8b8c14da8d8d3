"""Estimates the error rate of the [[144,12,12]] bicycle code at p=0.001, which sampling cannot reach."""

import argparse

from benchmarks.families.codes import bicycle_memory
from sinter_coset.analysis import estimate_error_rate

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=1800, help="the most to spend")
parser.add_argument("--width", type=int, default=12, help="6 gives [[72,12,6]]")
parser.add_argument("--rounds", type=int, default=12)
options = parser.parse_args()

circuit = bicycle_memory(options.width, 6, options.rounds, p=0.001)
rate = estimate_error_rate(circuit, "coset_ensemble", relative_error=0.3, max_seconds=options.seconds, seed=1)
value = "an unknown number of" if rate.value is None else f"{rate.value:.1e}"
print(f"{rate.status}: {value} errors a shot, with a 95% interval of {rate.low:.1e} to {rate.high:.1e}")
print(*rate.warnings, sep="\n")
