"""What the bench plays at a design's ports, and what it sees there."""

import dataclasses
from typing import NamedTuple

MAX_PAUSE_RATE = 0.9


@dataclasses.dataclass
class Scene:
    """It starts with the design idle, or with a reset."""

    beats: list[list[int]]  # Each beat is a row of the idle cycles before it, tdata, tkeep and tlast.
    # The outputs wait for these numbers of cycles in turn.
    stalls: list[int] = dataclasses.field(default_factory=lambda: [0])
    resets: bool = False
    cut: int | None = None  # It is broken off so many cycles after its first beat. A reset must follow.
    # AXI-Lite accesses, as rows of the beat that each comes before, address, data and strobe (-1 to read).
    accesses: list[list[int]] = dataclasses.field(default_factory=list)


class Trace(NamedTuple):
    """Times are in cycles, from the scene's first beat being accepted."""

    accepted: list[int]
    outputs: list[list[int]]  # Each output is a row of the time at which it became valid, tdata and tlast.
    responses: list[list[int]]  # Rows of an access's response and the data that it read.
    violations: list[str]


class Mismatch(NamedTuple):
    text: str
    num_beats: int  # The scene goes wrong within so many.
