"""Tables and plots of sinter's statistics and of estimates, with whatever they allow to be computed."""

import json
from typing import Any

import sinter

from sinter_coset._files.count_keys import DOUBTFUL_ERRORS, DOUBTFUL_SHOTS
from sinter_coset._files.text import describe, printable
from sinter_coset.analysis.feedback import infidelity
from sinter_coset.analysis.gaps import gap_cuts, has_gaps
from sinter_coset.analysis.latency import cycles_quantile, has_cycles, is_stream, mean_cycles, most_backlog
from sinter_coset.analysis.metadata import Point, distance_of
from sinter_coset.analysis.rates import error_rate, error_ratio, observable_counts
from sinter_coset.analysis.suppression import rate_of
from sinter_coset.estimation.intervals import Estimate, proportion, ratio_of
from sinter_coset.estimation.summary import RateEstimate

REFERENCE = "pymatching"


def in_order(stats: list[Any]) -> list[Any]:
    return sorted(
        stats, key=lambda stat: (sinter.better_sorted_str_terms(describe(stat.json_metadata)), stat.decoder)
    )


def report_lines(stats: list[sinter.TaskStats], *, clock_hz: float | None, round_seconds: float) -> list[str]:
    references = sinter.group_by((stat for stat in stats if stat.decoder == REFERENCE), key=_circuit_key)
    rows = []
    for stat in in_order(stats):
        row = {"metadata": describe(stat.json_metadata), "decoder": printable(stat.decoder)}
        row |= {"shots": str(stat.shots), "errors": str(stat.errors), "discards": str(stat.discards)}
        row["error rate [95%]"] = shown(error_rate(stat) if stat.shots > stat.discards else None, ".2e")
        peers, distance = references.get(_circuit_key(stat), []), distance_of(stat)
        if stat.decoder != REFERENCE and len(peers) == 1:
            row[f"ratio to {REFERENCE}"] = shown(error_ratio(stat, peers[0]), ".2f")
        if has_cycles(stat):
            row["mean cycles"] = f"{mean_cycles(stat).value:.1f}"
            row |= {
                f"p{percent}": f"{cycles_quantile(stat, percent / 100).value:.0f}" for percent in (95, 99)
            }
            row["overflows"] = str(stat.custom_counts["overflows"])
            if doubted := stat.custom_counts[DOUBTFUL_SHOTS]:
                kept, errors = stat.shots - stat.discards, stat.errors - stat.custom_counts[DOUBTFUL_ERRORS]
                row["doubtful"] = f"{doubted / kept:.2%}"
                rest = proportion(errors, kept - doubted) if kept > doubted else None
                row["rate among the rest [95%]"] = shown(rest, ".2e")
            if is_stream(stat):
                row["cycles a round"] = (
                    f"{stat.custom_counts['work_cycles'] / stat.custom_counts['rounds']:.1f}"
                )
                row["most backlog"] = str(most_backlog(stat))
            if clock_hz and (distance or is_stream(stat)) and stat.shots > stat.discards:
                factor = infidelity(
                    stat, distance=distance or 1, clock_hz=clock_hz, round_seconds=round_seconds
                )
                row["infidelity"] = shown(factor, ".2e")
        rows.append(row)

    lines, columns = table_lines(rows), {key for row in rows for key in row}
    if f"ratio to {REFERENCE}" not in columns:
        lines.append(
            f"No ratios: they need exactly one {REFERENCE} task with the same metadata as another decoder's."
        )
    if "mean cycles" in columns and not clock_hz:
        lines.append("For infidelity, give your design's clock with --clock_mhz.")
    elif any(has_cycles(stat) and not (distance_of(stat) or is_stream(stat)) for stat in stats):
        lines.append('Where the metadata has no distance, as "d" or "distance", there is no infidelity.')
    if "most backlog" in columns:
        lines.append("A stream's cycles are from its last round to its answer, and its backlog is in rounds.")
    if clock_hz and "infidelity" in columns:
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
        row |= {"estimated rate [95%]": shown(rate_of(each), ".2e"), "status": each.status}
        if each.kept.low < 1:
            row["kept [95%]"] = shown(each.kept, ".3g")
        peers = references.get(_circuit_key(each), [])
        if each.decoder != REFERENCE and len(peers) == 1 and peers[0].value:
            row[f"ratio to {REFERENCE}"] = shown(ratio_of(each, peers[0]), ".2f")
        for failure in each.lightest_failures[:1]:
            row["lightest failure"] = printable("; ".join(failure.faults))
        rows.append(row)
        notes += [f"{row['decoder']} on {row['metadata']}: {printable(warning)}" for warning in each.warnings]
    return table_lines(rows) + notes


def observable_lines(stats: list[sinter.TaskStats]) -> list[str]:
    rows = []
    for stat in in_order(stats):
        kept, errors = observable_counts(stat)
        for index in sorted(errors):
            row = {"metadata": describe(stat.json_metadata), "decoder": printable(stat.decoder)}
            row |= {"observable": f"L{index}", "errors": str(errors[index])}
            rows.append(row | {"error rate [95%]": shown(proportion(errors[index], kept), ".2e")})
    return table_lines(rows) if rows else []


def cut_lines(stats: list[sinter.TaskStats], target_rate: float) -> list[str]:
    """For each task that counts gaps, gives the lowest cut whose kept shots reach the target."""
    rows = []
    for stat in filter(has_gaps, in_order(stats)):
        cuts = gap_cuts(stat)
        # Where no errors are left, only the top of the interval can show that the target is met.
        reaching = [cut for cut in cuts if (cut.error_rate.value or cut.error_rate.high) <= target_rate]
        cut = reaching[0] if reaching else min(cuts, key=lambda cut: cut.error_rate.high)
        row = {"metadata": describe(stat.json_metadata), "decoder": printable(stat.decoder)}
        row |= {f"reaches {target_rate:g}": "yes" if reaching else "no", "least gap": f"{cut.gap:g}"}
        row |= {"discards": f"{cut.discarded:.2%}", "errors": str(cut.errors)}
        rows.append(row | {"rate among kept shots [95%]": shown(cut.error_rate, ".2e")})
    note = "Where these shots do not reach the target, the row shows the cut with the lowest upper bound."
    return [*table_lines(rows), note] if rows else []


def table_lines(rows: list[dict[str, str]]) -> list[str]:
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    table = [columns, *([row.get(column, "-") for column in columns] for row in rows)]
    widths = [max(len(cells[index]) for cells in table) for index in range(len(columns))]
    return ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table] + [""]


def _circuit_key(stat: Point) -> str:
    return json.dumps(stat.json_metadata, sort_keys=True)


def shown(estimate: Estimate | None, form: str) -> str:
    if estimate is None:
        return "-"
    if estimate.value is None:
        return f"< {estimate.high:{form}}"
    return f"{estimate.value:{form}} [{estimate.low:{form}}, {estimate.high:{form}}]"
