"""What the graph engine doubts in a batch of shots, as it hands that on to the hypergraph engine."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, record
from sinter_coset._numba.lists import Lists

DOUBT = record(
    shot=np.int64,
    places=np.int64,  # It is in doubt at so many places: at each harmful fault, and at a near tie.
    start=np.int64,  # The graph's correction there is the faults in listed[start:middle].
    middle=np.int64,
    end=np.int64,  # The detectors in listed[middle:end] are where it may be wrong.
    label=np.uint64,  # The hypergraph engine answers with a loop to add, which has this label.
    first=np.int64,  # That loop is the edges of its results from `first` up to `last`.
    last=np.int64,
)


class Doubts(NamedTuple):
    records: Array
    size: Array  # Its one entry counts the records.
    listed: Array


class Parts(NamedTuple):
    """These doubts are settled where they lie, and not by decoding their whole shots."""

    records: Array
    listed: Array
    edges_of: Lists  # Each of the graph's faults lists its edges in the hypergraph.


NO_PARTS = Parts(
    np.zeros(0, DOUBT), np.zeros(1, np.uint32), Lists(np.zeros(1, np.int64), np.zeros(0, np.uint32))
)


def new_doubts(room: int) -> Doubts:
    return Doubts(np.zeros(room // 8, DOUBT), np.zeros(1, np.int64), np.zeros(room, np.uint32))
