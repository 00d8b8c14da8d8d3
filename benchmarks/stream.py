"""The stream decoder's twin: errors on the same shots as its peers, latency, and the noise that it bears."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import build, model_of, race, rotated
from benchmarks.tables import Table
from sinter_coset import CosetHardware, CosetStream
from sinter_coset.hardware.stream.sampling import ExperimentSampler
from sinter_coset.hardware.twin.stream_state import ANY_OVERFLOW, BACKLOG_OVERFLOW
from sinter_coset.model.rounds import excerpt_of_circuit


def accuracy() -> None:
    names = (
        "coset_ensemble_hw_stream",
        "coset_ensemble_hw_correlated",
        "pymatching",
        "pymatching-correlated",
    )
    table = Table(
        "stream_errors",
        "Rotated X, 10d rounds",
        "Shots",
        "Errors",
        *(f"Over `{name}`'s" for name in names[1:]),
    )
    for d, p, shots in ((5, 0.002, 100_000), (7, 0.003, 50_000)):
        model = model_of(rotated(d, p, rounds=10 * d))
        ours, *peers = race(model, [build(name, model) for name in names], shots)
        table.add(f"d={d}, p={p}", shots, ours.errors, *map(ours.error_ratio, peers))


def experiments(d: int, p: float, rounds: int, shots: int, **settings: int) -> np.ndarray:
    circuit = rotated(d, p, rounds=rounds)
    stream = CosetStream.from_stim_circuit(circuit, **settings)
    if rounds > 1000:
        events, _ = ExperimentSampler(excerpt_of_circuit(circuit), stream._image.rounds, 2026).sample(shots)
    else:
        events = circuit.compile_detector_sampler(seed=2026).sample(shots, bit_packed=True)
    return stream.simulate(events, bit_packed_shots=True)


def pace() -> None:
    table = Table(
        "stream_pace",
        "d",
        "p",
        "Cycles in a round",
        "Rounds",
        "Shots",
        "Work a round",
        "Most backlog",
        "Overflows",
        "Mean latency",
        "p99",
    )
    rows = [
        (5, 82, 50, 10_000),
        (11, 82, 110, 3000),
        (15, 82, 150, 1000),
        (15, 82, 10**6, 1),
    ]
    for d, cycles, rounds, shots in rows:
        answers = experiments(d, 0.001, rounds, shots, round_cycles=cycles)
        work, overflows = (
            answers["busy"].sum() / answers["rounds"].sum(),
            np.count_nonzero(answers["flags"] & ANY_OVERFLOW),
        )
        latency = answers["cycles"].mean(), np.quantile(answers["cycles"], 0.99)
        table.add(
            d,
            0.001,
            cycles,
            rounds,
            shots,
            work,
            answers["backlog"].max(),
            overflows,
            *latency,
        )


def limits() -> None:
    """Each design is sized for its own noise, which rises in steps of 0.0005."""
    table = Table(
        "stream_limits", "d", "Highest p with no flag", "Its work a round", "Lowest p that drops a round"
    )
    for d in (7, 11, 15):
        calm, is_calm = ("none", "-"), True
        for step in range(2, 40):
            [answer] = experiments(d, step * 0.0005, 30_000, 1)
            is_calm &= answer["flags"] == 0
            calm = (step / 2000, answer["busy"] / answer["rounds"]) if is_calm else calm
            if answer["flags"] & BACKLOG_OVERFLOW:
                table.add(d, *calm, step / 2000)
                break


def plot(path: Path) -> None:
    figure = Figure(figsize=(7, 4.2))
    ax, d, shots = figure.subplots(), 11, 500
    streamed = {rounds: experiments(d, 0.001, rounds, shots) for rounds in (11, 22, 55, 110, 330, 1000)}
    whole = {}
    for rounds in (11, 22, 55, 110, 330):
        circuit = rotated(d, 0.001, rounds=rounds)
        events = circuit.compile_detector_sampler(seed=2026).sample(shots, bit_packed=True)
        hardware = CosetHardware.from_stim_circuit(circuit, correlated=True, candidates=4)
        whole[rounds] = hardware.simulate(events, bit_packed_shots=True)
    curves = {
        "Whole shot, from its first beat": {rounds: each["cycles"] for rounds, each in whole.items()},
        "Stream, from its last round": {rounds: each["cycles"] for rounds, each in streamed.items()},
    }
    for label, curve in curves.items():
        [line] = ax.loglog(
            list(curve), [each.mean() for each in curve.values()], "o-", label=f"{label}: mean"
        )
        tails = [np.quantile(each, 0.99) for each in curve.values()]
        ax.loglog(list(curve), tails, ":", color=line.get_color(), label="p99")
    ax.set(
        xlabel="Rounds", ylabel="Latency, cycles", title=f"Rotated X memory, d={d}, p=0.001, {shots} shots"
    )
    ax.grid(alpha=0.3)
    ax.legend(loc="upper left", fontsize="small")
    figure.savefig(path, bbox_inches="tight", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["accuracy", "pace", "limits", "plot"])
    parser.add_argument("--out", type=Path, default=Path("stream_latency.png"), help="for the plot")
    options = parser.parse_args()
    if options.table == "plot":
        plot(options.out)
    else:
        {"accuracy": accuracy, "pace": pace, "limits": limits}[options.table]()
