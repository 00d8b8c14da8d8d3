"""Estimates the rates that the collection saw too few errors for. Run again, it resumes from its file."""

import argparse
import concurrent.futures
import json
from pathlib import Path

import sinter

from benchmarks.paper.collect import DISTANCES, FAR_DISTANCES, IN_FIGURES
from benchmarks.paper.decoders import LatticeMatching, RoomyTwin
from benchmarks.paper.quoted import NOISE
from sinter_coset._support.cores import usable_cores
from sinter_coset.analysis import estimate_error_rate, estimate_error_ratio, toric_memory_circuit

ENOUGH_ERRORS = 40
PAPER, MATCHING, RATIO = "coset_ensemble_paper", "lattice_mwpm", "ratio"


def estimate(name: str, d: int, p: float, effort: float) -> list[dict[str, object]]:
    """The paper's decoder is estimated together with its MWPM, so that their ratio is saved too."""
    circuit, error = toric_memory_circuit(distance=d, p=p), min(0.5, 0.3 / effort**0.5)
    options = {"max_seconds": 4 * d**2 * effort, "seed": d * 10**6 + round(p * 10**6)}
    if name == PAPER:
        error = max(0.001, error / 2)
        ratio = estimate_error_ratio(
            circuit, RoomyTwin(24), LatticeMatching(), relative_error=error, **options
        )
        found = {RATIO: ratio, PAPER: ratio.rate, MATCHING: ratio.reference_rate}
    else:
        decoder = RoomyTwin(1) if name == "paper_k1" else name
        found = {name: estimate_error_rate(circuit, decoder, relative_error=error, **options)}
    common = {"d": d, "p": p, "effort": effort}
    return [
        {"decoder": key, **common, "rate": (each.value, each.low, each.high), "status": each.status}
        for key, each in found.items()
    ]


def read_rows(csv: Path) -> dict[tuple[str, int, float], dict[str, object]]:
    path = csv.with_name("estimates.jsonl")
    rows = map(json.loads, path.read_text().splitlines() if path.exists() else [])
    return {(row["decoder"], row["d"], row["p"]): row for row in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path)
    parser.add_argument("--effort", type=float, default=1, help="multiplies the time")
    parser.add_argument("--distances", type=int, nargs="+", default=[*DISTANCES, *FAR_DISTANCES])
    options = parser.parse_args()
    done = {key for key, row in read_rows(options.csv).items() if row["effort"] >= options.effort}
    done |= {
        (stat.decoder, stat.json_metadata["d"], stat.json_metadata["p"])
        for stat in sinter.read_stats_from_csv_files(options.csv)
        if stat.json_metadata["code"] == "toric" and stat.errors >= ENOUGH_ERRORS
    }
    wanted = [(name, d, p) for name in IN_FIGURES for d in DISTANCES for p in NOISE]
    # The two curves that are only for scale get every other point.
    wanted = [(name, d, p) for name, d, p in wanted if name in (PAPER, MATCHING) or p in NOISE[::2]]
    wanted += [(name, d, 0.002) for name in (PAPER, MATCHING, "paper_k1") for d in FAR_DISTANCES]
    jobs = {
        (PAPER if name == MATCHING else name, d, p)
        for name, d, p in set(wanted) - done
        if d in options.distances
    }
    with concurrent.futures.ProcessPoolExecutor(usable_cores()) as pool:
        longest_first = sorted(jobs, key=lambda job: (-job[1], job))
        futures = [pool.submit(estimate, *job, options.effort) for job in longest_first]
        for future in concurrent.futures.as_completed(futures):
            with open(options.csv.with_name("estimates.jsonl"), "a") as file:
                file.writelines(json.dumps(row) + "\n" for row in future.result())
            for row in future.result():
                print(f"{row['decoder']}, d={row['d']}, p={row['p']}: {row['rate'][0] or 0:.1e}")


if __name__ == "__main__":
    main()
