"""The report's plots, at a size that can be read however many tasks there are."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import sinter

from sinter_coset.analysis.curves import Curve
from sinter_coset.analysis.gaps import has_gaps, plot_gap_calibration, plot_post_selection
from sinter_coset.analysis.latency import has_cycles
from sinter_coset.analysis.metadata import distance_of
from sinter_coset.analysis.plots import (
    draw_rates,
    plot_latency,
    plot_latency_breakdown,
    plot_latency_distribution,
    task_label,
)
from sinter_coset.analysis.report import in_order

_CURVES_A_PAGE, _MAX_PAGES, _LONGEST_LABEL = 10, 6, 80


def draw_plots(stats: list[sinter.TaskStats], curves: list[Curve], directory: Path) -> Iterator[str]:
    """Draws the plots that the statistics allow, and says what it drew and what it left out."""
    from matplotlib.figure import Figure

    timed = [stat for stat in in_order(stats) if has_cycles(stat)]
    sloped = [curve for curve in curves if len(set(map(distance_of, curve.points))) > 1]
    if not sloped and len({distance_of(curve.points[0]) for curve in curves}) > 1:
        sloped = curves
    by_unit = sinter.group_by(sloped, key=lambda curve: curve.unit)
    kinds: dict[str, tuple[Callable[..., None], list[Any]]] = {
        f"error_rates{f'_a_{unit}' * (len(by_unit) > 1)}": (_draw_curves, some)
        for unit, some in by_unit.items()
    }
    kinds["latency"] = _draw_latency, [curve for curve in curves if any(map(_is_timed, curve.points))]
    kinds["distribution"] = functools.partial(plot_latency_distribution, label_func=_task_label), timed
    kinds["breakdown"] = functools.partial(plot_latency_breakdown, label_func=_task_label), timed
    with_gaps = list(filter(has_gaps, in_order(stats)))
    kinds["post_selection"] = functools.partial(plot_post_selection, label_func=_task_label), with_gaps
    kinds["gap_calibration"] = functools.partial(plot_gap_calibration, label_func=_task_label), with_gaps
    for name, (draw, things) in kinds.items():
        starts = range(0, len(things), _CURVES_A_PAGE)
        for number, start in enumerate(starts[:_MAX_PAGES], 1):
            ax = (figure := Figure(figsize=(8, 5))).subplots()
            draw(ax=ax, stats=things[start : start + _CURVES_A_PAGE])
            ax.set_xlabel(ax.get_xlabel() or "Distance")
            ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
            directory.mkdir(parents=True, exist_ok=True)
            figure.savefig(
                path := directory / f"{name}{f'_{number}' * (len(starts) > 1)}.png", bbox_inches="tight"
            )
            yield f"Drew {path}"
        if len(starts) > _MAX_PAGES:
            yield (
                f"The {name} plots show {_MAX_PAGES * _CURVES_A_PAGE} of {len(things)} curves. "
                "Choose others with --filter_func."
            )


def _draw_curves(*, ax: Any, stats: list[Curve]) -> None:
    draw_rates(ax, {_shown(curve.label): curve.points for curve in stats}, distance_of, stats[0].rate)
    ax.set_ylabel(f"Logical errors a {stats[0].unit}")


def _draw_latency(*, ax: Any, stats: list[Curve]) -> None:
    labels = {id(point): _shown(curve.label) for curve in stats for point in curve.points}
    timed: Any = (point for curve in stats for point in curve.points if _is_timed(point))
    plot_latency(ax=ax, stats=timed, x_func=distance_of, group_func=lambda point: labels[id(point)])


def _is_timed(point: Any) -> bool:
    return isinstance(point, sinter.TaskStats) and has_cycles(point)


def _task_label(stat: sinter.TaskStats) -> str:
    return _shown(task_label(stat))


def _shown(label: str) -> str:
    half = _LONGEST_LABEL // 2
    short = label if len(label) <= _LONGEST_LABEL else f"{label[:half]}...{label[-half:]}"
    return short.replace("$", r"\$")  # A dollar sign would start one of matplotlib's formulas.
