"""What the true noise shows with no heating: a bound on the rate, and the small sets of faults that fail.

A decoder can have a floor of its own, from a few sets of faults that it alone gets wrong. Hot noise may never
show those. Where a few faults make nearly all shots, each number of faults is counted or sampled by itself.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset.estimation.annealing import Annealer
from sinter_coset.estimation.intervals import proportion
from sinter_coset.estimation.population import Judge, OutOfTime, Population

_FEW_FAULTS = 2  # Shots are split by their number of faults if they have at most this many on average.
_SHOTS = 30_000  # A sample has at most this many shots.
_ENOUGH_FAILURES = 100  # A sample stops once it has this many.
_MOST_PAIRS = 10_000_000  # Up to this many pairs of faults are all decoded. That is about 4,500 faults.
_BLOCK = 1000  # The first block has this many shots. Later ones grow, in case the decoder is quick.
_NEGLIGIBLE = 0.1  # Larger sets are left out once all of them could add only this share to the bound.


class DirectCount(NamedTuple):
    """`low` to `high` holds the share of all shots that are kept and fail."""

    low: float
    high: float
    failing: list[Array]  # These are small sets of faults that fail with no others.


def count_directly(annealer: Annealer, largest: float) -> DirectCount:
    """Lists the failing sets of under `largest` faults. At the judge's deadline, it returns what it has."""
    if annealer.rates.sum() <= _FEW_FAULTS:
        return _count_by_size(annealer.judge, annealer.rates, annealer.random, largest)
    failures = shots = 0
    with contextlib.suppress(OutOfTime):
        while shots < _SHOTS and failures < _ENOUGH_FAILURES:
            failures += len(annealer.failures(annealer.rates, _BLOCK + 1, _BLOCK)[0].sizes)
            shots += _BLOCK
    return DirectCount(*proportion(failures, shots)[1:], [])


def _count_by_size(judge: Judge, rates: Array, random: np.random.Generator, largest: float) -> DirectCount:
    """The number of faults in a shot is Poisson's, and each of them is drawn in proportion to its rate."""
    total, found, rest = float(rates.sum()), DirectCount(0, 0, []), 1.0
    with contextlib.suppress(OutOfTime):
        for size in range(len(rates) + 1):
            part = _sampled(judge, rates, size, random) if size else _enumerated(judge, rates, 0)
            limit = _MOST_PAIRS if size <= 2 else _SHOTS
            if size and len(part.failing) < _ENOUGH_FAILURES and math.comb(len(rates), size) <= limit:
                with contextlib.suppress(OutOfTime):
                    part = _enumerated(judge, rates, size)
            failing = found.failing + part.failing if 0 < size < largest else found.failing
            found = DirectCount(found.low + part.low, found.high + part.high, failing)
            rest = float(scipy.special.pdtrc(size, total))
            if rest <= _NEGLIGIBLE * found.high:
                break
    return found._replace(high=min(1, found.high + rest))


def _sampled(judge: Judge, rates: Array, size: int, random: np.random.Generator) -> DirectCount:
    total, shots = float(rates.sum()), 0
    failing: list[Array] = []
    while shots < _SHOTS and len(failing) < _ENOUGH_FAILURES:
        sets = random.choice(len(rates), (max(_BLOCK, shots), size), p=rates / total)
        failing.extend(_failing(judge, sets))
        shots += len(sets)
    share = math.exp(size * math.log(total) - total - math.lgamma(size + 1))
    _, low, high = proportion(len(failing), shots)
    return DirectCount(share * low, share * high, failing)


def _enumerated(judge: Judge, rates: Array, size: int) -> DirectCount:
    """A fault that is drawn three or five times acts as if drawn once, which the upper figure allows for."""
    failing = np.concatenate([_failing(judge, sets) for sets in _all_sets(len(rates), size)])
    low, high = (
        math.exp(-rates.sum()) * each[failing].prod(axis=1).sum() for each in (rates, np.sinh(rates))
    )
    return DirectCount(float(low), float(high * np.cosh(rates).prod()), list(failing))


def _all_sets(count: int, size: int) -> Iterator[Array]:
    sets = itertools.combinations(range(count), size)
    while block := list(itertools.islice(sets, 100 * _BLOCK)):
        flat = np.fromiter(itertools.chain.from_iterable(block), np.int32, len(block) * size)
        yield flat.reshape(len(block), size)


def _failing(judge: Judge, sets: Array) -> Array:
    shots = Population(np.ascontiguousarray(sets, np.int32), np.full(len(sets), sets.shape[1], np.int64))
    return sets[judge.fails(shots)]
