"""What the figures share: picking statistics, styles, and drawing quoted points."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sinter
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from benchmarks.paper.anneal import ENOUGH_ERRORS, read_rows
from sinter_coset.analysis import Estimate, error_rate, plot_estimates

LABELS = {
    "coset_ensemble_paper": "coset_ensemble_paper",
    "paper_k1": "union-find on the lattice (K=1)",
    "lattice_mwpm": "MWPM on the lattice",
    "coset_ensemble": "coset_ensemble",
    "pymatching": "pymatching",
    "coset_ensemble_hw": "coset_ensemble_hw",
    "coset_ensemble_correlated": "coset_ensemble_correlated",
    "coset_union_find": "coset_union_find",
    "bposd": "BP+OSD",
    "union_find": "plain union-find",
}
COLOURS = {name: f"C{index}" for index, name in enumerate(LABELS)}
KEY = "Bars are 95% intervals."
ANNEALED = "Open diamonds are estimated by annealing, and dots are sampled."
QUOTED = "Open squares are quoted from Liang et al., with a bar only where they give one."


class Rate(NamedTuple):
    """An error rate on the toric code, sampled or estimated."""

    decoder: str
    json_metadata: dict[str, float]
    rate: Estimate
    status: str


class Study:
    """The statistics, and a folder for the figures and for the tables that go with them."""

    def __init__(self, csv: Path) -> None:
        self.stats, self.folder, self.lines = sinter.read_stats_from_csv_files(csv), csv.parent, []
        self._rates = {
            (name, d, p): Rate(name, {"d": d, "p": p}, Estimate(*row["rate"]), row["status"])
            for (name, d, p), row in read_rows(csv).items()
            if row["rate"][0] is not None
        }
        for stat in self.pick(LABELS):
            if stat.errors >= ENOUGH_ERRORS:
                key = stat.decoder, distance(stat), noise(stat)
                self._rates[key] = Rate(stat.decoder, stat.json_metadata, error_rate(stat), "sampled")

    def rates(self, decoders: Iterable[str], distances: Iterable[int], noises: Iterable[float]) -> list[Rate]:
        keys = [(name, d, p) for name in decoders for d in distances for p in noises]
        return [self._rates[key] for key in keys if key in self._rates]

    def pick(
        self, decoders: str | Iterable[str], code: str = "toric", **metadata: object
    ) -> list[sinter.TaskStats]:
        """A value is one to match, or a tuple of them."""
        names = [decoders] if isinstance(decoders, str) else list(decoders)
        wanted = {
            key: value if isinstance(value, tuple) else (value,)
            for key, value in {"code": code, **metadata}.items()
        }
        chosen = [
            stat
            for stat in self.stats
            if stat.decoder in names
            and all(stat.json_metadata.get(key) in values for key, values in wanted.items())
        ]
        return sorted(chosen, key=lambda stat: (names.index(stat.decoder), distance(stat), noise(stat)))

    def one(self, decoder: str, code: str = "toric", **metadata: object) -> sinter.TaskStats:
        [stat] = self.pick(decoder, code, **metadata)
        return stat

    def table(self, title: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
        cells = [header, ["---"] * len(header), *rows]
        self.lines += [f"## {title}", "", *("| " + " | ".join(map(str, row)) + " |" for row in cells), ""]

    def save(self, figure: Figure, name: str, note: str) -> None:
        figure.supxlabel(note, fontsize=8)
        for ax in figure.axes:
            ax.xaxis.set_minor_formatter(NullFormatter())
        figure.savefig(self.folder / f"{name}.png", dpi=90)
        print(f"Drew {self.folder / name}.png")


def panels(rows: int, columns: int, **options: object) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(max(7.5, 4.2 * columns), 3.6 * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def distance(stat: sinter.TaskStats) -> int:
    return stat.json_metadata["d"]


def noise(stat: sinter.TaskStats) -> float:
    return stat.json_metadata["p"]


def by_decoder(ax, stats, x_func, **options) -> None:
    plot_estimates(
        ax=ax,
        stats=stats,
        x_func=x_func,
        plot_args_func=lambda name: {"label": LABELS[name], "color": COLOURS[name]},
        **options,
    )
    ax.set_yscale("log")


def draw_rates(ax, rates: list[Rate], x_func, y_func=lambda point: point.rate) -> None:
    by_decoder(ax, rates, x_func, y_func=y_func)
    for point in rates:
        if point.status != "sampled":
            style = {
                "markersize": 7,
                "markerfacecolor": "white",
                "color": COLOURS[point.decoder],
                "zorder": 3,
            }
            ax.plot(x_func(point), y_func(point).value, "D", **style)


def draw_quoted(ax, x, y, label: str | None, colour: str, error=None) -> None:
    bars = (
        None
        if error is None
        else np.minimum(1.96 * np.array(error), [0.99 * np.array(y), np.full(len(y), np.inf)])
    )
    label = label and f"{label} (quoted)"
    ax.errorbar(
        x, y, bars, marker="s", fillstyle="none", linestyle=":", linewidth=1, color=colour, label=label
    )


def shown(estimate: Estimate | None, form: str = ".3g") -> str:
    if estimate is None:
        return "-"
    if estimate.value is None:
        return f"< {estimate.high:{form}}"
    return f"{estimate.value:{form}} [{estimate.low:{form}}, {estimate.high:{form}}]"


def scaled(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(*(None if part is None else part * factor for part in estimate))
