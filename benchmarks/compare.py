"""Logical errors and speed against a peer, on the same shots, on one thread."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import stim

from benchmarks.harness import Races, build, model_of, race, rotated
from sinter_coset.analysis import toric_memory_circuit

# Distance, p and shots. The long runs are those that count errors.
ROTATED = [
    (5, 0.001, 5_000_000),
    (7, 0.001, 30_000_000),
    (5, 0.002, 3_000_000),
    (7, 0.003, 1_500_000),
    (11, 0.005, 200_000),
]
CORRELATED = [
    (9, 0.001, 200_000),
    (15, 0.001, 40_000),
    (5, 0.002, 1_500_000),
    (7, 0.003, 800_000),
    (11, 0.005, 100_000),
]
TORIC = [(5, 0.003, 1_000_000), (7, 0.005, 100_000)]


def cases(files: list[Path], shots: int, correlated: bool) -> Iterator[tuple[str, stim.Circuit | Path, int]]:
    if files:
        yield from ((path.stem, path, shots) for path in files)
        return
    for distance, p, count in CORRELATED if correlated else ROTATED:
        for basis in "xz":
            yield f"rotated {basis.upper()}, d={distance}, p={p}", rotated(distance, p, basis), count
    for distance, p, count in TORIC:
        yield f"toric, d={distance}, p={p}", toric_memory_circuit(distance=distance, p=p), count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help=".stim or .dem files to use in place of the suite"
    )
    parser.add_argument("--decoder", default="coset_ensemble")
    parser.add_argument("--peer", default="pymatching")
    parser.add_argument("--shots", type=int, default=200_000, help="for each file")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every number of shots")
    options = parser.parse_args()

    print(f"{options.decoder} against {options.peer}")
    table = Races(f"compare_{options.decoder}{'_files' * bool(options.files)}", options.peer)
    for name, source, shots in cases(options.files, options.shots, "correlated" in options.decoder):
        try:
            model = model_of(source)
            decoder = build(options.decoder, model)
        except ValueError as error:
            print(f"{name} is skipped: {str(error).splitlines()[0]}", file=sys.stderr)
            continue
        try:
            rival = build(options.peer, model)
        except ValueError:
            name, rival = f"{name} (against plain pymatching)", build("pymatching", model)
        table.add_scores(name, *race(model, [decoder, rival], max(1, int(shots * options.scale))))


if __name__ == "__main__":
    main()
