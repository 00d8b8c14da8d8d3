"""Population annealing: heat the noise until shots fail, then cool it while a population goes on failing.

At warmth w a heated fault's rate is r^(1 - w) * CEILING^w. That scales every weight alike, so cooling favours
only the failures with lighter logical loops, and those can be found from the graph.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.sampling.draws import new_generator
from sinter_coset.sampling.moves import Layout, Level, Move, level_of, propose
from sinter_coset.sampling.noise import Noise
from sinter_coset.sampling.population import Judge, Population, new_population

_CEILING = 1.5  # A rate, of p = 0.475.
_PROBE_SHOTS, _PROBE_FAILURES = 400, 10  # Heating stops when this many of so many fail.
_PROBE_STEP = 0.15  # In the logarithm of a typical rate.
_COOLING_STEP = 0.6  # The standard deviation of the shots' log weights.
_SWEEPS, _MAX_SWEEPS = 2, 14  # At each level. A sweep is a slab drawn afresh and three small changes.
_BATCH_CELLS = 1 << 20


class Path(NamedTuple):
    """A way down to the true noise."""

    heat: Array  # What each fault's log rate gains at a warmth of 1.
    warmths: list[float]  # Falling to 0.
    hot_rate: float  # Roughly the share of shots that fail at the first.
    cores: list[Array]  # Of some of those.


class Annealer:
    def __init__(self, noise: Noise, layout: Layout, judge: Judge) -> None:
        self._noise, self._layout, self.judge = noise, layout, judge
        self.rates = np.minimum(noise.rates, 20)  # That is a fair coin, to within a float's precision.
        self.reseed(np.random.SeedSequence(0))

    def reseed(self, seed: np.random.SeedSequence) -> None:
        for_kernels, for_numpy = seed.spawn(2)
        self._state, self._random = new_generator(for_kernels), np.random.default_rng(for_numpy)

    def find_path(self, heated: Array) -> Path | None:
        """Returns None if no heating of these faults makes shots fail."""
        heat, warmth = heated * np.maximum(0, np.log(_CEILING / self.rates)), 0.0
        while True:
            rates = self.rates * np.exp(warmth * heat)
            is_last = warmth >= 1 or not heat.any()
            failed, tried = self.failures(rates, 32, _PROBE_SHOTS * (100 if is_last else 1))
            if len(failed.sizes) >= _PROBE_FAILURES:
                break
            if is_last:
                return None
            # While the heated faults are too rare to matter, the steps can be long.
            step = max(_PROBE_STEP, -math.log(100 * rates[heat > 0].sum()) / 2)
            warmth = min(1, warmth + step / np.average(heat, weights=rates * (heat > 0)))
        warmths = [warmth]
        while warmths[-1] > 0:
            rates = self.rates * np.exp(warmths[-1] * heat) * (heat > 0)
            # A failing shot has the noise's own spread of faults, and about one fault's spread more.
            variance = (rates @ heat**2) * (1 + 1 / rates.sum())
            warmths.append(max(0, warmths[-1] - _COOLING_STEP / math.sqrt(variance)))
        return Path(heat, warmths, len(failed.sizes) / tried, self.judge.cores(failed))

    def failures(self, rates: Array, wanted: int, max_shots: float = math.inf) -> tuple[Population, int]:
        """Samples directly. Returns failing shots, and how many were drawn up to the last one wanted."""
        level, width = level_of(self._noise, rates), int(rates.sum() + 12 * math.sqrt(rates.sum())) + 64
        parts, found, tried = [], 0, 0
        while found < wanted and tried < max_shots:
            needed = (wanted - found) * (tried + 8) / (found + 1) if found else max(tried, 4 * wanted)
            count = int(min(max_shots - tried, max(16, min(needed, _BATCH_CELLS // width))))
            shots = self._moved(new_population(count, width), level, Move(0.0, 1.0, -1))
            failed = np.flatnonzero(self.judge.fails(shots))[: wanted - found]
            parts.append(shots.take(failed))
            found += len(failed)
            tried += count if found < wanted else int(failed[-1]) + 1
        return Population(*map(np.concatenate, zip(*parts, strict=True))), tried

    def anneal(self, path: Path, size: int) -> tuple[float, Population]:
        """Returns an unbiased estimate of the error rate, and failing shots of the true noise."""
        shots, tried = self.failures(self.rates * np.exp(path.warmths[0] * path.heat), size)
        log_rate = math.log((size - 1) / (tried - 1))
        for warm, cool in itertools.pairwise(path.warmths):
            before, after = (self.rates * np.exp(warmth * path.heat) for warmth in (warm, cool))
            is_held = np.arange(shots.faults.shape[1]) < shots.sizes[:, None]
            log_weights = (cool - warm) * (path.heat[shots.faults] * is_held).sum(axis=1) + (
                before - after
            ).sum()
            weights = np.exp(log_weights - log_weights.max())
            log_rate += log_weights.max() + math.log(weights.mean())
            # Systematic resampling.
            marks = (np.arange(size) + self._random.random()) / size * weights.sum()
            shots = shots.take(np.minimum(np.searchsorted(np.cumsum(weights), marks), size - 1))
            self.mix(shots, path, after)
        return math.exp(log_rate), shots

    def mix(self, shots: Population, path: Path, rates: Array) -> None:
        level = level_of(self._noise, rates)
        # Each move disturbs about one of the faults that the failure needs, so that a fair share are kept.
        share = 1 / (1.5 + float(np.median([len(core) for core in path.cores])))
        # Cool shots are cheap to decode and slow to mix, so they get more of the moves.
        thinning = (self.rates * np.exp(path.warmths[0] * path.heat)).sum() / rates.sum()
        for _ in range(min(_MAX_SWEEPS, round(_SWEEPS * thinning**0.8))):
            slab = Move(0.0, 0.0, int(self._random.integers(len(self._layout.places))))
            for move in (slab, *[Move(0.7 * share, 0.8 * share, -1)] * 3):
                moved = self._moved(shots, level, move)
                kept = self.judge.fails(moved)
                shots.faults[kept], shots.sizes[kept] = moved.take(kept)

    def _moved(self, shots: Population, level: Level, move: Move) -> Population:
        moved = new_population(*shots.faults.shape)
        propose(self._layout, level, move, self._state, shots, moved)
        return moved
