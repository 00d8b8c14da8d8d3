"""An experiment of any length as a sequence of rounds, each of which is like one of its excerpt's."""

import itertools

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import Faults, effects_of, number_distinct, row_hashes, row_sizes
from sinter_coset.model.pieces import ends_of
from sinter_coset.model.rounds import Excerpt, candidate_rounds, time_steps


def round_starts(excerpt: Excerpt, faults: Faults) -> Array:
    """The excerpt's rounds: its period, or else its steps in time, or else the span of its longest piece."""
    count, steps = excerpt.model.num_detectors, time_steps(excerpt.model)
    seen = np.flatnonzero(row_sizes(faults.detectors))
    pieces = seen[number_distinct(effects_of(faults)[seen])[1]]
    ends, labels = ends_of(faults, pieces), faults.observables[pieces]
    span = int(np.diff(ends).max(initial=1))
    ends[ends[:, 0] == ends[:, 1], 1] = count
    words = np.random.PCG64(0).random_raw(labels.shape[1])
    options = [
        np.arange(rounds.first, count, rounds.middle)
        for rounds in candidate_rounds(excerpt, ends, row_hashes(labels, words))[:1]
    ]
    options = _from_recurring_places(excerpt, steps) + [
        each for each in options if not len(steps) or np.isin(each, steps).all()
    ]
    sizes = [cut.step for cut in excerpt.cuts] or [span]
    options += [steps] * (len(steps) > 0) + [np.arange(size := int(np.gcd.reduce(sizes)), count, size)]
    # Each cut must leave out whole rounds.
    for starts in (np.concatenate([[0], each, [count]]) for each in options):
        firsts = (starts[np.searchsorted(starts, cut.middle)] for cut in excerpt.cuts)
        if all(first + cut.period in starts for first, cut in zip(firsts, excerpt.cuts, strict=True)):
            break
    return starts


def _from_recurring_places(excerpt: Excerpt, steps: Array) -> list[Array]:
    """In a loop with no SHIFT_COORDS the same coordinates come back in every round, which marks them."""
    declared, count = excerpt.model.get_detector_coordinates(), excerpt.model.num_detectors
    numbers: dict[tuple[float, ...], int] = {}
    place = np.array([numbers.setdefault(tuple(declared[each]), len(numbers)) for each in range(count)])
    # A round may put two detectors at one place, so a place must come back at least twice.
    middle, alike = count // 2, np.flatnonzero(place == place[count // 2])
    for period in alike[alike > middle][:4] - middle:
        differ = np.flatnonzero(place[period:] != place[:-period])
        first, last = (
            differ[differ < middle].max(initial=-1) + 1,
            differ[differ >= middle].min(initial=count - period),
        )
        if last - first >= max(2 * period, count // 4) and len(set(place[first : first + period])) > 1:
            phase = steps[-1] if len(steps) else first
            return [np.union1d(steps, np.arange((phase - 1) % period + 1, count, period))]
    return []


class Timeline:
    """`kinds` numbers the excerpt's rounds so that those with the same size and faults agree."""

    def __init__(self, excerpt: Excerpt, starts: Array, kinds: Array, most_at_end: int) -> None:
        self.sizes, count = np.diff(starts).tolist(), len(kinds)
        self._like = np.unique(kinds, return_index=True)[1][kinds].tolist()
        self._cuts = []  # Rounds: where each is, how many make its period, and how many it left out.
        for cut in excerpt.cuts:
            place = int(np.searchsorted(starts, cut.middle))
            period = int(np.searchsorted(starts, starts[place] + cut.period)) - place
            self._cuts.append((place - period // 2, period, cut.removed // cut.period * period))
        self.num_rounds = count + sum(removed for _, _, removed in self._cuts)
        self.is_regular = len(set(self.sizes[1:-1])) == 1

        # If all its middle rounds are alike, an experiment can have any number of them.
        runs = [len(list(run)) for _, run in itertools.groupby(self._like)]
        longest = int(np.argmax(runs))
        self._head, self._tail = sum(runs[:longest]), sum(runs[longest + 1 :])
        in_run = all(self._head <= place < count - self._tail - period for place, period, _ in self._cuts)
        self.is_elastic = self.is_regular and in_run and runs[longest] > 1 and 0 < self._tail <= most_at_end
        self.least_rounds = self._head + self._tail if self.is_elastic else self.num_rounds

    def round_like(self, number: int, total: int | None = None) -> int:
        """The excerpt's round that stands for this one. `total` is the experiment's rounds, once known."""
        if self.is_elastic:
            is_at_end = total is not None and total - number <= self._tail
            return self._like[number - (total or 0) if is_at_end else min(number, self._head)]
        for place, period, removed in self._cuts:
            if place <= number < place + removed:
                return self._like[place + (number - place) % period]
            number -= removed * (number >= place)
        return self._like[number]

    def rounds_like(self, first: int, last: int, total: int | None) -> tuple[int, ...]:
        if self.is_elastic and total is None and first >= self._head:
            return (self._like[self._head],) * (last - first)
        return tuple(self.round_like(number, total) for number in range(first, last))
