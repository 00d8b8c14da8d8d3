"""The twin: errors against pymatching on the same shots, cycles, and how full its tables get."""

import argparse
import time

import numpy as np
from harness import build, model_of, print_header, print_race, print_race_header, print_row, rotated

from sinter_coset import CosetHardware
from sinter_coset.analysis import toric_memory_circuit

TABLES = ("roots", "contacts", "frontier")
_CHUNK = 10_000


def accuracy() -> None:
    print_race_header()
    for distance, p, shots in ((5, 0.002, 2_000_000), (7, 0.003, 1_000_000), (11, 0.005, 150_000)):
        model = model_of(rotated(distance, p))
        print_race(
            f"rotated X, d={distance}, p={p}",
            model,
            build("coset_ensemble_hw", model),
            build("pymatching", model),
            shots,
        )


def usage(cases: list[tuple[str, int, float, int]]) -> None:
    print_header(
        "Image",
        "d",
        "p",
        "Shots",
        "Mean cycles",
        "p99",
        "Shots a second",
        "Flagged",
        *(f"Most {table} / size" for table in TABLES),
    )
    for graph, distance, p, shots in cases:
        model = model_of(
            toric_memory_circuit(distance=distance, p=p) if graph == "paper" else rotated(distance, p)
        )
        hardware, sampler = (
            CosetHardware.from_detector_error_model(model, graph=graph),
            model.compile_sampler(seed=2026),
        )
        hardware.simulate(sampler.sample(1)[0])
        chunks, seconds = [], 0
        for _ in range(0, shots, _CHUNK):
            events, start = sampler.sample(_CHUNK, bit_packed=True)[0], time.perf_counter()
            chunks.append(hardware.simulate(events, bit_packed_shots=True))
            seconds += time.perf_counter() - start
        results = np.concatenate(chunks)
        cycles = f"{results['cycles'].mean():.1f}", f"{np.quantile(results['cycles'], 0.99):.0f}"
        fullest = (f"{results[table].max()} / {getattr(hardware._image.sizes, table)}" for table in TABLES)
        print_row(
            graph,
            distance,
            p,
            f"{len(results):,}",
            *cycles,
            f"{len(results) / seconds:,.0f}",
            np.count_nonzero(results["flags"]),
            *fullest,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--overflows", type=int, metavar="SHOTS", help="count overflows at p=0.003 instead")
    shots = parser.parse_args().overflows
    if shots:
        usage(
            [(graph, distance, 0.003, shots) for distance in (3, 5, 9, 15) for graph in ("paper", "weighted")]
        )
    else:
        accuracy()
        usage([("weighted", distance, 0.001, 100_000) for distance in (3, 7, 11, 15)])
