"""Population annealing: heat the noise until shots fail, then cool it while a population goes on failing.

At warmth w a heated fault's rate is r^(1 - w) * CEILING^w. That scales every weight alike, so cooling favours
only the failures with lighter logical loops, and those can be found from the graph.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.estimation.moves import Layout, level_of, propose, thicken, thin
from sinter_coset.estimation.population import Judge, Population, new_population, room_for, systematic_picks
from sinter_coset.model.faults import only_columns
from sinter_coset.sampling.draws import new_generator
from sinter_coset.sampling.noise import Noise

_CEILING = 1.5  # No fault is heated past this rate, which is p = 0.475.
_PROBE_SHOTS, _PROBE_FAILURES = 400, 10  # Heating stops when this many of so many fail.
_PROBE_STEP = 0.15  # A step of heating adds this to the logarithm of a typical rate.
_COOLING_STEP = 0.7  # How many of the faults that a failure needs it loses at each level, on average.
_MOVES, _MAX_MOVES = 2, 24  # Each level makes between this many moves.
_FEW_CORES, _LARGE_CORE = 5, 32  # Large ones are slow to find, and differ little in size.
_BATCH_CELLS = 1 << 20
_SELECTIVE_PROBES = 10  # Times as many shots, where few failures may be kept at any heat.
# Heated noise must keep this much of the share that the true noise keeps, or more heat would find fewer
# failures.
_LEAST_KEPT = 0.05
_KEPT_SHOTS = 500  # Each run counts the share that is kept until it has seen this many kept shots.


class Path(NamedTuple):
    """A way down to the true noise."""

    heat: Array  # Each fault's log rate gains this much at a warmth of 1.
    warmths: list[float]  # The warmths fall to 0.
    hot_rate: float  # Roughly this share of shots fails at the first warmth.
    cores: list[Array]  # These are the cores of some of those failures.
    is_even: bool  # Otherwise the faults that post-selected detectors see had less heat than the rest.


class Annealer:
    def __init__(self, noise: Noise, layout: Layout, judge: Judge) -> None:
        self._noise, self._layout, self.judge = noise, layout, judge
        # A rate of 20 is a fair coin, to within a float's precision.
        self.rates = np.minimum(noise.rates, 20)
        self._is_selected, self._is_doomed = _selected_faults(noise, judge.selected)
        self.reseed(np.random.SeedSequence(0))

    def reseed(self, seed: np.random.SeedSequence) -> None:
        for_kernels, for_numpy = seed.spawn(2)
        self._state, self.random = new_generator(for_kernels), np.random.default_rng(for_numpy)

    def find_path(self, heated: Array) -> Path | None:
        """Returns None if no heating of these faults makes shots fail."""
        heat: Array = (heated & ~self._is_doomed) * np.maximum(0, np.log(_CEILING / self.rates))
        frozen: Array = np.zeros(len(heat))
        warmth, usual_kept = 0.0, 0.0
        probe_shots = _PROBE_SHOTS * (_SELECTIVE_PROBES if self.judge.can_discard else 1)
        while True:
            rates = self.rates * np.exp(warmth * heat + frozen)
            is_last = warmth >= 1 or not heat.any()
            failed, tried, kept = self.failures(rates, 32, probe_shots * (100 if is_last else 1))
            usual_kept = usual_kept or kept / tried
            is_starved = not frozen.any() and kept / tried < _LEAST_KEPT * usual_kept
            if len(failed.sizes) < _PROBE_FAILURES and is_starved and not is_last:
                failed, tried, _ = self.failures(rates, 32, probe_shots * 300)
            if len(failed.sizes) >= _PROBE_FAILURES:
                break
            if is_last or (is_starved and not heat[self._is_selected].any()):
                return None
            if is_starved:
                # More heat would only have more shots discarded, so the others go on alone.
                frozen, heat = warmth * heat * self._is_selected, heat * ~self._is_selected
                continue
            # While the heated faults are too rare to matter, the steps can be long.
            step = max(_PROBE_STEP, -math.log(100 * rates[heat > 0].sum()) / 2)
            warmth = min(1, warmth + step / np.average(heat, weights=rates * (heat > 0)))
        cores, heat = self.judge.cores(failed.take(slice(_FEW_CORES))), heat + frozen / (warmth or 1)
        if np.median([len(core) for core in cores]) < _LARGE_CORE:
            cores += self.judge.cores(failed.take(slice(_FEW_CORES, None)))
        steps = math.ceil(warmth * np.median([heat[core].sum() for core in cores]) / _COOLING_STEP)
        warmths = np.linspace(warmth, 0, 1 + max(steps, warmth > 0)).tolist()
        return Path(heat, warmths, len(failed.sizes) / tried, cores, not frozen.any())

    def failures(self, rates: Array, wanted: int, max_shots: float = math.inf) -> tuple[Population, int, int]:
        """Samples directly. Returns failing shots, and how many were drawn and kept up to the last one."""
        level, width = level_of(self._noise, rates), room_for(rates)
        parts, found, tried, kept = [], 0, 0, 0
        while found < wanted and tried < max_shots:
            needed = (wanted - found) * (tried + 8) / (found + 1) if found else max(tried, 4 * wanted)
            count = int(min(max_shots - tried, max(16, min(needed, _BATCH_CELLS // width))))
            shots = new_population(count, width)
            thicken(level, self._state, shots)
            outcomes = self.judge.outcomes(shots)
            failed = np.flatnonzero(outcomes.fails)[: wanted - found]
            parts.append(shots.take(failed))
            found += len(failed)
            count = count if found < wanted else int(failed[-1]) + 1
            tried, kept = tried + count, kept + int(outcomes.is_kept[:count].sum())
        return Population(*map(np.concatenate, zip(*parts, strict=True))), tried, kept

    def count_kept(self) -> tuple[int, int]:
        """Returns some shots of the true noise, and how many of them are kept."""
        tried = kept = 0
        while self.judge.can_discard and kept < _KEPT_SHOTS:
            shots = max(4 * _KEPT_SHOTS, tried // 2)
            tried, kept = tried + shots, kept + self.failures(self.rates, shots + 1, shots)[2]
        return tried, kept

    def anneal(self, path: Path, size: int) -> tuple[float, Population]:
        """Returns an unbiased estimate of the error rate, and failing shots of the true noise, if any."""
        shots, tried, _ = self.failures(self.rates * np.exp(path.warmths[0] * path.heat), size)
        log_rate = math.log((size - 1) / (tried - 1))
        for warm, cool in itertools.pairwise(path.warmths):
            before, after = (self.rates * np.exp(warmth * path.heat) for warmth in (warm, cool))
            shots, weights = self._cool(shots, before, after)
            if not weights.any():
                return 0, shots.take(slice(0))
            log_rate += math.log(weights.mean())
            shots = shots.take(systematic_picks(weights, size, self.random))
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


def _selected_faults(noise: Noise, selected: Array) -> tuple[Array, Array]:
    """Marks the faults that fire a post-selected detector, and those that do so where none can undo it."""
    fault, detector = only_columns(noise.detectors, selected).tocoo().coords
    channel = noise.channels[fault] if len(noise.channels) else np.full(len(fault), NONE)
    sources = np.unique([detector, np.where(channel == NONE, ~fault, channel)], axis=1)[0]
    is_lone = np.bincount(sources, minlength=len(selected))[detector] == 1
    faults = np.arange(len(noise.rates))
    return np.isin(faults, fault), np.isin(faults, fault[is_lone])
