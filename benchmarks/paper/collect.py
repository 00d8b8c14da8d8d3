"""Collects the statistics of the paper's evaluation with sinter. Run again, it resumes from its CSV."""

import argparse
import collections
import functools
import os
from collections.abc import Iterator
from pathlib import Path

import sinter
import stim

from benchmarks.paper.circuits import biased_toric, repetition
from benchmarks.paper.decoders import ABLATIONS, CANDIDATES, custom_decoders, with_candidates
from benchmarks.paper.quoted import NOISE
from sinter_coset._support.cores import usable_cores
from sinter_coset.analysis import toric_memory_circuit

DISTANCES = (3, 5, 7, 9, 11)
FAR_DISTANCES = (*DISTANCES, 15, 19)  # At p=0.002.
ON_LATTICE = ("coset_ensemble_paper", "paper_k1", "lattice_mwpm")
WEIGHTED = (
    "coset_ensemble",
    "coset_ensemble_correlated",
    "coset_ensemble_hw",
    "coset_union_find",
    "pymatching",
)
IN_FIGURES = (*ON_LATTICE, "coset_ensemble")
# Around each decoder's crossing.
THRESHOLD_NOISE = dict.fromkeys(ON_LATTICE, (0.003, 0.004, 0.005, 0.006, 0.007))
THRESHOLD_NOISE |= dict.fromkeys(WEIGHTED, (0.006, 0.007, 0.008, 0.009, 0.01))
THRESHOLD_NOISE["coset_ensemble_correlated"] = (0.008, 0.009, 0.01, 0.011, 0.012)
BIASED_NOISE = {0.5: (0.015, 0.02, 0.025, 0.03), 1: (0.02, 0.025, 0.03, 0.035), 10: (0.04, 0.05, 0.06, 0.07)}

CIRCUITS = {
    "toric": lambda d, p: toric_memory_circuit(distance=d, p=p),
    "repetition": repetition,
    "biased": biased_toric,
    "transient": lambda d, p, bias: biased_toric(d, p, bias, lasts=False),
}


def affordable(d: int, p: float, effort: float = 1) -> int:
    """Shots in inverse proportion to the detection events, so that tasks take about equally long."""
    return int(effort * 8e4 / ((d**3 + 20) * (p + 0.0005)) / 2)


def wanted() -> Iterator[tuple[dict[str, object], str, int]]:
    """The metadata, decoder and reduced shots of every task. A task may be wanted more than once."""

    def toric(d: int, p: float) -> dict[str, object]:
        return {"code": "toric", "d": d, "p": p}

    for d in DISTANCES:
        for p in NOISE:
            yield from ((toric(d, p), name, affordable(d, p, 2 if d <= 5 else 0.1)) for name in IN_FIGURES)
            yield toric(d, p), "coset_ensemble_paper", affordable(d, p, 4 if d <= 7 else 1)
            yield toric(d, p), "coset_ensemble_hw", affordable(d, p, 0.2)
            if d <= 7:
                yield toric(d, p), "paper_splitmix", affordable(d, p, 4)
        yield from ((toric(d, 0.0015), f"ablation {name}", 2000) for name in ABLATIONS)
    for d in (3, 5, 7):
        yield from ((toric(d, 0.002), name, affordable(d, 0.002, 4)) for name in (*IN_FIGURES, "pymatching"))
    for name, noise in THRESHOLD_NOISE.items():
        shots = 1500 if name == "coset_ensemble_correlated" else 8000
        yield from ((toric(d, p), name, shots) for d in (5, 7, 9) for p in noise)
    for d, p in ((3, 0.001), (5, 0.001), (3, 0.0015), (5, 0.0015), (7, 0.0015), (9, 0.0015)):
        yield from ((toric(d, p), with_candidates(count), affordable(d, p, 6)) for count in CANDIDATES)
    # ldpc's union-find can hang on a code with boundaries, so only the toric code gets it.
    compared = (*ON_LATTICE, "union_find")
    for d in (5, 7):
        for p in (0.04, 0.05, 0.06, 0.07, 0.08):
            yield from (
                ({"code": "repetition", "d": d, "p": p}, name, 20_000) for name in (*IN_FIGURES, "bposd")
            )
    for code in ("biased", "transient"):
        for bias, noise in BIASED_NOISE.items():
            for p in noise if code == "transient" or bias == 0.5 else ():
                yield from (({"code": code, "d": 7, "p": p, "bias": bias}, name, 40_000) for name in compared)


def prior(code: str, *arguments: float) -> stim.DetectorErrorModel | None:
    """Transient flips are decoded on the full lattice, which is the model of lasting ones."""
    return biased_toric(*arguments).detector_error_model() if code == "transient" else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path)
    parser.add_argument("--effort", type=float, default=1, help="multiplies every limit on shots")
    parser.add_argument("--cycles", action="store_true", help="only what the figures of latency need")
    options = parser.parse_args()

    most = collections.Counter()
    for metadata, name, shots in wanted():
        is_timed = name in ("coset_ensemble_paper", "coset_ensemble_hw") or name.startswith("ablation")
        if options.cycles and not (is_timed and metadata["code"] == "toric" and metadata["p"] in NOISE):
            continue
        most[tuple(metadata.items()), name] = max(shots, most[tuple(metadata.items()), name])
    circuit = functools.cache(lambda code, *arguments: CIRCUITS[code](*arguments))
    tasks = [
        sinter.Task(
            circuit=circuit(*dict(metadata).values()),
            detector_error_model=prior(*dict(metadata).values()),
            decoder=name,
            json_metadata=dict(metadata),
            collection_options=sinter.CollectionOptions(max_shots=max(1, int(shots * options.effort))),
        )
        for (metadata, name), shots in most.items()
    ]
    options.csv.parent.mkdir(parents=True, exist_ok=True)
    sinter.collect(
        num_workers=usable_cores(),
        tasks=tasks,
        custom_decoders=custom_decoders(),
        max_errors=max(100, int(1500 * options.effort**0.5)),
        save_resume_filepath=options.csv,
        print_progress=os.isatty(2),
    )


if __name__ == "__main__":
    main()
