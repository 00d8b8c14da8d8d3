"""How true the gap is: the errors in each band of it, beside those that the gaps predict."""

import argparse
import itertools
import time
from typing import NamedTuple

import numpy as np
import scipy.special
import stim

from benchmarks import cells
from benchmarks.families.hypergraphs import bicycle_memory, xyz
from benchmarks.harness import rotated
from benchmarks.tables import Table
from sinter_coset import CosetEnsemble


def repetition(distance: int, p: float) -> stim.Circuit:
    return rotated(distance, p, task="repetition_code:memory")


BANDS = list(itertools.pairwise((0, 1, 3, 5, 7, 10, 13, 16, 33)))
CIRCUITS = {
    "Rotated, d=5, p=0.003": lambda: rotated(5, 0.003),
    "Rotated, d=5, p=0.001": lambda: rotated(5, 0.001),
    "Rotated, d=7, p=0.008": lambda: rotated(7, 0.008),
    "Repetition, d=5, p=0.005": lambda: repetition(5, 0.005),
    "Repetition, d=15, p=0.06": lambda: repetition(15, 0.06),
    "XYZ colour, d=5, p=0.006": lambda: xyz(5, 0.006),
    "XYZ colour, d=5, p=0.002": lambda: xyz(5, 0.002),
    "[[72,12,6]], 2 rounds, p=0.003": lambda: bicycle_memory(6, 6, 2, 0.003),
}
_BATCH = 2048
_GAP_SHARE = 0.25  # This share of the time goes to the gaps of ordinary shots.


class Gaps(NamedTuple):
    attempts: int
    kept: int
    typical: np.ndarray  # These are the gaps of a fair sample of the kept shots.
    failing: np.ndarray  # These are the gaps of every kept shot that failed.
    seconds: tuple[float, ...]  # A kept shot takes this long to decode, without its gap and with it.


def measure(circuit: stim.Circuit, seconds: float, selected: list[int]) -> Gaps:
    """Asking for a gap changes no prediction, so only the failures and a sample of the rest are asked."""
    decoder, sampler = CosetEnsemble(circuit, correlated=True), circuit.compile_detector_sampler(seed=1)
    decoder.decode_batch(sampler.sample(16), return_gaps=True)
    decoder.decode_batch(sampler.sample(16))
    attempts, kept, typical, failing, bare, with_gaps = 0, 0, [], [], 0.0, 0.0
    while bare + with_gaps < seconds:
        events, actual = sampler.sample(_BATCH, separate_observables=True)
        is_kept = ~events[:, selected].any(axis=1)
        events, actual = events[is_kept], actual[is_kept]
        attempts, kept, start = attempts + _BATCH, kept + len(events), time.process_time()
        is_wrong = np.any(decoder.decode_batch(events) != actual, axis=1)
        bare += time.process_time() - start
        failing.append(decoder.decode_batch(events[is_wrong], return_gaps=True)[1])
        if with_gaps <= _GAP_SHARE * (bare + with_gaps):
            start = time.process_time()
            typical.append(decoder.decode_batch(events, return_gaps=True)[1])
            with_gaps += time.process_time() - start
    sample = np.concatenate(typical)
    return Gaps(attempts, kept, sample, np.concatenate(failing), (bare / kept, with_gaps / len(sample)))


def band_table(name: str) -> Table:
    bands = (f"{low} to {min(high, 32)}" for low, high in BANDS)
    return Table(name, "Errors / predicted, by gap in nats", "Shots", *bands, "Time over decoding")


def add_bands(table: Table, name: str, found: Gaps) -> None:
    bands = []
    for low, high in BANDS:
        inside = found.typical[(low <= found.typical) & (found.typical < high)]
        predicted = scipy.special.expit(-inside).sum() * found.kept / len(found.typical)
        errors = int(np.count_nonzero((low <= found.failing) & (found.failing < high)))
        bands.append(cells.out_of(errors, round(float(predicted), 1)))
    table.add(name, found.kept, *bands, cells.times(*found.seconds[::-1]) if found.seconds else "Not timed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="for each circuit")
    options, table = parser.parse_args(), band_table("gap")
    for name, make in CIRCUITS.items():
        add_bands(table, name, measure(make(), options.seconds, []))
