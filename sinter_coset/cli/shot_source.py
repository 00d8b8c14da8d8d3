"""Where sign-off's shots come from: stim's samplers, or a recording."""

import argparse
import numbers
from typing import Any

from sinter_coset._checks import check_number
from sinter_coset._files.stim_files import load_shots
from sinter_coset.cli.design_options import Design

_DEFAULT_SHOTS = 1000


class ShotSource:
    def __init__(self, options: argparse.Namespace, design: Design) -> None:
        if options.shots is not None:
            check_number("--shots", options.shots, numbers.Integral, 1, 10**12)
        if options.seed is not None:
            check_number("--seed", options.seed, numbers.Integral, 0, 2**64 - 1)
        if (options.obs or options.appended_observables) and not options.dets:
            raise ValueError("Recorded observables need the recorded detection events too. Pass --dets.")
        self._taken, self._is_circuit = 0, design.circuit is not None
        self._sampler: Any = None
        self.num_shots: int = options.shots or _DEFAULT_SHOTS
        if options.dets:
            self._load(options, design)
        elif design.circuit is not None:
            self._sampler = design.circuit.compile_detector_sampler(seed=options.seed)
        else:
            self._sampler = design.model.compile_sampler(seed=options.seed)

    def take(self, count: int) -> tuple[Any, Any]:
        """Returns packed detection events, and packed observables or None if they are not known."""
        count = min(count, self.num_shots - self._taken)
        rows = slice(self._taken, self._taken + count)
        self._taken += count
        if self._sampler is None:
            return self._events[rows], None if self._actual is None else self._actual[rows]
        keywords = {"separate_observables": True} if self._is_circuit else {}
        return self._sampler.sample(count, bit_packed=True, **keywords)[:2]  # type: ignore[no-any-return]

    def _load(self, options: argparse.Namespace, design: Design) -> None:
        detectors, observables = design.model.num_detectors, design.model.num_observables
        if not detectors:
            raise ValueError("The model has no detectors, so there is nothing to read from --dets.")
        appended = observables if options.appended_observables else 0
        self._events, actual = load_shots(
            options.dets, options.dets_format, detectors=detectors, observables=appended
        )
        self._actual = actual if options.appended_observables else None
        if options.obs:
            self._actual = load_shots(options.obs, options.obs_format, detectors=0, observables=observables)[
                1
            ]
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
