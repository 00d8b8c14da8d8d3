"""Where sign-off's shots come from: stim's samplers, or a recording."""

import argparse
import functools
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sinter_coset._files.shot_files import load_shots
from sinter_coset._support.checks import check_number
from sinter_coset.cli.design_options import DesignSource
from sinter_coset.model.limits import check_limit

if TYPE_CHECKING:
    from sinter_coset.model.rounds import Rounds

_DEFAULT_SHOTS, _DEFAULT_ROUNDS = 1000, 2000
_MOST_ROUNDS = 5_000_000  # An experiment is held whole in memory, so it may have only this many rounds.


class ShotSource:
    def __init__(self, options: argparse.Namespace, design: DesignSource, rounds: "Rounds | None") -> None:
        """`rounds` is given for a stream."""
        if options.shots is not None:
            check_number("--shots", options.shots, numbers.Integral, 1, 10**12)
        if options.seed is not None:
            check_number("--seed", options.seed, numbers.Integral, 0, 2**64 - 1)
        if (options.obs or options.appended_observables) and not options.dets:
            raise ValueError("Recorded observables need the recorded detection events too. Pass --dets.")
        self.num_detectors: int = (design.excerpt or design.model).num_detectors
        self.rounds_each = rounds.count(self.num_detectors) if rounds else 1
        check_limit("rounds, for sign-off", self.rounds_each, _MOST_ROUNDS)
        self.num_shots: int = options.shots or min(_DEFAULT_SHOTS, -(-_DEFAULT_ROUNDS // self.rounds_each))
        self._taken = 0
        self._sample: Callable[[int], Any] | None = None
        if options.dets:
            self._load(options, design)
        elif rounds and design.excerpt and design.excerpt.cuts:
            from sinter_coset.hardware.stream.sampling import ExperimentSampler

            self._sample = ExperimentSampler(design.excerpt, rounds, options.seed).sample
        elif design.circuit is not None:
            sampler = design.circuit.compile_detector_sampler(seed=options.seed)
            self._sample = functools.partial(sampler.sample, bit_packed=True, separate_observables=True)
        else:
            self._sample = functools.partial(
                design.model.compile_sampler(seed=options.seed).sample, bit_packed=True
            )

    def take(self, count: int) -> tuple[Any, Any]:
        """Returns packed detection events, and packed observables or None if they are not known."""
        count = min(count, self.num_shots - self._taken)
        rows = slice(self._taken, self._taken + count)
        self._taken += count
        if self._sample is None:
            return self._events[rows], None if self._actual is None else self._actual[rows]
        return self._sample(count)[:2]  # type: ignore[no-any-return]

    def _load(self, options: argparse.Namespace, design: DesignSource) -> None:
        detectors, observables = self.num_detectors, design.model.num_observables
        if not detectors:
            raise ValueError("The model has no detectors, so there is nothing to read from --dets.")
        appended = observables if options.appended_observables else 0
        rows = load_shots(options.dets, options.dets_format, detectors=detectors, observables=appended)
        pack = functools.partial(np.packbits, axis=1, bitorder="little")
        self._events = pack(rows[:, :detectors])
        self._actual = pack(rows[:, detectors:]) if options.appended_observables else None
        if options.obs:
            self._actual = pack(
                load_shots(options.obs, options.obs_format, detectors=0, observables=observables)
            )
            if len(self._actual) != len(self._events):
                raise ValueError(
                    f"{options.dets} has {len(self._events)} shots and {options.obs} has "
                    f"{len(self._actual)}. Pass the two files of one recording."
                )
        self.num_shots = options.shots or len(self._events)
        if not 0 < self.num_shots <= len(self._events):
            raise ValueError(
                f"{options.dets} has only {len(self._events)} shots. Record more, or lower --shots."
            )
