"""Tables and plots of sinter's statistics and of estimates, with whatever they allow to be computed."""

import json
import math
from pathlib import Path
from typing import Any

import sinter

from sinter_coset._files.text import describe, printable
from sinter_coset.analysis.feedback import infidelity
from sinter_coset.analysis.latency import cycles_quantile, has_cycles, is_stream, mean_cycles, most_backlog
from sinter_coset.analysis.plots import (
    plot_error_rates,
    plot_latency,
    plot_latency_breakdown,
    plot_latency_distribution,
)
from sinter_coset.analysis.rates import error_rate, error_ratio
from sinter_coset.analysis.suppression import Point, fit_suppression, rate_of
from sinter_coset.estimation.intervals import Estimate, ratio_of
from sinter_coset.estimation.summary import RateEstimate

REFERENCE = "pymatching"
_MAX_CURVES = 12


def distance_of(stat: Point) -> int | None:
    metadata = stat.json_metadata if isinstance(stat.json_metadata, dict) else {}
    distance = str(metadata.get("d", metadata.get("distance"))).removesuffix(".0")
    return int(distance) if distance.isdecimal() and int(distance) > 0 else None


def in_order(stats: list[Any]) -> list[Any]:
    return sorted(
        stats, key=lambda stat: (sinter.better_sorted_str_terms(describe(stat.json_metadata)), stat.decoder)
    )


def report_lines(stats: list[sinter.TaskStats], *, clock_hz: float, round_seconds: float) -> list[str]:
    references = sinter.group_by((stat for stat in stats if stat.decoder == REFERENCE), key=_circuit_key)
    rows = []
    for stat in in_order(stats):
        row = {"metadata": describe(stat.json_metadata), "decoder": printable(stat.decoder)}
        row |= {"shots": str(stat.shots), "errors": str(stat.errors), "discards": str(stat.discards)}
        row["error rate [95%]"] = _shown(error_rate(stat) if stat.shots > stat.discards else None, ".2e")
        peers, distance = references.get(_circuit_key(stat), []), distance_of(stat)
        if stat.decoder != REFERENCE and len(peers) == 1:
            row[f"ratio to {REFERENCE}"] = _shown(error_ratio(stat, peers[0]), ".2f")
        if has_cycles(stat):
            row["mean cycles"] = f"{mean_cycles(stat).value:.1f}"
            row |= {
                f"p{percent}": f"{cycles_quantile(stat, percent / 100).value:.0f}" for percent in (95, 99)
            }
            row["overflows"] = str(stat.custom_counts["overflows"])
            if is_stream(stat):
                row["cycles a round"] = (
                    f"{stat.custom_counts['work_cycles'] / stat.custom_counts['rounds']:.1f}"
                )
                row["most backlog"] = str(most_backlog(stat))
            if (distance or is_stream(stat)) and stat.shots > stat.discards:
                factor = infidelity(
                    stat, distance=distance or 1, clock_hz=clock_hz, round_seconds=round_seconds
                )
                row["infidelity"] = _shown(factor, ".2e")
        rows.append(row)

    lines, columns = _table(rows), {key for row in rows for key in row}
    if f"ratio to {REFERENCE}" not in columns:
        lines.append(
            f"No ratios: they need exactly one {REFERENCE} task with the same metadata as another decoder's."
        )
    if "mean cycles" not in columns:
        lines.append("No cycle counts, so no latency or infidelity: only the hardware decoders report them.")
    if any(has_cycles(stat) and not (distance_of(stat) or is_stream(stat)) for stat in stats):
        lines.append('Where the metadata has no distance, as "d" or "distance", there is no infidelity.')
    if "most backlog" in columns:
        lines.append("A stream's cycles are from its last round to its answer, and its backlog is in rounds.")
    if "infidelity" in columns:
        lines.append(
            f"Infidelity is modelled at {clock_hz / 1e6:g} MHz, for d rounds of {round_seconds * 1e6:g} us."
        )
    return lines


def estimate_lines(estimates: list[RateEstimate]) -> list[str]:
    references = sinter.group_by((each for each in estimates if each.decoder == REFERENCE), key=_circuit_key)
    rows, notes = [], []
    for each in in_order(estimates):
        row = {
            "metadata": describe(each.json_metadata),
            "decoder": printable(each.decoder),
            "runs": str(each.runs),
        }
        row |= {"estimated rate [95%]": _shown(rate_of(each), ".2e"), "status": each.status}
        peers = references.get(_circuit_key(each), [])
        if each.decoder != REFERENCE and len(peers) == 1 and peers[0].value:
            row[f"ratio to {REFERENCE}"] = _shown(ratio_of(each, peers[0]), ".2f")
        for failure in each.lightest_failures[:1]:
            row["lightest failure"] = printable("; ".join(failure.faults))
        rows.append(row)
        notes += [f"{row['decoder']} on {row['metadata']}: {printable(warning)}" for warning in each.warnings]
    return _table(rows) + notes


def suppression_lines(points: list[Point], target_rate: float) -> list[str]:
    rows = []
    for label, group in sinter.group_by(filter(distance_of, points), key=_without_distance).items():
        try:
            fit = fit_suppression(group, d_func=lambda point: distance_of(point) or 0)
        except ValueError:
            continue
        needed = fit.distance_for(target_rate)
        rounded = needed and Estimate(*(max(1, math.ceil(each or 0)) for each in needed))
        rows.append(
            {
                "curve": label,
                "Lambda [95%]": _shown(fit.factor, ".2f"),
                f"distance for {target_rate:g}": _shown(rounded, "d"),
            }
        )
    return (
        [*_table(rows), "Lambda is the fall in errors a shot from d to d + 2. Distances follow its line."]
        if rows
        else []
    )


def _table(rows: list[dict[str, str]]) -> list[str]:
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    table = [columns, *([row.get(column, "-") for column in columns] for row in rows)]
    widths = [max(len(cells[index]) for cells in table) for index in range(len(columns))]
    return ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table] + [""]


def draw_plots(stats: list[sinter.TaskStats], estimates: list[RateEstimate], directory: Path) -> list[Path]:
    """Draws the plots that the statistics allow, and returns their files."""
    from matplotlib.figure import Figure

    timed, paths = [stat for stat in in_order(stats) if has_cycles(stat)], []
    located = [stat for stat in timed if distance_of(stat)]
    pages = [timed[start : start + _MAX_CURVES] for start in range(0, len(timed), _MAX_CURVES)]
    plots: dict[str, Any] = {}
    if len({distance_of(point) for point in (*stats, *estimates)} - {None}) > 1:
        points = {
            "stats": list(filter(distance_of, stats)),
            "estimates": list(filter(distance_of, estimates)),
        }
        plots["error_rates"] = (
            plot_error_rates,
            {**points, "x_func": distance_of, "group_func": _label_without_distance},
        )
    if located:
        plots["latency"] = (
            plot_latency,
            {"stats": located, "x_func": distance_of, "group_func": _label_without_distance},
        )
    for number, page in enumerate(pages, 1):
        suffix = f"_{number}" if len(pages) > 1 else ""
        plots[f"distribution{suffix}"] = plot_latency_distribution, {"stats": page, "label_func": _label}
        plots[f"breakdown{suffix}"] = plot_latency_breakdown, {"stats": page, "label_func": _label}
    for name, (plot, arguments) in plots.items():
        figure = Figure(figsize=(8, 5))
        ax = figure.subplots()
        plot(ax=ax, **arguments)
        ax.set_xlabel(ax.get_xlabel() or "Distance")
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
        directory.mkdir(parents=True, exist_ok=True)
        paths.append(directory / f"{name}.png")
        figure.savefig(paths[-1], bbox_inches="tight")
    return paths


def _circuit_key(stat: Point) -> str:
    return json.dumps(stat.json_metadata, sort_keys=True)


def _name(point: Point, *hidden: str) -> str:
    metadata = point.json_metadata
    if isinstance(metadata, dict):
        metadata = {key: value for key, value in metadata.items() if key not in hidden}
    return f"{printable(point.decoder)} {describe(metadata)}"


def _without_distance(point: Point) -> str:
    return _name(point, "d", "distance", "r", "rounds", "path")


def _escaped(name: str) -> str:
    # A dollar sign would start one of matplotlib's formulas.
    return name.replace("$", r"\$")


def _label(point: Point) -> str:
    return _escaped(_name(point)[:80])


def _label_without_distance(point: Point) -> str:
    return _escaped(_without_distance(point))


def _shown(estimate: Estimate | None, form: str) -> str:
    if estimate is None:
        return "-"
    if estimate.value is None:
        return f"< {estimate.high:{form}}"
    return f"{estimate.value:{form}} [{estimate.low:{form}}, {estimate.high:{form}}]"
