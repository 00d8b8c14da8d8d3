"""The hypergraph engine beside Tesseract, Chromobius and BP-OSD. It needs the `peers` extra."""

import argparse
import csv
import math
import time
from pathlib import Path

import chromobius
import matplotlib.pyplot as plt
import sinter
import stim
import stimbposd
import tesseract_decoder

from benchmarks.families.hypergraphs import HYPERGRAPHS, whole
from benchmarks.harness import RESULTS, Races, Score, Table, build, race
from sinter_coset import CosetEnsembleDecoder, SparseSampler
from sinter_coset.analysis import estimate_error_rate

TESSERACT = tesseract_decoder.make_tesseract_sinter_decoders_dict()
QUICK = "tesseract-short-beam-sparsify-color-code-like"


def timed(model: stim.DetectorErrorModel, decoder: sinter.CompiledDecoder, seconds: float) -> Score:
    """On as many shots as take about so long. Every decoder's are drawn from the same seed."""
    (pilot,) = race(model, [decoder], 8)
    return race(model, [decoder], min(60_000, max(8, int(seconds * 8 / pilot.seconds))))[0]


def rows_of(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def families(options: argparse.Namespace) -> None:
    table, models = (
        Races("hypergraph_files" if options.circuits else "hypergraph_families"),
        {} if options.circuits else HYPERGRAPHS,
    )
    models |= {path.stem: lambda path=path: whole(stim.Circuit.from_file(path)) for path in options.circuits}
    for name, make in models.items():
        model = make()
        peer = TESSERACT["tesseract-short-beam"].compile_decoder_for_dem(dem=model)
        shots = max(8, min(50_000, int(1e6 * options.seconds / timed(model, peer, 0.1).microseconds)))
        table.add_scores(name, *race(model, [build("coset_ensemble", model), peer], shots))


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
    """A rate that sampling cannot reach is estimated. If circuits are named, the other rows stay as saved."""
    saved = {row["Circuit"]: row.values() for row in rows_of(RESULTS / "hypergraph_published.csv")}
    table = Table("hypergraph_published", "Circuit", "Ours", "Tesseract's, quoted", "Ratio", "µs a shot")
    for row in rows_of(options.quoted):
        name = row["file"].removesuffix(".stim")
        if options.circuits and name not in (path.stem for path in options.circuits):
            if name in saved:
                table.add(*saved[name])
            continue
        circuit = stim.Circuit.from_file(options.quoted.with_name(row["file"]))
        sampler = SparseSampler("coset_ensemble").compiled_sampler_for_task(
            sinter.Task(circuit=circuit), seed=1
        )
        theirs, ours, start = int(row["errors"]) / int(row["shots"]), sampler.sample(1000), time.monotonic()
        if theirs * ours.shots * options.seconds / ours.seconds < options.least_errors:
            rate = estimate_error_rate(circuit, relative_error=0.25, max_seconds=options.seconds, seed=1)
            found = f"{with_interval(rate.value, rate.low, rate.high)}, estimated, {rate.status}"
            ratio = f"{rate.low / theirs:.2g} to {rate.high / theirs:.2g}"
            found, ratio = (found, ratio) if rate.value else (rate.status, "n/a")
        else:
            while time.monotonic() - start < options.seconds and ours.errors < 1500:
                ours += sampler.sample(1000)
            value, spread = (
                ours.errors / ours.shots / theirs,
                1 / max(1, ours.errors) + 1 / int(row["errors"]),
            )
            found, ratio = f"{ours.errors:,} / {ours.shots:,}", f"{value:.2f} ± {value * spread**0.5:.2f}"
            if ours.errors < 20:
                fit = sinter.fit_binomial(num_shots=ours.shots, num_hits=ours.errors, max_likelihood_factor=7)
                ratio = f"{fit.low / theirs:.2g} to {fit.high / theirs:.2g}"
        quoted = f"{int(row['errors']):,} / {int(row['shots']):,}"
        table.add(name, found, quoted, ratio, f"{1e6 * ours.seconds / ours.shots:,.0f}")


def estimated(options: argparse.Namespace) -> None:
    """The estimator on rows that `published` has sampled."""
    sampled = {row["Circuit"]: row["Ours"] for row in rows_of(RESULTS / "hypergraph_published.csv")}
    table = Table("hypergraph_estimated", "Circuit", "Sampled", "Estimated", "Method", "Status", "Runs")
    for path in options.circuits:
        errors, shots = (int(each.replace(",", "")) for each in sampled[path.stem].split("/"))
        fit = sinter.fit_binomial(num_shots=shots, num_hits=errors, max_likelihood_factor=7)
        circuit = stim.Circuit.from_file(path)
        rate = estimate_error_rate(circuit, relative_error=0.25, max_seconds=options.seconds, seed=1)
        method = "planting" if any("planted" in each for each in rate.warnings) else "annealing"
        both = with_interval(fit.best, fit.low, fit.high), with_interval(rate.value, rate.low, rate.high)
        table.add(path.stem, *both, method, rate.status, rate.runs)


def with_interval(value: float | None, low: float, high: float) -> str:
    return f"{value or 0:.1e} [{low:.1e}, {high:.1e}]"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = {each.__name__: each for each in (families, peers, published, estimated)}
    parser.add_argument("table", choices=tables)
    parser.add_argument("circuits", type=Path, nargs="*", help="stim files")
    parser.add_argument(
        "--quoted", type=Path, help="a CSV of file, shots, errors and seconds, beside its circuits"
    )
    parser.add_argument("--seconds", type=float, default=10, help="for each decoder on each circuit")
    parser.add_argument("--least_errors", type=float, default=10, help="to expect, for a rate to be sampled")
    parser.add_argument("--out", type=Path, default=Path("hypergraphs.png"))
    options = parser.parse_args()
    tables[options.table](options)
