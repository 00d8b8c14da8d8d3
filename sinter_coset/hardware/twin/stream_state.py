"""The registers and memories of the modelled stream decoder, around its core."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, record
from sinter_coset.hardware.image.stream import StreamImage
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings
from sinter_coset.hardware.twin.core import Machine
from sinter_coset.hardware.twin.reweighter import new_reweighter
from sinter_coset.hardware.twin.state import OVERFLOW, RESULT, new_core, switches_of

# The flags after the core's three overflows.
BAD_PACKET, WINDOW_OVERFLOW, BACKLOG_OVERFLOW, HALF_LOADED = 8, 16, 32, 64
DOUBTFUL = 128  # This flag is no failure.
ANY_OVERFLOW = OVERFLOW | WINDOW_OVERFLOW | BACKLOG_OVERFLOW

# RUN stands for the RTL's Cluster, Explore, Retire, Probe and Tidy.
WAIT, SCAN, DECIDE, RUN, REPORT, GAP = range(6)
NO_INPUT = -1

OUTPUT = record(
    prediction=np.uint64,
    flags=np.int64,
    cycles=np.int64,  # Since the last beat of the newest round that it covers was accepted.
    rounds=np.int64,
    experiment=np.int64,
    is_last=np.bool_,
    time=np.int64,  # The first cycle in which it is valid.
    busy=np.int64,  # This and the next are over the experiment so far.
    backlog=np.int64,
    points=np.int64,  # Each bit is one of sign-off's coverage points.
    doubtful=np.bool_,
)
ENTRY = record(
    bits=np.uint64,
    header=np.int64,
    stamp=np.int64,
    flags=np.int64,
    kind=np.int64,
    beat=np.int64,
    ends_round=np.bool_,
)
LIVE_EVENT = record(layer=np.int64, vertex=np.int64)
_FRAMER = record(
    header=np.int64,
    kind=np.int64,
    taken=np.int64,
    flags=np.int64,
    head=np.int64,
    used=np.int64,
    rounds_waiting=np.int64,
    is_open=np.bool_,
    admitted=np.bool_,
    loading=np.bool_,
)
_REGISTERS = record(
    now=np.int64,
    phase=np.int64,
    cycles_left=np.int64,  # The phase RUN or GAP lasts this much longer.
    rounds=np.int64,
    batch=np.int64,
    scanned=np.int64,  # The input bit that has been looked up, or NO_INPUT.
    num_live=np.int64,
    laid_out=np.int64,  # The newest layer at the last run.
    event_lost=np.bool_,
    frame=np.uint64,
    flags=np.int64,
    free_at=np.int64,  # When the output port is.
    num_sent=np.int64,
    busy=np.int64,
    most_waiting=np.int64,
)


class Stream(NamedTuple):
    registers: Array
    framer: Array
    backlog: Array
    entry: Array  # This entry is being scanned.
    live: Array
    run: Array  # The last run's result. Its points add up until they are sent.
    machine: Machine


def new_stream(image: StreamImage, settings: StreamSettings) -> Stream:
    ring = image.ring._replace(slots=image.ring.slots.copy())
    reweighter = new_reweighter(ring.pairs, image.shape.ring, len(image.slots))
    machine = Machine(
        new_core(ring, settings), switches_of(HardwareSettings(seed=settings.seed)), reweighter, ring
    )
    registers = np.zeros(1, _REGISTERS)
    registers["scanned"] = NO_INPUT
    return Stream(
        registers,
        np.zeros(1, _FRAMER),
        np.zeros(image.shape.backlog, ENTRY),
        np.zeros(1, ENTRY),
        np.zeros(ring.sizes.roots, LIVE_EVENT),
        np.zeros(1, RESULT),
        machine,
    )
