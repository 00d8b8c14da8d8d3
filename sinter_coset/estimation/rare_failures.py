"""Independent runs that each estimate an error rate, weak spots included.

A failure with a light loop and few variants is never drawn from hot noise, however much it matters when cold.
So the faults on loops much lighter than the hot failures' are heated again on a path of their own, and so on
down. Each final failure counts for the one path that was likeliest to draw it, and the paths' parts add up.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.estimation.annealing import Annealer, Path
from sinter_coset.estimation.population import Judge, Population

_MAX_GAIN = 4  # A failure is left to a path if its share grows at most this many times as the noise cools.
_MAX_PATHS = 12
_LEVELS_COUNTED = 24, 128  # A population is sized as if the number of levels lay between these two.
HEAVIEST_CORE = 3  # A core may weigh this many logical loops. One failure needs about half of one.
_SHOTS_TO_SHRINK, _LOOKS_BY_RIVAL = 4, 10


class Run(NamedTuple):
    value: float
    shared: float  # The rival fails too on this part of it.
    cores: list[Array]  # Sets of faults that fail with no others.


class RareFailures:
    def __init__(self, annealer: Annealer, loop_weights: Array, seed: np.random.SeedSequence) -> None:
        self._annealer, rates = annealer, annealer.rates
        annealer.reseed(seed)
        alone = Population(np.arange(len(rates), dtype=np.int32)[:, None], np.ones(len(rates), np.int64))
        self.failing_alone = np.flatnonzero(annealer.judge.fails(alone))
        self._weights = loop_weights.copy()
        self._lighten([np.array([fault]) for fault in self.failing_alone])
        first = annealer.find_path(np.ones(len(rates), np.bool_))
        self.paths = [first] if first else []
        self._find_later_paths()
        # Hot shots that fail by their sheer number of faults hide those that fail along a loop.
        self.is_overloaded = first is not None and _is_overloaded(first, rates, self._weights)

    def add_weak_spots(self, failing: list[Array]) -> None:
        """Takes in sets of faults that are known to fail, so that they are heated if hot noise hides them."""
        if failing:
            self._lighten(failing)
            self._find_later_paths()

    def _lighten(self, failing: list[Array]) -> None:
        """A set that fails counts as half of a logical loop."""
        for faults in failing:
            weight = -2 * np.log(self._annealer.rates[faults]).sum()
            self._weights[faults] = np.minimum(self._weights[faults], weight)

    def _find_later_paths(self) -> None:
        del self.paths[1:]
        heated = np.ones(len(self._weights), np.bool_)
        while 0 < len(self.paths) < _MAX_PATHS:
            heated = _hidden_from(self.paths[-1], heated, self._weights, self._annealer.rates)
            if not (heated.any() and (path := self._annealer.find_path(heated))):
                break
            self.paths.append(path)

    @property
    def is_complete(self) -> bool:
        return len(self.paths) < _MAX_PATHS

    @property
    def core_size(self) -> float:
        """How many faults a failure needs in hot noise, or 0 if the true noise is hot enough."""
        is_heated = self.paths and self.paths[0].warmths[0]
        return float(np.median([len(core) for core in self.paths[0].cores])) if is_heated else 0

    def run(
        self,
        seed: np.random.SeedSequence,
        shots_per_level: float,
        rival: Judge | None,
        counts: Callable[[Population], Array] = lambda shots: np.array(True),
    ) -> Run:
        """Leaves out the failures that `counts` does not mark."""
        annealer, value, shared = self._annealer, 0.0, 0.0
        cores: list[Array] = []
        annealer.reseed(seed)
        for index, path in enumerate(self.paths):
            size = int(shots_per_level * np.clip(len(path.warmths) * (index == 0), *_LEVELS_COUNTED))
            rate, shots = annealer.anneal(path, size)
            if not rate:
                continue
            is_alone = len(self.paths) == 1
            found = annealer.judge.cores(
                shots.take(slice(0, size, size // _SHOTS_TO_SHRINK)) if is_alone else shots
            )
            owned = (
                np.full(size, True) if is_alone else np.array([self._owner(core) == index for core in found])
            )
            value, cores = value + rate * np.mean(owned & counts(shots)), cores + found
            looks = 0 if rival is None else _LOOKS_BY_RIVAL if is_alone else 1
            for _ in range(looks):
                assert rival
                shared += rate * float(np.mean(owned & counts(shots) & rival.fails(shots))) / looks
                annealer.mix(shots, path, annealer.rates)
        return Run(float(value), float(shared), cores)

    def _owner(self, core: Array) -> int:
        return int(
            np.argmax(
                [path.warmths[0] * path.heat[core].sum() - math.log(path.hot_rate) for path in self.paths]
            )
        )


def _is_overloaded(path: Path, rates: Array, weights: Array) -> bool:
    if not path.warmths[0]:
        return False
    hot = np.maximum(0.1, -np.log(rates) - path.warmths[0] * path.heat)
    loops = [hot[core].sum() / np.median(weights[core]) for core in path.cores if len(core)]
    return bool(np.median(loops or [0]) > HEAVIEST_CORE)


def _hidden_from(path: Path, heated: Array, weights: Array, rates: Array) -> Array:
    """The faults whose loops are so light that their failures gain much on this path's as the noise cools."""
    if not path.warmths[0]:
        return np.zeros_like(heated)
    heaviest = np.max(weights[heated & np.isfinite(weights)], initial=0)
    # Where no loop was found, the failure itself is about half of one.
    loops = [
        np.median(np.minimum(weights[core], max(heaviest, -2 * np.log(rates[core]).sum())))
        for core in path.cores
        if len(core)
    ]
    usual = np.median(loops or [0])
    return heated & (weights < usual - 2 * math.log(_MAX_GAIN) / path.warmths[0])
