"""Errors against time for every decoder on the same shots, and what more candidates buy."""

import argparse
import importlib.util
import math
from pathlib import Path

import numpy as np
import stim
from matplotlib.figure import Figure

from benchmarks.harness import Races, Score, build, model_of, race, rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble

NAMES = (
    "pymatching-correlated",
    "pymatching",
    "coset_union_find",
    "coset_ensemble",
    "coset_ensemble_correlated",
)
CANDIDATES = (1, 3, 8, 24, 96)


class OneAtATime:
    """Adapts a peer that takes one unpacked shot at a time."""

    def __init__(self, decode, num_detectors: int) -> None:
        self._decode, self._num_detectors = decode, num_detectors

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots = np.unpackbits(
            bit_packed_detection_event_data, axis=1, count=self._num_detectors, bitorder="little"
        )
        return np.packbits(np.array([self._decode(shot) for shot in shots], bool), axis=1, bitorder="little")


def optional_peers(circuit: stim.Circuit) -> dict[str, OneAtATime]:
    peers = {}
    if importlib.util.find_spec("beliefmatching"):
        from beliefmatching import BeliefMatching

        peers["belief-matching"] = OneAtATime(
            BeliefMatching(model_of(circuit), max_bp_iters=20).decode, circuit.num_detectors
        )
    if importlib.util.find_spec("tesseract_decoder"):
        from tesseract_decoder import tesseract

        # Tesseract works on whole faults, so it gets the model undecomposed.
        search = tesseract.TesseractConfig(dem=circuit.detector_error_model(), det_beam=20).compile_decoder()
        peers["Tesseract"] = OneAtATime(lambda shot: search.decode(shot.astype(bool)), circuit.num_detectors)
    return peers


def measure(distance: int, p: float, shots: int, peer_shots: int) -> dict[str, Score]:
    circuit = rotated(distance, p)
    model = model_of(circuit)
    decoders = {name: build(name, model) for name in NAMES}
    decoders |= {
        f"K={k}": CosetEnsemble.from_detector_error_model(model, correlated=True, candidates=k)
        for k in CANDIDATES
    }
    scores = dict(zip(decoders, race(model, decoders.values(), shots), strict=True))
    table = Table(
        f"tradeoff_d{distance}",
        f"d={distance}, p={p}",
        "Shots",
        "Errors",
        f"Ratio to {NAMES[0]}",
        "µs a shot",
    )
    for name, score in scores.items():
        table.add(name, shots, score.errors, score.error_ratio(scores[NAMES[0]]), score.time)
    # The slow peers get fewer shots, and two decoders above are run again on just those.
    peers = optional_peers(circuit)
    again = {name: decoders[name] for name in (NAMES[0], NAMES[-1])} | peers
    few = dict(zip(again, race(model, again.values(), peer_shots), strict=True))
    for name, score in few.items() if peers else ():
        table.add(
            name,
            peer_shots,
            score.errors,
            score.error_ratio(few[NAMES[0]]),
            score.time,
        )
    return few | scores


def draw(ax, scores: dict[str, Score]) -> None:
    def point(name: str) -> tuple[float, float, float]:
        score = scores[name]
        return score.microseconds, score.errors / score.shots, 1.96 * score.errors**0.5 / score.shots

    curve = np.array([point(f"K={k}") for k in CANDIDATES])
    ax.errorbar(
        *curve.T,
        color="grey",
        marker=".",
        linewidth=1,
        label=f"correlated, K from {CANDIDATES[0]} to {CANDIDATES[-1]}",
    )
    for name in (
        name for name in (*NAMES, "belief-matching", "Tesseract") if name in scores and scores[name].errors
    ):
        ax.errorbar(
            *point(name),
            marker="o" if name.startswith("coset") else "s",
            linestyle="none",
            capsize=3,
            label=name,
            zorder=3,
        )
    ax.set(xscale="log", xlabel="µs a shot, on one thread", ylim=(0, None))
    ax.tick_params(which="minor", labelbottom=False)
    ax.grid(alpha=0.3)


def gap_test(shots: int) -> None:
    print("Every shot sent to the ensemble, with the default cutoff as its peer")
    table = Races("gap_test", "Default")
    for distance, p, scale in ((5, 0.001, 4), (5, 0.002, 1), (7, 0.003, 0.5)):
        model = model_of(rotated(distance, p))
        every, usual = (
            CosetEnsemble.from_detector_error_model(model, correlated=True, gap_cutoff=cutoff)
            for cutoff in (math.inf, None)
        )
        table.add_scores(f"rotated X, d={distance}, p={p}", *race(model, [every, usual], int(scale * shots)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=200_000)
    parser.add_argument("--peer_shots", type=int, default=10_000, help="at d=5; d=7 gets half")
    parser.add_argument("--gap_test", action="store_true", help="measure what the gap test costs instead")
    parser.add_argument("--out", type=Path, default=Path("out/tradeoff.png"))
    options = parser.parse_args()
    if options.gap_test:
        return gap_test(options.shots)
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    axes = figure.subplots(1, 2)
    for ax, distance, share in zip(axes, (5, 7), (1, 2), strict=True):
        draw(ax, measure(distance, 0.004, options.shots, options.peer_shots // share))
        ax.set(
            title=f"Rotated surface code, d={distance}, p=0.004",
            ylabel="Logical errors a shot, with 95% interval",
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    options.out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.out, dpi=90)


if __name__ == "__main__":
    main()
