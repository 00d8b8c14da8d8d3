"""The hypergraph engine beside Tesseract, Relay-BP, Chromobius and BP-OSD. It needs the `peers` extra."""

import argparse
import time
from pathlib import Path

import chromobius
import matplotlib.pyplot as plt
import numpy as np
import relay_bp.stim
import scipy.sparse
import sinter
import stim
import stimbposd
import tesseract_decoder

from benchmarks import cells
from benchmarks.families.hypergraphs import HYPERGRAPHS, whole
from benchmarks.harness import SHOTS_PER_CALL, Races, Score, build, race, rows_of
from benchmarks.tables import Table
from sinter_coset import CosetEnsembleDecoder
from sinter_coset.analysis.judging import AvoidableFailures, KnownFaults
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.readings import Reading
from sinter_coset.decoding.settings import Settings
from sinter_coset.model.stim_model import faults_of_model

TESSERACT = tesseract_decoder.make_tesseract_sinter_decoders_dict()
QUICK = "tesseract-short-beam-sparsify-color-code-like"


def timed(model: stim.DetectorErrorModel, decoder: sinter.CompiledDecoder, seconds: float) -> Score:
    """On as many shots as take about so long. Every decoder's are drawn from the same seed."""
    (pilot,) = race(model, [decoder], 8)
    return race(model, [decoder], min(60_000, max(8, int(seconds * 8 / pilot.seconds))))[0]


def families(options: argparse.Namespace) -> None:
    """A race goes on until it has seen enough errors to compare, or Tesseract has had its time."""
    table = Races("hypergraph_families", "Tesseract")
    files = {path.stem: lambda path=path: whole(stim.Circuit.from_file(path)) for path in options.circuits}
    for name, make in (HYPERGRAPHS | files).items():
        model, totals = make(), (Score(), Score())
        decoders = [
            build("coset_ensemble", model),
            TESSERACT["tesseract-short-beam"].compile_decoder_for_dem(dem=model),
        ]
        while totals[1].seconds < (options.seconds if totals[1].errors < options.least_errors else 2):
            done = totals[1].shots
            for total, score in zip(totals, race(model, decoders, 4 + done // 2, seed=done), strict=True):
                total.failed |= {done + shot for shot in score.failed}
                total.shots, total.seconds = done + score.shots, total.seconds + score.seconds
        table.add_scores(name, *totals)


def peers(options: argparse.Namespace) -> None:
    """Chromobius takes only colour codes. `--quoted` adds the long beam's published results to the plot."""
    table = Table("hypergraph_peers", "Circuit", "Decoder", "Errors", "Shots", "µs a shot", "Time over ours")
    figure, axes = plt.subplots(
        1, len(options.circuits), figsize=(4 * len(options.circuits), 4), squeeze=False
    )
    for path, ax in zip(options.circuits, axes[0], strict=True):
        model, ours = whole(stim.Circuit.from_file(path)), None
        decoders = {
            "coset_ensemble": CosetEnsembleDecoder(),
            "Tesseract, quick preset": TESSERACT[QUICK],
            "Relay-BP": relay_bp.stim.SinterDecoder_RelayBP(),
            "BP-OSD": stimbposd.SinterDecoder_BPOSD(osd_order=7),
            "Chromobius": chromobius.sinter_decoders()["chromobius"],
        }
        for index, (name, decoder) in enumerate(decoders.items()):
            try:
                score = timed(model, decoder.compile_decoder_for_dem(dem=model), options.seconds)
            except ValueError:
                continue
            ours = ours or score
            slowness = cells.slowness(score.seconds, score.shots, ours.seconds, ours.shots)
            table.add(path.stem, name, score.errors, score.shots, score.time, slowness)
            fit = sinter.fit_binomial(num_shots=score.shots, num_hits=score.errors, max_likelihood_factor=7)
            ax.vlines(score.microseconds, fit.low, fit.high, f"C{index}")
            ax.plot(score.microseconds, fit.best or fit.high, f"C{index}{'vo'[bool(fit.best)]}", label=name)
        for row in rows_of(options.quoted) if options.quoted else ():
            if row["file"] == path.name:
                point = (
                    each / int(row["shots"]) for each in (1e6 * float(row["seconds"]), int(row["errors"]))
                )
                ax.plot(*point, "C1s", fillstyle="none", label="Tesseract, long beam, quoted")
        ax.set(xscale="log", yscale="log", xlabel="µs a shot", title=path.stem, ylim=(1e-4, 0.5))
    axes[0, 0].set(ylabel="Logical errors a shot, with 95% intervals")
    axes[0, 0].legend(fontsize=8)
    figure.savefig(options.out, dpi=90, bbox_inches="tight")


def published(options: argparse.Namespace) -> None:
    """Counts errors at the published noise, and how many of them an audit calls avoidable.

    A row runs for `--seconds`, and then on until it has `--least_errors`. It is left out if that is expected
    to take over `--most_seconds`.
    """
    counts = "Our errors / shots", "Tesseract's, quoted", "Ratio", "Avoidable"
    table = Table("hypergraph_published", "Circuit", *counts, "Our µs")
    for row in rows_of(options.quoted):
        faults = faults_of_model(whole(stim.Circuit.from_file(options.quoted.with_name(row["file"]))))
        noise, theirs = KnownFaults(faults), (int(row["errors"]), int(row["shots"]))
        reading, failed = Reading(noise.given, Settings(), False), []
        reading.engine.compile_ahead()
        errors, shots, seconds = 0, 0, 0.0
        while errors < (options.most_errors if seconds < options.seconds else options.least_errors):
            truth = noise.sample(SHOTS_PER_CALL, (1, shots))
            events = np.packbits(noise.events(truth), axis=1, bitorder="little")
            start = time.process_time()
            predicted = reading.engine.decode(events, True, Request(False)).predictions
            seconds, shots = seconds + time.process_time() - start, shots + SHOTS_PER_CALL
            failed.append(truth[np.flatnonzero(np.any(predicted != noise.flips(truth), axis=1))])
            errors += failed[-1].shape[0]
            needed = options.least_errors * theirs[1] / theirs[0] * seconds / shots
            if seconds > options.seconds and needed > options.most_seconds:
                break
        else:
            avoidable = AvoidableFailures(noise, reading, False).among(scipy.sparse.vstack(failed, "csr"))
            table.add(
                row["file"].removesuffix(".stim"),
                cells.out_of(errors, shots),
                cells.out_of(*theirs),
                cells.unpaired(errors, shots, *theirs),
                cells.share(len(avoidable), errors),
                cells.microseconds(seconds, shots),
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = {each.__name__: each for each in (families, peers, published)}
    parser.add_argument("table", choices=tables)
    parser.add_argument("circuits", type=Path, nargs="*", help="stim files")
    parser.add_argument(
        "--quoted", type=Path, help="a CSV of file, shots, errors and seconds, beside its circuits"
    )
    parser.add_argument("--seconds", type=float, default=10, help="for each decoder on each circuit")
    parser.add_argument("--least_errors", type=int, default=20, help="for a comparison to mean something")
    parser.add_argument("--most_errors", type=int, default=400, help="at which a published row stops")
    parser.add_argument("--most_seconds", type=float, default=900, help="that a published row may need")
    parser.add_argument("--out", type=Path, default=Path("hypergraphs.png"))
    options = parser.parse_args()
    tables[options.table](options)
