"""The report's lines on how errors scale: with the rounds, with the distance and with the noise."""

import collections
import itertools
import math
from collections.abc import Iterator

import numpy as np
import sinter

from sinter_coset._files.text import describe, printable
from sinter_coset.analysis.curves import Curve, Curves
from sinter_coset.analysis.metadata import (
    NOISE,
    QUBITS,
    ROUNDS,
    Point,
    distance_of,
    number_in,
    rounds_of,
    without,
)
from sinter_coset.analysis.report import in_order, shown, table_lines
from sinter_coset.analysis.suppression import fit_decay, fit_rates, rate_of
from sinter_coset.estimation.intervals import Estimate


def decay_lines(points: list[Point]) -> list[str]:
    """Has a row for each set of tasks that differ only in their rounds."""
    rows = []
    for (metadata, decoder), group in sinter.group_by(
        filter(rounds_of, in_order(points)),
        key=lambda each: (describe(without(each, (*ROUNDS, "path"))), each.decoder),
    ).items():
        if decay := fit_decay(group):
            lengths = [rounds_of(each) or 0 for each in group]
            row = {
                "metadata": metadata,
                "decoder": printable(decoder),
                "rounds": f"{min(lengths):g} to {max(lengths):g}",
            }
            rows.append(row | {"errors a round [95%]": shown(decay, ".2e")})
    return (
        [*table_lines(rows), "These fit the decay over the rounds, with an offset for the two ends."]
        if rows
        else []
    )


def suppression_lines(curves: Curves, target_rate: float) -> list[str]:
    rows, reasons = [], collections.defaultdict(list)
    for curve in curves.curves:
        try:
            fit = curve.fit()
        except ValueError as error:
            reasons[str(error)].append(curve.label)
            continue
        row = {"curve": curve.label, "errors a": curve.unit, "Lambda [95%]": shown(fit.factor, ".2f")}
        if needed := fit.distance_for(target_rate):
            distances = [_in_family(curve, each or 0) for each in needed]
            row[f"distance for {target_rate:g}"] = shown(Estimate(*distances), "d")
            if qubits := _qubits_at(curve, distances):
                row["qubits"] = shown(qubits, ",d")
        rows.append(row)
    lines = table_lines(rows) if rows else []
    if rows:
        lines.append("Lambda is the fall from d to d + 2, in errors a round or a shot as each row says.")
        lines.append("Distances follow its line to the target, in the same unit.")
    if curves.left_out:
        lines.append(
            f"Curves leave out {printable(', '.join(curves.left_out))}, as following from the distance."
        )
    for reason, labels in reasons.items():
        others = f" and {len(labels) - 1} more" if len(labels) > 1 else ""
        lines.append(f"No Lambda for {labels[0]}{others}. {reason}")
    if not curves.curves:
        lines.append('No Lambda: it needs "d" or "distance" in the metadata.')
    return [*lines, *_threshold_lines(curves)]


def _in_family(curve: Curve, distance: float) -> int:
    """Rounds up, to an odd or an even distance if all of the curve's are so."""
    parities, whole = {(distance_of(each) or 0) % 2 for each in curve.points}, max(1, math.ceil(distance))
    return whole + (whole % 2 not in parities)


def _qubits_at(curve: Curve, distances: list[int]) -> Estimate | None:
    """Extends the metadata's counts of qubits as a quadratic in d, or from only two distances as a power."""
    known = {distance_of(each): count for each in curve.points if (count := number_in(each, QUBITS))}
    d, count = np.array([*known.items()], float).reshape(-1, 2).T
    if len(known) < 2:
        return None
    if len(known) == 2:
        found = np.exp(np.polyval(np.polyfit(np.log(d), np.log(count), 1), np.log(distances)))
    else:
        found = np.polyval(np.polyfit(d, count, 2), distances)
    return Estimate(*map(round, found)) if found.min() >= 1 else None


def _threshold_lines(curves: Curves) -> Iterator[str]:
    """The threshold is where the slope of errors a shot against distance passes through zero."""
    sweeps = collections.defaultdict(list)
    for curve in curves.curves:
        try:
            fit = fit_rates([(distance_of(each) or 0, rate_of(each)) for each in curve.points])
        except ValueError:
            continue
        for key in filter(NOISE.fullmatch, curve.settings):
            noises = {number_in(each, (key,), 1e-300) for each in curve.points}
            if len(noises) == 1 and (noise := noises.pop()):
                rest = describe({name: value for name, value in curve.settings.items() if name != key})
                name = f"{printable(curve.points[0].decoder)} {rest}".strip()
                sweeps[name, printable(key)].append(
                    (noise, fit.slope, 1.96 * math.sqrt(fit.covariance[1, 1]))
                )
    for (name, key), sweep in sweeps.items():
        noise, slope, margin = np.array(sorted(sweep)).T
        # Far above the threshold every curve saturates, so only the first crossing counts.
        if (slope + margin < 0).any() and (value := _first_zero(noise, slope)):
            low, high = _first_zero(noise, slope + margin) or noise[0], _first_zero(noise, slope - margin)
            interval = Estimate(value, min(low, value), high or noise[-1])
            yield f"The threshold of {name} is {key} = {shown(interval, '.3g')}, where its curves cross."


def _first_zero(noise: np.ndarray, slope: np.ndarray) -> float | None:
    for (left, below), (right, above) in itertools.pairwise(zip(noise, slope, strict=True)):
        if below < 0 <= above:
            return float(left * (right / left) ** (below / (below - above)))
    return None
