"""Sorts tasks into curves of error rate against distance, so that like is compared with like."""

import collections
import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import sinter

from sinter_coset._files.text import describe, printable
from sinter_coset.analysis.metadata import DISTANCE, NOISE, ROUNDS, Point, distance_of, rounds_of, without
from sinter_coset.analysis.suppression import Suppression, fit_suppression, per_round, rate_of
from sinter_coset.estimation.intervals import Estimate


class Curve(NamedTuple):
    label: str
    points: list[Point]
    unit: str  # "round" if all its points say how many they have, or else "shot".
    settings: dict[str, Any]  # This is the metadata that does not follow from the distance.

    def rate(self, point: Point) -> Estimate:
        return per_round(rate_of(point), rounds_of(point) or 1) if self.unit == "round" else rate_of(point)

    def fit(self) -> Suppression:
        """Raises ValueError, with the reason, where a fit would mislead."""
        places = [(type(point), distance_of(point), rounds_of(point)) for point in self.points]
        if len(set(places)) < len(places):
            raise ValueError(
                "Several of its tasks have one distance and length. "
                "Part them with --group_func or --filter_func."
            )
        if self.unit == "shot" and any(map(rounds_of, self.points)):
            raise ValueError("Only some of its tasks say how many rounds they have.")
        if len({distance for _, distance, _ in places}) < 2:
            raise ValueError("No other distance has the same metadata. Join curves with --group_func.")
        fit = fit_suppression(self.points, d_func=lambda point: distance_of(point) or 0)
        if not fit.falls:
            raise ValueError(
                "Errors a shot do not clearly fall with distance, so it may be above its threshold."
            )
        return fit


class Curves(NamedTuple):
    curves: list[Curve]
    left_out: list[str]  # These are keys of the metadata.


def curves_of(points: list[Point], group_func: Callable[[Point], Any] | None = None) -> Curves:
    """By default a curve is one decoder, and all the metadata that does not follow from the distance."""
    points = list(filter(distance_of, points))
    left_out = [] if group_func else _following_distance(points)

    def label(point: Point) -> str:
        if group_func is None:
            return f"{printable(point.decoder)} {describe(_settings(point, left_out))}".strip()
        group = group_func(point)
        return describe(group.get("label", group) if isinstance(group, dict) else group)

    groups, curves = sinter.group_by(points, key=label), []
    for name in sorted(groups, key=sinter.better_sorted_str_terms):
        first, *others = (_settings(point, left_out) for point in groups[name])
        shared = {
            key: value for key, value in first.items() if all(each.get(key) == value for each in others)
        }
        curves.append(
            Curve(name, groups[name], "round" if all(map(rounds_of, groups[name])) else "shot", shared)
        )
    return Curves(curves, left_out)


def _settings(point: Point, left_out: Any) -> dict[str, Any]:
    return without(point, {*DISTANCE, "path", *left_out, *ROUNDS * bool(rounds_of(point))})


def _following_distance(points: list[Point]) -> list[str]:
    """Finds keys such as a count of qubits. With the others fixed, each takes a new value at each distance.

    A fraction, or a key that names noise, is never one: a sweep may well use other noise at each distance.
    """
    settings, values = [_settings(point, ()) for point in points], collections.defaultdict(set)
    barred = set()
    for point, each in zip(points, settings, strict=True):
        names_distance = re.compile(rf"(?<![\d.]){distance_of(point)}(?!\d|\.\d)")
        for key, value in each.items():
            values[key].add(json.dumps(value))
            is_count = isinstance(value, int | float) and value >= 1 and value % 1 == 0
            if NOISE.fullmatch(key) or not (
                is_count or (not isinstance(value, float) and names_distance.search(str(value)))
            ):
                barred.add(key)
    keys = sorted(values.keys() - barred, key=lambda key: (len(values[key]), key))
    while keys:
        groups = collections.defaultdict(list)
        for point, each in zip(points, settings, strict=True):
            rest = json.dumps(
                [point.decoder, {key: each[key] for key in each if key not in keys}], sort_keys=True
            )
            groups[rest].append((distance_of(point), rounds_of(point), each))
        # A key with few values is the likeliest to be a setting, and to explain why others seem free.
        free = next((key for key in keys if not _follows(key, list(groups.values()))), None)
        if free is None:
            break
        keys.remove(free)
    return sorted(keys)


def _follows(key: str, groups: list[list[tuple[Any, Any, dict[str, Any]]]]) -> bool:
    varies = False
    for group in groups:
        seen = {(distance, rounds, json.dumps(each[key])) for distance, rounds, each in group if key in each}
        places, at_length = {each[:2] for each in seen}, {each[1:] for each in seen}
        distances = {each[0] for each in seen}
        if (
            len(places) < len(seen)
            or len(at_length) < len(seen)
            or len({each[2] for each in seen}) < len(distances)
        ):
            return False
        varies |= len(distances) > 1
    return varies
