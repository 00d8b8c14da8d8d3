"""Errors against discards on a post-selected circuit, beside a published curve and its decoder's time."""

import argparse
import time
from pathlib import Path

import numpy as np
import pymatching
import sinter
import stim
from matplotlib.figure import Figure

from benchmarks import cells
from benchmarks.gaps import Gaps, add_bands, band_table, measure
from benchmarks.harness import rows_of
from benchmarks.tables import Table

_TIMED_SHOTS = 4000


def two_matchings(circuit: stim.Circuit, selected: list[int], path: Path) -> float:
    """Returns the seconds that a kept shot takes, matched with the model's last detector off and on."""
    model = stim.DetectorErrorModel.from_file(path)
    events = circuit.compile_detector_sampler(seed=2).sample(_TIMED_SHOTS)
    events = events[~events[:, selected].any(axis=1)]
    off = np.pad(events, [(0, 0), (0, model.num_detectors - circuit.num_detectors)])
    on = off | (np.arange(model.num_detectors) == model.num_detectors - 1)
    matching = pymatching.Matching(model)
    matching.decode(off[0])
    packed, start = np.packbits([*off, *on], axis=1, bitorder="little"), time.process_time()
    matching.decode_batch(packed, bit_packed_shots=True, return_weights=True)
    return (time.process_time() - start) / len(events)


def compare(found: Gaps, quoted: Path, out: Path) -> None:
    """Each of our cuts keeps at least as many shots as the published one."""
    columns = "Discarded", "Our cut, nats", "Our errors", "Our rate [95%]", "Published rate, quoted", "Ratio"
    table, ours, theirs = Table("cultivation", *columns), [], []
    for row in rows_of(quoted):
        share, rate = int(row["kept"]) / int(row["attempts"]), int(row["errors"]) / int(row["kept"])
        cut = np.quantile(found.typical, max(0, 1 - share * found.attempts / found.kept), method="lower")
        kept, errors = round(found.kept * np.mean(found.typical >= cut)), int(np.sum(found.failing >= cut))
        fit = sinter.fit_binomial(num_shots=kept, num_hits=errors, max_likelihood_factor=7)
        ours.append((1 - kept / found.attempts, errors / kept or np.nan, fit.low, fit.high))
        theirs.append((1 - share, rate))
        published = int(row["errors"]), int(row["kept"])
        rates = cells.rate(errors, kept), rate, cells.unpaired(errors, kept, *published)
        table.add(cells.share(found.attempts - kept, found.attempts), cut, errors, *rates)
    ax = Figure(figsize=(6.5, 4), layout="constrained").subplots()
    discarded, rates, lows, highs = np.transpose(ours)
    ax.plot(discarded, rates, "o-", label="coset_ensemble_gaps, with 95% interval")
    ax.fill_between(discarded, lows, highs, alpha=0.2)
    ax.plot(*np.transpose(theirs), "s-", label="The published decoder, quoted")
    ax.set(xlabel="Share of shots discarded", ylabel="Errors a kept shot", yscale="log", ylim=(3e-7, None))
    ax.grid(alpha=0.3)
    ax.legend()
    ax.figure.savefig(out, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuit", type=Path)
    parser.add_argument("postselected", type=Path, help="the numbers of the detectors that discard a shot")
    parser.add_argument("quoted", type=Path, help="a CSV of attempts, kept and errors")
    parser.add_argument("rival", type=Path, help="the error model that the published decoder matches on")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--out", type=Path, default=Path("cultivation.png"))
    options = parser.parse_args()
    circuit = stim.Circuit.from_file(options.circuit)
    selected = [int(word) for word in options.postselected.read_text().split()]
    found = measure(circuit, options.seconds, selected)
    compare(found, options.quoted, options.out)
    add_bands(band_table("cultivation_gap"), "Cultivation", found)
    rival = two_matchings(circuit, selected, options.rival)
    table = Table("cultivation_time", "A kept shot", "µs", "Time over two matchings")
    for name, seconds in zip(
        ("Decoded", "With its gap", "Two matchings"), (*found.seconds, rival), strict=True
    ):
        table.add(name, cells.microseconds(seconds, 1), cells.times(seconds, rival))


if __name__ == "__main__":
    main()
