"""Finds the rounds of a periodic model, without unrolling it."""

from typing import NamedTuple, TypeVar

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.model.circuits import checked_circuit, checked_model, model_of_circuit
from sinter_coset.model.faults import effects_of, row_sizes
from sinter_coset.model.pieces import ends_of
from sinter_coset.model.stim_model import faults_of_model

END_LAYERS = 3  # At each end of an experiment, so many rounds may differ from the rest.
NUM_TEMPLATES = 2 * END_LAYERS + 1
MAX_REACH = 3
MAX_ROUND_DETECTORS = 4096
_DOZEN = 12  # Repeats are usually cut out twelve at a time, which keeps the phase of any short period.
_LONGEST_PERIOD = 64  # A circuit's loop is cut only if its faults recur within this many repeats.

_Source = TypeVar("_Source", stim.Circuit, stim.DetectorErrorModel)


class Cut(NamedTuple):
    """A `repeat` block that was cut short. These count detectors."""

    middle: int  # This is the middle of what was kept.
    step: int  # One repeat has this many.
    period: int  # The model repeats after this many, and what was removed is a multiple of it.
    removed: int


class Excerpt(NamedTuple):
    """A model with its long `repeat` blocks cut short."""

    model: stim.DetectorErrorModel
    num_detectors: int  # The whole experiment has this many.
    cuts: tuple[Cut, ...]


class Rounds(NamedTuple):
    """How many detectors each round has. Detectors are numbered round by round."""

    first: int
    middle: int
    last: int

    def count(self, num_detectors: int) -> int:
        return 2 + (num_detectors - self.first - self.last) // self.middle


def excerpt_of_model(model: stim.DetectorErrorModel, dozens: int = 1) -> Excerpt:
    short, cuts = _shortened(checked_model(model), _DOZEN, dozens)
    return Excerpt(short, model.num_detectors, cuts)


def excerpt_of_circuit(circuit: stim.Circuit, dozens: int = 1) -> Excerpt:
    """A loop may move its qubits or observables on, so its faults can recur more slowly than its gates do."""

    def excerpt(unit: int, units: int) -> Excerpt:
        short, cuts = _shortened(checked_circuit(circuit), unit, units)
        try:
            return Excerpt(model_of_circuit(short), circuit.num_detectors, cuts)
        except IndexError as error:
            raise ValueError(
                "The circuit looks back at measurements from many rounds before, so it cannot be decoded "
                "round by round. Decode it in whole shots."
            ) from error

    usual = excerpt(_DOZEN, dozens)
    if not usual.cuts or _period_in_repeats(usual, 4):
        return usual
    longer = excerpt(_DOZEN, _DOZEN)
    period = _period_in_repeats(longer, _LONGEST_PERIOD) if len(longer.cuts) == len(usual.cuts) else None
    if period is None:
        return Excerpt(model_of_circuit(circuit), circuit.num_detectors, ())
    return excerpt(period * -(-_DOZEN // period), dozens)


def _shortened(source: _Source, unit: int, units: int) -> tuple[_Source, tuple[Cut, ...]]:
    """Cuts repeats out of each block, `unit` at a time, and keeps at least `units` times that many."""
    if "{" not in str(source):
        return source, ()
    short, cuts = type(source)(), []
    for index in range(len(source)):
        item, piece = source[index], source[index : index + 1]
        if isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock):
            body, count = item.body_copy(), item.repeat_count
            step = (body * 3).num_detectors - (body * 2).num_detectors
            if step and count >= (units + 1) * unit:
                kept = units * unit + count % unit
                piece, middle = body * kept, (short + body * (kept // 2)).num_detectors
                cuts.append(Cut(middle, step, unit * step, (count - kept) * step))
        short += piece
    return short, tuple(cuts)


def _period_in_repeats(excerpt: Excerpt, most: int) -> int | None:
    """Returns the fewest repeats, up to `most`, after which the faults round every cut recur, or None."""
    whole = faults_of_model(excerpt.model).whole()
    seen = np.flatnonzero(row_sizes(whole.detectors))
    first, detectors = ends_of(whole, seen)[:, 0], whole.detectors[seen]
    detectors.indices = detectors.indices - np.repeat(first, row_sizes(detectors))
    shape = effects_of(whole._replace(detectors=detectors, observables=whole.observables[seen]))
    # Each detector sums its faults' rates, with a random factor for each shape of fault.
    rates = -np.log1p(-2 * np.minimum(whole.probability[seen], 0.499))
    summary = np.bincount(first, rates * (shape / 2.0**64), detectors.shape[1])

    def recurs(cut: Cut, repeats: int) -> bool:
        stretch = summary[cut.middle - most * cut.step : cut.middle + most * cut.step]
        return np.allclose(stretch[repeats * cut.step :], stretch[: -repeats * cut.step], 1e-6, 0)

    return next((each for each in range(1, most + 1) if all(recurs(cut, each) for cut in excerpt.cuts)), None)


def candidate_rounds(excerpt: Excerpt, ends: Array, label: Array, has_heralds: bool = False) -> list[Rounds]:
    """The divisions into rounds that the model's shape allows, shortest period first.

    It takes each distinct edge's first and last detector, with the count of them for the boundary.
    """
    count, starts = excerpt.model.num_detectors, time_steps(excerpt.model, has_heralds)
    sizes = np.diff([0, *starts, count])
    # So few rounds cannot show that they repeat, but each can have weights of its own.
    # Heralds may repeat only every second round, as when leakage is removed from each qubit in turn.
    divisions = [sizes, np.add.reduceat(sizes, np.arange(0, len(sizes), 2))][: 1 + has_heralds]
    short = [each for each in divisions if len(each) >= 3 and np.all(each[1:-1] == max(each))]
    if short and len(sizes) <= NUM_TEMPLATES:
        return [_rounds_of(int(each[0]), int(each[1]), count) for each in short]

    inner = ends[ends[:, 1] < count].astype(np.int64)
    if (period := _period_of_shape(count, ends.astype(np.int64), label, inner, starts)) is None:
        return []
    found = [
        _rounds_of(_first_round(inner, starts, size, count), size, count)
        for size in (period, 2 * period)
        if all(cut.period % size == 0 for cut in excerpt.cuts) and 2 * size <= count
    ]
    return [each for each in found if each.count(count) > (3 if each.middle == period else NUM_TEMPLATES)]


def _rounds_of(first: int, middle: int, count: int) -> Rounds:
    return Rounds(first, middle, (count - first - 1) % middle + 1)


def time_steps(model: stim.DetectorErrorModel, has_heralds: bool = False) -> Array:
    """Returns the detectors at which time moves on, if one of the coordinates is a time.

    Heralds often have no coordinates, and then count as part of the round that follows them.
    """
    declared = model.get_detector_coordinates()
    located = np.array(
        [each for each in range(model.num_detectors) if declared[each] or not has_heralds], np.int64
    )
    for axis in reversed(range(min([4, *(len(declared[each]) for each in located)]))):
        steps = np.diff([declared[detector][axis] for detector in located])
        if np.all(steps >= 0) and steps.any():
            return 1 + located[np.flatnonzero(steps)]
    return np.zeros(0, np.int64)


def _period_of_shape(count: int, ends: Array, label: Array, inner: Array, starts: Array) -> int | None:
    """The least shift that maps the middle of the graph, and its steps in time, onto themselves."""
    middle = count // 2
    span = np.where(ends[:, 1] < count, ends[:, 1] - ends[:, 0], 0)
    shape = np.zeros(count + 1, np.uint64)
    shape[starts] = 1 << 63
    for side, offset in enumerate((span, -span)):
        mixed = (offset.view(np.uint64) ^ label << np.uint64(32) ^ label) * np.uint64(0x9E3779B97F4A7C15)
        np.add.at(shape, ends[:, side], (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9) + 1)
    longest = int(np.diff(inner[abs(inner[:, 0] - middle) <= count // 6]).max(initial=1))
    one_time = count // (len(starts) + 1) * (len(starts) > 0)
    for period in range(-(-longest // (MAX_REACH + 1)), min(count // 3, MAX_ROUND_DETECTORS) + 1):
        width = min(max(period, longest, one_time), count // 3)
        if np.array_equal(
            shape[middle - width : middle + width - period], shape[middle - width + period : middle + width]
        ):
            return period
    return None


def _first_round(inner: Array, starts: Array, period: int, count: int) -> int:
    """Rounds start where time moves on, and otherwise where the fewest edges are cut."""
    places = np.arange(count // 2, count // 2 + period)
    crossing = np.cumsum(
        np.bincount(inner[:, 0] + 1, minlength=count + 1) - np.bincount(inner[:, 1] + 1, minlength=count + 1)
    )
    best = places[np.lexsort(((places - 1) % period, crossing[places], ~np.isin(places, starts)))[0]]
    return int(best - 1) % period + 1
