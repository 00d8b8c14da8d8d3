"""The largest models that the hardware takes."""

from typing import Any

import stim

from sinter_coset.model.limits import check_limit

MAX_DETECTORS = 100_000
MAX_OBSERVABLES = 64
MAX_DEGREE = 48
MAX_CHECKS = 4096
MAX_PAIR_ROWS = 1 << 21


def check_hardware_size(source: Any) -> None:
    """Takes a circuit or a model, and expands nothing. Whatever reads it next names a wrong type."""
    if isinstance(source, stim.Circuit | stim.DetectorErrorModel):
        check_limit("detectors, for the hardware", source.num_detectors, MAX_DETECTORS)
        check_limit("observables, for the hardware", source.num_observables, MAX_OBSERVABLES)
