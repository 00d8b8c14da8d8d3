"""Plots of statistics. Like sinter's, each draws on the axis that it is given. Bars are 95% intervals."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import sinter

from sinter_coset._files.count_keys import PHASES
from sinter_coset._files.text import describe, printable
from sinter_coset.analysis.latency import cycle_histogram, cycles_quantile, has_cycles, is_stream, mean_cycles
from sinter_coset.analysis.rates import error_rate
from sinter_coset.analysis.suppression import rate_of
from sinter_coset.estimation.intervals import Estimate, proportion
from sinter_coset.estimation.summary import RateEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Getter = Callable[[sinter.TaskStats], Any]
_OPEN_DIAMONDS: dict[str, Any] = {"marker": "D", "fillstyle": "none", "markersize": 6, "linestyle": "--"}


def _decoder(stat: sinter.TaskStats) -> str:
    return str(stat.decoder)


def task_label(stat: sinter.TaskStats) -> str:
    return f"{printable(stat.decoder)} {describe(stat.json_metadata)}"


def plot_estimates(
    *,
    ax: "Axes",
    stats: Iterable[sinter.TaskStats],
    x_func: _Getter,
    y_func: Callable[[sinter.TaskStats], Estimate] = error_rate,
    group_func: _Getter = _decoder,
    plot_args_func: Callable[[Any], dict[str, Any]] = lambda group: {},
) -> None:
    """Draws a curve for each group. Where there is only a bound, an arrow points down from it."""
    for group, members in sinter.group_by(stats, key=group_func).items():
        points = [(x_func(stat), y_func(stat)) for stat in members]
        draw_curve(ax, points, {"label": str(group), **plot_args_func(group)})
    ax.grid(alpha=0.3)


def draw_curve(ax: "Axes", points: list[tuple[Any, Estimate]], style: dict[str, Any]) -> None:
    points = sorted(points, key=lambda point: point[0])
    x, y, low, high = np.array([(x, *y) for x, y in points if y.value is not None], float).reshape(-1, 4).T
    style = {"marker": "o", "markersize": 4, "capsize": 2, "linewidth": 1, **style}
    colour = ax.errorbar(x, y, np.maximum(0, [y - low, high - y]), **style).lines[0].get_color()
    x, high = np.array([(x, y.high) for x, y in points if y.value is None], float).reshape(-1, 2).T
    if len(x):
        ax.errorbar(x, high, 0.3 * high, uplims=True, linestyle="none", color=colour, alpha=0.5, linewidth=1)


def plot_error_rates(
    *,
    ax: "Axes",
    stats: Iterable[sinter.TaskStats] = (),
    estimates: Iterable[RateEstimate] = (),
    x_func: Callable[[Any], Any],
    group_func: Callable[[Any], Any] = _decoder,
) -> None:
    """Draws sampled rates as filled dots and estimated ones as open diamonds, in a colour for each group."""
    draw_rates(ax, sinter.group_by([*stats, *estimates], key=group_func), x_func, rate_of)
    ax.set_ylabel("Logical errors a shot")


def draw_rates(ax: "Axes", groups: dict[Any, list[Any]], x_func: _Getter, y_func: _Getter) -> None:
    for index, (group, points) in enumerate(groups.items()):
        estimated = [point for point in points if isinstance(point, RateEstimate)]
        sampled = [
            point for point in points if isinstance(point, sinter.TaskStats) and point.shots > point.discards
        ]
        for kind, some, style in (("sampled", sampled, {}), ("estimated", estimated, _OPEN_DIAMONDS)):
            if some:
                style = {"color": f"C{index}", "label": f"{group}, {kind}", **style}
                draw_curve(ax, [(x_func(point), y_func(point)) for point in some], style)
    ax.set_yscale("log")
    ax.grid(alpha=0.3)


def plot_latency(
    *,
    ax: "Axes",
    stats: Iterable[sinter.TaskStats],
    x_func: _Getter,
    group_func: _Getter = _decoder,
    quantile: float | None = None,
) -> None:
    """Draws the mean cycles, or a quantile of them, for the statistics that have cycles."""
    y_func = mean_cycles if quantile is None else lambda stat: cycles_quantile(stat, quantile)
    plot_estimates(
        ax=ax, stats=filter(has_cycles, stats), x_func=x_func, y_func=y_func, group_func=group_func
    )
    ax.set_ylabel("Mean cycles" if quantile is None else f"p{100 * quantile:g} cycles")


def plot_latency_distribution(
    *, ax: "Axes", stats: Iterable[sinter.TaskStats], label_func: _Getter = _decoder
) -> None:
    """Draws the share of shots that take longer than each number of cycles, and marks p95 and p99."""
    for stat in filter(has_cycles, stats):
        _, tops, shots = cycle_histogram(stat)
        longer = [proportion(int(count), int(shots.sum())) for count in shots.sum() - np.cumsum(shots)[:-1]]
        share, low, high = np.array(longer, float).reshape(-1, 3).T
        p95, p99 = (cycles_quantile(stat, quantile).value for quantile in (0.95, 0.99))
        [line] = ax.plot(
            tops[:-1], share, linewidth=1, label=f"{label_func(stat)}: p95 {p95:.0f}, p99 {p99:.0f}"
        )
        ax.fill_between(tops[:-1], low, high, color=line.get_color(), alpha=0.25, linewidth=0)
    for level in (0.05, 0.01):
        ax.axhline(level, color="grey", linestyle=":", linewidth=1)
    ax.set(xlabel="Cycles", ylabel="Share of shots that take longer", yscale="log")
    ax.grid(alpha=0.3)


def plot_latency_breakdown(
    *, ax: "Axes", stats: Iterable[sinter.TaskStats], label_func: _Getter = _decoder
) -> None:
    """Draws a bar for each task, split by phase, with the interval of its total."""
    timed = [stat for stat in stats if has_cycles(stat)]
    places, left = np.arange(len(timed)), np.zeros(len(timed))
    for phase in PHASES:
        width = np.array([stat.custom_counts[f"cycles_{phase}"] / stat.shots for stat in timed])
        ax.barh(places, width, left=left, label=phase)
        left += width
    if any(map(is_stream, timed)):
        width = np.array([is_stream(stat) * stat.custom_counts["cycles"] / stat.shots for stat in timed])
        ax.barh(places, width, label="after a stream's last round")
        left += width
    margins = [mean.high - (mean.value or 0) for mean in map(mean_cycles, timed)]
    ax.errorbar(left, places, xerr=margins, linestyle="none", color="black", capsize=2)
    ax.set_yticks(places, [str(label_func(stat)) for stat in timed])
    ax.set(xlabel="Mean cycles", ylim=(len(timed) - 0.5, -0.5))
