"""The wall time that a further shot adds to a whole sinter collection, on one process."""

import argparse
import contextlib
import time

import sinter
import stim
from harness import Table, rotated

from sinter_coset import SparseSampler

PLAIN = [(d, 0.001) for d in (5, 7, 9, 11, 15, 19, 25)] + [(11, 0.0001), (7, 0.003), (3, 0.01), (11, 0.01)]
CORRELATED = [(d, 0.001) for d in (9, 11, 13, 15)]


def microseconds(circuit: stim.Circuit, name: str, seconds: float) -> float:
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
    return 1e6 * (now - start) / shots


def compare(points: list[tuple[int, float]], ours: str, peer: str, seconds: float) -> None:
    names = [f"{ours}_fast", ours, f"sparse {peer}", peer]
    table = Table(
        f"collection_{ours}", "Rotated X", *(f"`{name}`" for name in names), "Speed-up", "With both sparse"
    )
    for d, p in points:
        # The better of two turns, since whatever else the machine does can only slow one down.
        turns = [[microseconds(rotated(d, p), name, seconds) for name in names] for _ in range(2)]
        times = list(map(min, *turns))
        ratios = f"{times[3] / times[0]:.1f}x", f"{times[2] / times[0]:.1f}x"
        table.add(f"d={d}, p={p}", *(f"{each:.3g}" for each in times), *ratios)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1, help="for each turn")
    options = parser.parse_args()
    compare(PLAIN, "coset_ensemble", "pymatching", options.seconds)
    compare(CORRELATED, "coset_ensemble_correlated", "pymatching-correlated", options.seconds)
