"""Errors, decoding time and a whole collection's wall time, beside the peer's, at the same points."""

import argparse
import contextlib
import time

import sinter
import stim

from benchmarks import cells
from benchmarks.harness import build, model_of, race, rotated
from benchmarks.tables import Table
from sinter_coset import SparseSampler

# Distance, p, and the shots on which errors are counted.
POINTS = [
    (5, 0.001, 6_000_000),
    (7, 0.003, 800_000),
    (11, 0.002, 600_000),
    (11, 0.005, 100_000),
    (11, 0.01, 20_000),
]
PEERS = {"coset_ensemble": "pymatching", "coset_ensemble_correlated": "pymatching-correlated"}


def seconds_a_shot(circuit: stim.Circuit, name: str, seconds: float) -> float:
    """Timed from the arrival of one row to that of a later one, which leaves out starting and building."""
    rows = sinter.iter_collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=circuit)],
        decoders=[name],
        custom_decoders={
            f"sparse {peer}": SparseSampler(peer, max_batch_size=8192)
            for peer in ("pymatching", "pymatching-correlated")
        },
        max_shots=10**15,
        max_batch_seconds=1,
    )
    first, start, shots = None, None, 0
    with contextlib.closing(rows):
        for progress in filter(lambda progress: progress.new_stats, rows):
            now = time.perf_counter()
            first = first or now
            if start is None:
                # Calls start small, and take a moment to reach their full size.
                start = now if now - first > 0.5 else None
                continue
            shots += sum(row.shots for row in progress.new_stats)
            if now - start > seconds:
                break
    return (now - start) / shots


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="for each collection")
    parser.add_argument("--points", type=int, default=len(POINTS), help="how many to run")
    options = parser.parse_args()
    speeds = "Decoding alone", "Whole job", "Whole job, both on our sampler"
    for ours, peer in PEERS.items():
        errors = "Our errors", "PyMatching errors", "Ratio"
        table = Table(f"collection_{ours}", "Rotated X", "Shots", *errors, *speeds)
        for d, p, shots in POINTS[: options.points]:
            model = model_of(circuit := rotated(d, p))
            own, theirs = race(model, [build(ours, model), build(peer, model)], shots)
            fast, usual, sparse = (
                seconds_a_shot(circuit, name, options.seconds)
                for name in (f"{ours}_fast", peer, f"sparse {peer}")
            )
            ratios = map(cells.times, (theirs.seconds, usual, sparse), (own.seconds, fast, fast))
            table.add(f"d={d}, p={p}", shots, own.errors, theirs.errors, own.error_ratio(theirs), *ratios)


if __name__ == "__main__":
    main()
