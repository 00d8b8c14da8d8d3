"""Importance sampling for codes whose light failures no hot shot leads to, as a large LDPC code's.

Each shot has about half of a drawn logical loop planted in the true noise. It counts only if that loop is
its lightest way into another coset, so that no failure counts twice.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, Record, entry_point, kernel, record
from sinter_coset._numba.lists import NONE, Lists, append, items, list_of
from sinter_coset.estimation.loop_draws import (
    LONGEST,
    Grove,
    closes,
    count_tries,
    drawn_loops,
    has_wide_windows,
    label_of,
    new_grove,
    random_forest,
    resampled,
)
from sinter_coset.estimation.loop_prices import options_of
from sinter_coset.estimation.moves import level_of, thicken
from sinter_coset.estimation.population import ABSENT, Judge, Population, new_population, room_for
from sinter_coset.estimation.rare_failures import Run
from sinter_coset.model.faults import lists_by, row_sizes
from sinter_coset.sampling.draws import new_generator
from sinter_coset.sampling.noise import Noise

_DRAWS, _LOOPS, _SHOTS = 5000, 50_000, 2000  # In one run: forests of each width, and what is kept of them.
_FORESTS = 16, 200  # That look for a lighter loop: before a shot is decoded, and once it has failed.
_DOUBT = 0.6  # A perfect decoder's odds of failing fall by 1 for each nat. This also tries the easy shots.
_NEAR_TIE, _ROUNDING = 3, 1e-9  # In nats.
_IN_SHOT, _IN_LOOP = 1, 2

_PRICE = record(edge=np.int64, price=np.float64)


class _Market(NamedTuple):
    """What flipping each edge would add to a shot's weight."""

    usual: Array
    changes: Lists  # That each fault makes.
    prices: Array
    held: Array  # A list of the shot's edges.


class Planter:
    def __init__(self, noise: Noise, rates: Array, judge: Judge, seed: np.random.SeedSequence) -> None:
        self._judge, self._level, state = judge, level_of(noise, rates), new_generator(seed)
        self._options = options = options_of(noise, rates)
        self._width = room_for(rates) + LONGEST
        self._undetectable = rates @ ((row_sizes(noise.detectors) == 0) & (row_sizes(noise.observables) > 0))
        self.shortest = 0  # The edges in a logical loop, if any is found.
        if not len(options.labels):
            return
        self._grove = new_grove(options.checks, options.labels, options.odds, state)
        has_fault = options.fault != NONE
        changes = {"edge": options.edge[has_fault], "price": options.price[has_fault]}
        self._market = _Market(
            options.price[~has_fault],
            lists_by(options.fault[has_fault], len(rates), _PRICE, **changes),
            options.price[~has_fault],
            np.zeros(2 * self._width + 1, np.int64),
        )
        loops = drawn_loops(self._grove, state, _DRAWS, np.random.default_rng(seed))[0]
        self.shortest = int((loops["edges"] != NONE).sum(axis=1).min()) if len(loops) else 0

    @property
    def is_sound(self) -> bool:
        """With discards, a failure can need much more than half of a loop."""
        if not self.shortest or self._options.is_mostly_joint or self._judge.can_discard:
            return False
        return has_wide_windows(self._grove)

    def run(self, seed: np.random.SeedSequence) -> Run:
        for_kernels, for_numpy = seed.spawn(2)
        state, random = new_generator(for_kernels), np.random.default_rng(for_numpy)
        loops, planted, rises, log_weights = self._seedlings(state, random)
        shots, counts = new_population(len(loops), self._width), (planted != NONE).sum(axis=1)
        shots.faults[:, :LONGEST], shots.sizes[:] = -np.sort(-planted), counts
        thicken(self._level, state, shots)
        rest = shots._replace(faults=np.where(np.arange(self._width) < counts[:, None], ABSENT, shots.faults))

        def owned(rows: Array, forests: int) -> Array:
            found = np.zeros(len(rows), np.bool_)
            given = loops[rows], rises[rows], shots.take(rows)
            _find_owned(self._grove, self._market, state, *given, forests, found)
            return rows[found]

        rows = owned(np.arange(len(loops)), _FORESTS[0])
        rows = rows[self._judge.fails(shots.take(rows))]
        # A shot that fails without its planted faults does so on some other loop.
        rows = owned(rows[~self._judge.fails(rest.take(rows))], _FORESTS[1])
        tries = np.zeros(len(rows))
        count_tries(self._grove, state, loops[rows], tries)
        cores = self._judge.cores(shots.take(rows[np.argsort(counts[rows], kind="stable")[:1]]))
        return Run(float(self._undetectable + tries @ np.exp(log_weights[rows])), 0, cores)

    def _seedlings(self, state: Array, random: np.random.Generator) -> tuple[Array, Array, Array, Array]:
        """Returns loops, the faults to plant on each, what it then adds to their weight, and log weights."""
        options = self._options
        loops, log_weights = drawn_loops(self._grove, state, _DRAWS, random)
        rows, log_weights = resampled(log_weights, 0, _LOOPS, random)
        loops = loops[rows]
        chosen, is_edge = options.chosen(loops["edges"], random), loops["edges"] != NONE
        rises = options.price[chosen].sum(axis=1, where=is_edge)
        # Shots that should fail get half of the places, however rare they are beside those that should not.
        log_weights, log_worth = log_weights + rises / 2, -np.logaddexp(0, _DOUBT * rises)
        for kind in (rises < _NEAR_TIE, rises >= _NEAR_TIE):
            log_worth[kind] -= np.logaddexp.reduce((log_weights + log_worth)[kind])
        rows, log_weights = resampled(log_weights, log_worth, _SHOTS, random)
        return loops[rows], np.where(is_edge, options.fault[chosen], NONE)[rows], rises[rows], log_weights


@entry_point
def _find_owned(
    grove: Grove,
    market: _Market,
    state: Array,
    loops: Array,
    rises: Array,
    shots: Population,
    forests: int,
    is_owned: Array,
) -> None:
    """A loop owns a shot if no other is lighter, and the other faults have not made it cheaper."""
    prices = market.prices
    for shot, loop in enumerate(loops):
        market.held[0], rise = 0, 0.0
        for fault in shots.faults[shot, : shots.sizes[shot]]:
            for change in list_of(market.changes, fault):
                if change.price < 0 < prices[change.edge]:
                    append(market.held, change.edge)
                prices[change.edge] = min(prices[change.edge], change.price)
        for edge in loop.edges:
            rise += prices[edge] if edge != NONE else 0
        is_owned[shot] = rise > rises[shot] - _ROUNDING and _is_lightest(
            grove, market, state, loop, rise, forests
        )
        for fault in shots.faults[shot, : shots.sizes[shot]]:
            for change in list_of(market.changes, fault):
                prices[change.edge] = market.usual[change.edge]
        check_signals()


@kernel
def _is_lightest(
    grove: Grove, market: _Market, state: Array, loop: Record, rise: float, forests: int
) -> bool:
    """Forests that take the loop's and the shot's edges first close the loops that lie near those."""
    order, window = grove.forest.order, min(loop.window + 1, len(grove.widths) - 1)
    width, first, last = grove.widths[window], len(grove.no_events), 0
    order[0] = 0
    for edge in loop.edges:
        if edge != NONE:
            append(order, edge)
            grove.marks[edge] = _IN_LOOP
            first, last = min(first, grove.edges[edge].first), max(last, grove.edges[edge].last)
    low = max(0, min((first + last + 2 - width) // 2, len(grove.no_events) - width))
    label = label_of(grove, items(order))
    for edge in items(market.held):
        if not grove.marks[edge] and low <= grove.edges[edge].first and grove.edges[edge].last < low + width:
            append(order, edge)
            grove.marks[edge] = _IN_SHOT
    forced, is_lightest = order[0], True
    while forests and is_lightest:
        random_forest(grove, state, low, window, forced, forced)
        forests -= 1
        for edge in range(grove.edge_start[low], grove.edge_start[low + width]):
            if is_lightest and closes(grove, edge):
                other, alone, shared = label_of(grove, items(grove.closed)), 0.0, 0.0
                for each in items(grove.closed):
                    alone += market.prices[each]
                    shared += market.prices[each] * (grove.marks[each] == _IN_LOOP)
                is_rival = other != ZERO and alone < rise - _ROUNDING
                is_shortcut = other != label and shared != 0 and alone - 2 * shared < -_ROUNDING
                is_lightest = not (is_rival or is_shortcut)
    for edge in order[1 : forced + 1]:
        grove.marks[edge] = 0
    return is_lightest
