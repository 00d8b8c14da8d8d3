"""Our decoder beside pymatching on many families of graphs, on the same shots."""

import argparse
import time

import numpy as np
import pymatching

from benchmarks.families.graphs import FAMILIES, Case, of_circuit
from benchmarks.harness import SHOTS_PER_CALL, Races, Score, rotated
from sinter_coset import CosetEnsemble

ROTATED = {
    f"Rotated, d={d}, p={p}": lambda d=d, p=p: of_circuit(rotated(d, p))
    for p in (0.001, 0.003, 0.006, 0.01)
    for d in (3, 5, 7, 11, 15)
}


def race(case: Case, seconds: float, max_shots: int, correlated: bool = False) -> tuple[Score, Score]:
    """Our score and pymatching's. They take turns until pymatching has had `seconds`."""
    options = {"enable_correlations": True} if correlated else {}
    runs = [(case.build(kind, **options), Score()) for kind in (CosetEnsemble, pymatching.Matching)]
    peer, size = runs[1][1], 128
    while peer.seconds < seconds and peer.shots < max_shots:
        events, actual = case.sample(min(size, max_shots - peer.shots), peer.shots)
        calls = [events[start : start + SHOTS_PER_CALL] for start in range(0, len(events), SHOTS_PER_CALL)]
        for decoder, score in runs:
            decoder.decode_batch(events[:2], bit_packed_shots=True, **options)
            start = time.process_time()
            predicted = [decoder.decode_batch(call, bit_packed_shots=True, **options) for call in calls]
            score.seconds += time.process_time() - start
            predicted = np.concatenate(predicted)
            if case.logicals is not None:
                predicted = predicted @ case.logicals.T & 1
            score.failed.update(score.shots + np.flatnonzero(np.any(predicted != actual, axis=1)))
            score.shots += len(events)
        size = int(min(2 * size, 1 << 16, max(size, peer.shots * seconds / (5 * peer.seconds + 1e-9))))
    return runs[0][1], peer


def excess(ours: Score, peer: Score) -> float:
    """By how many paired standard errors we make more errors."""
    return (ours.errors - peer.errors) / max(1, len(ours.failed ^ peer.failed)) ** 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the families whose names hold one of these")
    parser.add_argument("--seconds", type=float, default=3, help="of pymatching's time, for each family")
    parser.add_argument("--rotated", action="store_true", help="the rotated memory over d and p instead")
    parser.add_argument(
        "--correlated", action="store_true", help="both with correlations, where a family has any"
    )
    options = parser.parse_args()
    table = Races("sweep" + "_correlated" * options.correlated + "_rotated" * options.rotated, "PyMatching")
    for name, make in (ROTATED if options.rotated else FAMILIES).items():
        if not options.words or any(word in name for word in options.words):
            if not (case := make()).has_joints and options.correlated:
                continue
            table.add_scores(name, *race(case, options.seconds, 10**8, options.correlated))


if __name__ == "__main__":
    main()
