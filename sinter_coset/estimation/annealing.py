"""Population annealing: heat the noise until shots fail, then cool it while a population goes on failing.

At warmth w a heated fault's rate is r^(1 - w) * CEILING^w. That scales every weight alike, so cooling favours
only the failures with lighter logical loops, and those can be found from the graph.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.estimation.moves import Layout, level_of, propose, thicken, thin
from sinter_coset.estimation.population import Judge, Population, new_population
from sinter_coset.sampling.draws import new_generator
from sinter_coset.sampling.noise import Noise

_CEILING = 1.5  # A rate, of p = 0.475.
_PROBE_SHOTS, _PROBE_FAILURES = 400, 10  # Heating stops when this many of so many fail.
_PROBE_STEP = 0.15  # In the logarithm of a typical rate.
_COOLING_STEP = 0.7  # How many of the faults that a failure needs it loses at each level, on average.
_MOVES, _MAX_MOVES = 2, 24  # At each level.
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
        cores = self.judge.cores(failed)
        steps = math.ceil(warmth * np.median([heat[core].sum() for core in cores]) / _COOLING_STEP)
        warmths = np.linspace(warmth, 0, 1 + max(steps, warmth > 0)).tolist()
        return Path(heat, warmths, len(failed.sizes) / tried, cores)

    def failures(self, rates: Array, wanted: int, max_shots: float = math.inf) -> tuple[Population, int]:
        """Samples directly. Returns failing shots, and how many were drawn up to the last one wanted."""
        level, width = level_of(self._noise, rates), int(rates.sum() + 12 * math.sqrt(rates.sum())) + 64
        parts, found, tried = [], 0, 0
        while found < wanted and tried < max_shots:
            needed = (wanted - found) * (tried + 8) / (found + 1) if found else max(tried, 4 * wanted)
            count = int(min(max_shots - tried, max(16, min(needed, _BATCH_CELLS // width))))
            shots = new_population(count, width)
            thicken(level, self._state, shots)
            failed = np.flatnonzero(self.judge.fails(shots))[: wanted - found]
            parts.append(shots.take(failed))
            found += len(failed)
            tried += count if found < wanted else int(failed[-1]) + 1
        return Population(*map(np.concatenate, zip(*parts, strict=True))), tried

    def anneal(self, path: Path, size: int) -> tuple[float, Population]:
        """Returns an unbiased estimate of the error rate, and failing shots of the true noise, if any."""
        shots, tried = self.failures(self.rates * np.exp(path.warmths[0] * path.heat), size)
        log_rate = math.log((size - 1) / (tried - 1))
        for warm, cool in itertools.pairwise(path.warmths):
            before, after = (self.rates * np.exp(warmth * path.heat) for warmth in (warm, cool))
            shots, weights = self._cool(shots, before, after)
            if not weights.any():
                return 0, shots.take(slice(0))
            log_rate += math.log(weights.mean())
            # Systematic resampling.
            marks = (np.arange(size) + self._random.random()) / size * weights.sum()
            shots = shots.take(np.minimum(np.searchsorted(np.cumsum(weights), marks), size - 1))
            self.mix(shots, path, after)
        return math.exp(log_rate), shots

    def _cool(self, shots: Population, before: Array, after: Array) -> tuple[Population, Array]:
        """Thins each shot to the weaker noise. Returns the shots, and their weights as failures of that.

        A shot that still fails stands also for those like it that would not have failed in the stronger
        noise. The tries that it takes to fail again when thickened count those without bias.
        """
        thinned, extra = new_population(*shots.faults.shape), level_of(self._noise, before - after)
        thin(after / before, self._state, shots, thinned)
        weights, rows = np.zeros(len(shots.sizes)), np.flatnonzero(self.judge.fails(thinned))
        while len(rows):
            weights[rows] += 1
            thickened = thinned.take(rows)
            thicken(extra, self._state, thickened)
            rows = rows[~self.judge.fails(thickened)]
        return thinned, weights

    def mix(self, shots: Population, path: Path, rates: Array) -> None:
        # Each move disturbs about one of the faults that the failure needs, so that a fair share are kept.
        share = 0.75 / (1.5 + float(np.median([len(core) for core in path.cores])))
        level = level_of(self._noise, rates, share)
        # Cool shots are cheap to decode and slow to mix, so they get more of the moves.
        thinning = (self.rates * np.exp(path.warmths[0] * path.heat)).sum() / rates.sum()
        for _ in range(min(_MAX_MOVES, round(_MOVES * thinning**0.6))):
            moved = propose(self._layout, level, share, self._state, shots)
            kept = self.judge.fails(moved)
            shots.faults[kept], shots.sizes[kept] = moved.take(kept)
