"""The hypergraph engine beside Tesseract, Relay-BP, Chromobius and BP-OSD. It needs the `peers` extra."""

import argparse
import math
from pathlib import Path

import chromobius
import matplotlib.pyplot as plt
import relay_bp.stim
import sinter
import stim
import stimbposd
import tesseract_decoder

from benchmarks.families.hypergraphs import HYPERGRAPHS, whole
from benchmarks.harness import Races, Score, Table, build, race, rows_of
from sinter_coset import CosetEnsembleDecoder, SparseSampler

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
        model, ours = whole(stim.Circuit.from_file(path)), math.nan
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
            ours = ours if index else score.microseconds
            times = f"{score.microseconds:,.0f}", f"{score.microseconds / ours:,.2f}x"
            table.add(path.stem, name, score.errors, score.shots, *times)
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
    """A row is left out if too few errors are expected in the time that it has."""
    table = Table(
        "hypergraph_published", "Circuit", "Our errors / shots", "Tesseract's, quoted", "Ratio", "Our µs"
    )
    for row in rows_of(options.quoted):
        task = sinter.Task(circuit=stim.Circuit.from_file(options.quoted.with_name(row["file"])))
        sampler = SparseSampler("coset_ensemble").compiled_sampler_for_task(task, seed=1)
        errors, shots, ours = int(row["errors"]), int(row["shots"]), sampler.sample(1000)
        if errors / shots * ours.shots * options.seconds / ours.seconds < options.least_errors:
            continue
        while ours.seconds < options.seconds and ours.errors < options.most_errors:
            ours += sampler.sample(1000)
        ratio = ours.errors / ours.shots * shots / errors
        table.add(
            row["file"].removesuffix(".stim"),
            f"{ours.errors:,} / {ours.shots:,}",
            f"{errors:,} / {shots:,}",
            f"{ratio:.2f} ± {ratio * (1 / max(1, ours.errors) + 1 / errors) ** 0.5:.2f}",
            f"{1e6 * ours.seconds / ours.shots:,.0f}",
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
    parser.add_argument("--out", type=Path, default=Path("hypergraphs.png"))
    options = parser.parse_args()
    tables[options.table](options)
