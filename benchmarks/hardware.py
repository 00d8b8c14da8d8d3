"""The twin: errors against pymatching on the same shots, cycles, and how full its tables get."""

import argparse
import time
from unittest import mock

import numpy as np
import pymatching

from benchmarks import cells
from benchmarks.families.graphs import FAMILIES, xzzx
from benchmarks.harness import Score, build, model_of, race, rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble, CosetHardware
from sinter_coset.analysis import toric_memory_circuit

TABLES = ("roots", "contacts", "frontier")
NAMES = ("coset_ensemble_hw", "coset_ensemble_hw_correlated")
PEERS = ("pymatching", "pymatching-correlated")
KINDS = {"paper": {"graph": "paper"}, "weighted": {}, "correlated": {"correlated": True}}
DOUBT_POINTS = [
    (5, 0.001, 5_000_000),
    (5, 0.003, 600_000),
    (5, 0.005, 300_000),
    (7, 0.001, 10_000_000),
    (7, 0.003, 600_000),
    (7, 0.005, 150_000),
    (9, 0.003, 600_000),
    (11, 0.001, 20_000),
    (11, 0.005, 100_000),
]
_CHUNK = 10_000


def accuracy(scale: float) -> None:
    table = Table(
        "hardware_errors", "Circuit", "Shots", "Design", "Errors", *(f"Over `{name}`'s" for name in PEERS)
    )
    rows = [
        (f"Rotated X, d={d}, p={p}", model_of(rotated(d, p)), shots)
        for d, p, shots in ((5, 0.002, 2_000_000), (7, 0.003, 1_000_000), (11, 0.005, 150_000))
    ]
    rows += [
        (f"XZZX, d=11, p={p}, bias {bias}", xzzx(11, p, bias), 100_000)
        for p, bias in ((0.15, 1000), (0.2, 100))
    ]
    for name, model, shots in rows:
        scores = race(model, [build(each, model) for each in (*NAMES, *PEERS)], int(shots * scale))
        for design, ours in zip(NAMES, scores, strict=False):
            table.add(name, ours.shots, f"`{design}`", ours.errors, *map(ours.error_ratio, scores[2:]))


def doubt(scale: float) -> None:
    """The correlated design at doubt=4, with a host that decodes the doubtful shots again."""
    errors = "Correlated matching's errors", "The design's", "Among the rest", "With the host", "Ratio"
    table = Table("hardware_doubt", "Rotated X", "Shots", "Doubtful", *errors, "Cycles over no doubt")
    for d, p, shots in DOUBT_POINTS:
        model, shots = model_of(rotated(d, p)), int(shots * scale)
        design, usual = (
            CosetHardware.from_detector_error_model(model, correlated=True, doubt=each) for each in (4, None)
        )
        host, peer = CosetEnsemble(model, correlated=True), build("pymatching-correlated", model)
        sampler, counts, cycles = model.compile_sampler(seed=2026), np.zeros(6, int), []
        for first in range(0, shots, _CHUNK):
            events, actual, _ = sampler.sample(min(_CHUNK, shots - first), bit_packed=True)
            results = design.simulate(events, bit_packed_shots=True)
            cycles = cycles or [
                each["cycles"].sum() for each in (results, usual.simulate(events, bit_packed_shots=True))
            ]
            doubted, alone = results["doubtful"], results["prediction"] != actual[:, 0]
            theirs = (
                peer.decode_shots_bit_packed(bit_packed_detection_event_data=events)[:, 0] != actual[:, 0]
            )
            ours = alone.copy()
            ours[doubted] = (
                host.decode_batch(events[doubted], bit_packed_shots=True)[:, 0] != actual[doubted, 0]
            )
            counts += np.sum([doubted, theirs, alone, alone & ~doubted, ours, ours & theirs], axis=1)
        doubtful, *wrong, both = counts.tolist()
        ratios = cells.paired(wrong[-1], wrong[0], both), cells.times(*cycles)
        table.add(f"d={d}, p={p}", shots, cells.share(doubtful, shots), *wrong, *ratios)


def band(scale: float) -> None:
    """The correlated design, with and without the band on its weights."""
    table = Table("hardware_band", "Rotated X", "Shots", "Errors with the band", "Without", "Ratio")
    for d, p, shots in ((5, 0.001, 5_000_000), (5, 0.002, 1_000_000), (7, 0.002, 1_000_000)):
        model = model_of(rotated(d, p))
        held = build("coset_ensemble_hw_correlated", model)
        with mock.patch("sinter_coset.hardware.image.distance._NARROWEST", np.inf):
            free = build("coset_ensemble_hw_correlated", model)
        ours, other = race(model, [held, free], int(shots * scale))
        table.add(f"d={d}, p={p}", ours.shots, ours.errors, other.errors, ours.error_ratio(other))


def engines() -> None:
    counts = (1, 2, 4, 8, 24)
    table = Table("hardware_engines", "Circuit", "Shots", *(f"K={count}" for count in counts))
    for d, p, shots in ((5, 0.002, 2_000_000), (7, 0.003, 400_000)):
        model = model_of(rotated(d, p))
        twins = [
            CosetHardware.from_detector_error_model(model, correlated=True, candidates=k) for k in counts
        ]
        table.add(f"Rotated X, d={d}, p={p}", shots, *(each.errors for each in race(model, twins, shots)))


def sweep(seconds: float) -> None:
    """The families that are error models, within the hardware's limits, and whose shots fit its tables."""
    table = Table(
        "hardware_sweep",
        "Family",
        "Shots",
        "Our errors",
        "PyMatching errors",
        "Ratio",
        "Mean cycles",
        "Overflows",
    )
    for name, make in FAMILIES.items():
        case = make()
        try:
            hardware = CosetHardware.from_detector_error_model(case.model) if case.model else None
        except ValueError:
            hardware = None
        if hardware is None or np.all(
            hardware.simulate(case.sample(20, 0)[0], bit_packed_shots=True)["flags"]
        ):
            continue
        matching, ours, peer, results = pymatching.Matching(case.model), Score(), Score(), []
        start, size = time.process_time(), 50
        while time.process_time() - start < seconds and peer.errors < 3000:
            events, actual = case.sample(size, ours.shots)
            results.append(hardware.simulate(events, bit_packed_shots=True))
            bits = results[-1]["prediction"][:, None] >> np.arange(actual.shape[1], dtype=np.uint64) & 1
            for score, predicted in (
                (ours, bits),
                (peer, matching.decode_batch(events, bit_packed_shots=True)),
            ):
                score.failed.update(score.shots + np.flatnonzero(np.any(predicted != actual, axis=1)))
                score.shots += size
            size = min(_CHUNK, size * 3 // 2)
        all_results = np.concatenate(results)
        cycles, overflows = all_results["cycles"].mean(), np.count_nonzero(all_results["flags"])
        table.add(
            name,
            ours.shots,
            ours.errors,
            peer.errors,
            ours.error_ratio(peer),
            cycles,
            overflows,
        )


def usage(cases: list[tuple[str, int, float, int]]) -> None:
    table = Table(
        "hardware_cycles",
        "Design",
        "d",
        "p",
        "Shots",
        "Mean cycles",
        "p99",
        "The twin's µs",
        "Flagged",
        *(f"Most {table} / size" for table in TABLES),
    )
    for graph, distance, p, shots in cases:
        model = model_of(
            toric_memory_circuit(distance=distance, p=p) if graph == "paper" else rotated(distance, p)
        )
        hardware, sampler = (
            CosetHardware.from_detector_error_model(model, **KINDS[graph]),
            model.compile_sampler(seed=2026),
        )
        hardware.simulate(sampler.sample(1)[0])
        chunks, seconds = [], 0
        for _ in range(0, shots, _CHUNK):
            events, start = sampler.sample(_CHUNK, bit_packed=True)[0], time.perf_counter()
            chunks.append(hardware.simulate(events, bit_packed_shots=True))
            seconds += time.perf_counter() - start
        results = np.concatenate(chunks)
        cycles = results["cycles"].mean(), np.quantile(results["cycles"], 0.99)
        fullest = (
            cells.out_of(int(results[table].max()), getattr(hardware._image.sizes, table)) for table in TABLES
        )
        table.add(
            graph,
            distance,
            p,
            len(results),
            *cycles,
            cells.microseconds(seconds, len(results)),
            np.count_nonzero(results["flags"]),
            *fullest,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--overflows", type=int, metavar="SHOTS", help="count overflows at p=0.003 instead")
    parser.add_argument(
        "--engines", action="store_true", help="the correlated design's errors against K instead"
    )
    parser.add_argument("--doubt", action="store_true", help="the doubt bit with a host instead")
    parser.add_argument("--band", action="store_true", help="what keeping the distance costs instead")
    parser.add_argument("--sweep", type=float, metavar="SECONDS", help="the sweep's families instead")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the shots")
    options = parser.parse_args()
    if options.overflows:
        usage([(kind, distance, 0.003, options.overflows) for distance in (3, 5, 9, 15) for kind in KINDS])
    elif options.doubt:
        doubt(options.scale)
    elif options.band:
        band(options.scale)
    elif options.engines:
        engines()
    elif options.sweep:
        sweep(options.sweep)
    else:
        accuracy(options.scale)
        usage(
            [
                (kind, d, 0.001, int(100_000 * options.scale))
                for kind in ("weighted", "correlated")
                for d in (5, 9, 11, 15)
            ]
        )
