"""Asks stim what single flips in a circuit would do. It merges no faults whose tags differ."""

import re

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.model.faults import Faults
from sinter_coset.model.stim_model import faults_of_model

PROBE = 1e-3  # The probability that a probe is written with.


def probed_faults(model: stim.DetectorErrorModel, num_probes: int) -> tuple[Faults, Array]:
    """Probe k is the flip tagged k. Returns the faults, and each probe's, or NONE if it changes nothing."""
    model = model.flattened()
    tags = np.array(
        [int(tag or NONE) for tag in re.findall(r"^error\[?(\d*)", str(model), re.MULTILINE)], int
    )
    fault_of = np.full(num_probes, NONE)
    fault_of[tags[tags != NONE]] = np.flatnonzero(tags != NONE)
    return faults_of_model(model), fault_of
