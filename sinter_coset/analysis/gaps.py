"""Errors against discards, from the bands of the gap that `coset_ensemble_gaps` counts."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.special
import sinter

from sinter_coset._files.count_keys import BANDS_PER_NAT, ERRORS_PREFIX, SHOTS_PREFIX, band_key
from sinter_coset._numba.jit import Array
from sinter_coset.analysis.plots import draw_curve, task_label
from sinter_coset.decoding.settings import MAX_GAP
from sinter_coset.estimation.intervals import Estimate, proportion

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GapCut(NamedTuple):
    """What is left when the shots with a gap below `gap` nats are discarded, beside those post-selected."""

    gap: float
    discarded: float  # This is a share of all shots.
    kept: int
    errors: int
    error_rate: Estimate  # This is among the kept shots.


def has_gaps(stat: sinter.TaskStats) -> bool:
    return any(key.startswith(SHOTS_PREFIX) for key in stat.custom_counts)


def gap_cuts(stat: sinter.TaskStats) -> list[GapCut]:
    """Returns a cut for each half nat that keeps any shots, from statistics of `coset_ensemble_gaps`."""
    kept, errors = (np.cumsum(each[::-1])[::-1].tolist() for each in _bands(stat))
    # Rows that were saved without their counts are in the totals, but in no band.
    attempts = stat.shots * kept[0] / max(1, stat.shots - stat.discards)
    return [
        GapCut(band / BANDS_PER_NAT, 1 - count / attempts, count, wrong, proportion(wrong, count))
        for band, (count, wrong) in enumerate(zip(kept, errors, strict=True))
        if count
    ]


def plot_post_selection(
    *,
    ax: "Axes",
    stats: Iterable[sinter.TaskStats],
    label_func: Callable[[sinter.TaskStats], Any] = task_label,
) -> None:
    """Draws each task's errors among kept shots against the share discarded, with 95% intervals."""
    for stat in stats:
        cuts = gap_cuts(stat)
        # Past the last error, only the bound worsens.
        shown = cuts[: 1 + sum(cut.errors > 0 for cut in cuts)]
        draw_curve(ax, [(cut.discarded, cut.error_rate) for cut in shown], {"label": str(label_func(stat))})
    ax.set(xlabel="Share of shots discarded", ylabel="Errors a kept shot", yscale="log")
    ax.grid(alpha=0.3)


def plot_gap_calibration(
    *,
    ax: "Axes",
    stats: Iterable[sinter.TaskStats],
    label_func: Callable[[sinter.TaskStats], Any] = task_label,
) -> None:
    """Draws the error rate in each band of the gap, and as a line the rate that such a gap predicts."""
    last = 1.0
    for stat in stats:
        shots, errors = _bands(stat)
        middles = (np.arange(len(shots)) + 0.5) / BANDS_PER_NAT
        last = max(last, middles[errors > 0].max(initial=0) + 1)
        bands = np.flatnonzero((shots > 0) & (middles <= last))
        points = [(middles[band], proportion(errors[band], shots[band])) for band in bands]
        draw_curve(ax, points, {"label": str(label_func(stat)), "linestyle": "none"})
    gaps = np.linspace(0, last)
    ax.plot(gaps, scipy.special.expit(-gaps), color="black", linewidth=1, label="predicted by the gap")
    ax.set(xlabel="Gap, in nats", ylabel="Errors a shot in the band", yscale="log")
    ax.grid(alpha=0.3)


def _bands(stat: sinter.TaskStats) -> tuple[Array, Array]:
    """Returns the shots and the errors in each band."""
    if not has_gaps(stat):
        raise ValueError(
            f"These statistics of {stat.decoder} count no gaps. Collect with coset_ensemble_gaps."
        )
    bands = range(int(MAX_GAP * BANDS_PER_NAT) + 1)
    shots, errors = (
        [stat.custom_counts[band_key(prefix, band)] for band in bands]
        for prefix in (SHOTS_PREFIX, ERRORS_PREFIX)
    )
    return np.array(shots), np.array(errors)
