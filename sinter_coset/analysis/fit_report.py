"""Says how well a model fits a device's shots, before and after the fit, as a table and a plot."""

from pathlib import Path

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.analysis.report import table_lines
from sinter_coset.fitting.fit import Fit
from sinter_coset.fitting.goodness import Statistics, compare_pairs, compare_rates
from sinter_coset.model.stim_model import faults_of_model

_ROWS = 5  # The table shows this many of each kind.


def fit_report(fit: Fit, shots: Array, plot: Path) -> list[str]:
    """Draws the plot, and returns the lines to print."""
    from matplotlib.figure import Figure

    before, after = (faults_of_model(model).whole() for model in (fit.start, fit.model))
    pairs = compare_pairs(before, shots, fit.starts)
    compared = {
        "detector rates": (compare_rates(before, shots), compare_rates(after, shots)),
        "pair correlations": (pairs, compare_pairs(after, shots, fit.starts, pairs.detectors)),
    }
    figure, lines, places = (
        Figure(figsize=(11, 4.5), layout="constrained"),
        [],
        fit.start.get_detector_coordinates(),
    )
    for ax, (title, (old, new)) in zip(figure.subplots(1, 2), compared.items(), strict=True):
        if not len(old.seen):
            continue
        spreads = (f"{np.sqrt(np.mean(each.sigmas**2)):.1f}" for each in (old, new))
        lines.append(
            "The {} are off by {} standard errors before, and {} after. The worst before:".format(
                title, *spreads
            )
        )
        worst = np.argsort(-abs(old.sigmas), kind="stable")[:_ROWS]
        lines += table_lines([_row(old, new, row, places) for row in worst])
        for label, each in (("start", old), ("fitted", new)):
            ax.plot(each.predicted, each.seen, ".", markersize=3, label=label)
        for row in worst:
            ax.annotate(_named(old.detectors[row]), (old.predicted[row], old.seen[row]), fontsize="small")
        ax.axline((0, 0), slope=1, color="grey", linewidth=0.5)
        ax.set(title=title.capitalize(), xlabel="Predicted", ylabel="Seen")
        ax.legend()
    figure.savefig(plot)
    added = [str(each) for each in fit.model if each.type == "error"][fit.start.num_errors :]
    if not fit.is_better:
        lines.append("On held-out shots the start decoded better than the fit, so the start was kept.")
    if after.gap_slope != 1:
        lines.append(f"Held-out shots give the gaps a slope of {after.gap_slope:g}, which the model keeps.")
    return [*lines, f"{len(added)} faults were added{':' if added else '.'}", *added, f"Drew {plot}"]


def _row(old: Statistics, new: Statistics, row: int, places: dict[int, list[float]]) -> dict[str, str]:
    where = " ".join(
        f"({','.join(f'{x:g}' for x in places[each][:4])})" for each in old.detectors[row] if places[each]
    )
    values = {"seen": old.seen, "before": old.predicted, "after": new.predicted}
    return {"detectors": _named(old.detectors[row]), "at": where or "-"} | {
        name: f"{each[row]:.4f}" for name, each in values.items()
    }


def _named(detectors: Array) -> str:
    return " ".join(f"D{each}" for each in detectors)
