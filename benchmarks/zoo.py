"""Audits the correlated decoder on every generated family, on random models, and on any files given.

It then sweeps the noise and the rounds, to look for cliffs.
"""

import argparse
import sys
from pathlib import Path

import stim

from benchmarks import cells
from benchmarks.cliffs import sweep
from benchmarks.families.graphs import FAMILIES
from benchmarks.families.hypergraphs import HYPERGRAPHS
from benchmarks.families.random_models import random_family
from benchmarks.tables import Table
from sinter_coset.analysis import audit

PROMISED_SHARE = 0.15
LEAST_FAILURES = 20


def models(options: argparse.Namespace):
    for path in options.files:
        yield path.stem, (stim.DetectorErrorModel if path.suffix == ".dem" else stim.Circuit).from_file(path)
    if not options.no_families:
        cases = ((name, make().model) for name, make in FAMILIES.items())
        yield from ((name, model) for name, model in cases if model is not None)
        yield from ((name, make()) for name, make in HYPERGRAPHS.items())
    yield from map(random_family, range(options.seed, options.seed + options.random))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="circuits or error models")
    parser.add_argument("--no_families", action="store_true")
    parser.add_argument("--random", type=int, default=40, help="how many models to draw")
    parser.add_argument("--seed", type=int, default=0, help="of the first of those")
    parser.add_argument("--seconds", type=float, default=10, help="for each model")
    options = parser.parse_args()
    table = Table("zoo", "Model", "Engine", "Noise scaled by", "Failures", "Avoidable", "Share")
    broken, untested = [], []
    for name, model in models(options):
        found = audit(model, max_seconds=options.seconds)
        counts = found.failures, found.avoidable, cells.share(found.avoidable, found.failures)
        table.add(name, found.engine, found.noise_scale, *counts)
        if found.avoidable_share.low > PROMISED_SHARE:
            broken.append(name)
        elif found.failures < LEAST_FAILURES:
            untested.append(name)
    print(f"\n{len(untested)} failed too seldom to tell, and need more --seconds.", *untested, sep="\n")
    print(f"\n{len(broken)} are clearly over {PROMISED_SHARE:.0%} avoidable.", *broken, sep="\n")
    circuits = {path.stem: stim.Circuit.from_file(path) for path in options.files if path.suffix == ".stim"}
    broken += sweep(circuits, options.seconds / 3, not options.no_families)
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main())
