"""Graph compression: keep only the fired detectors, and take the paths between them from the table."""

import numpy as np

from sinter_coset._numba.bits import ONE, ZERO
from sinter_coset._numba.intrinsics import lowest_set_bit, prefetch
from sinter_coset._numba.jit import Array, Bits, inline_kernel
from sinter_coset.decoding.clustering.shot import Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import NONE

_PREFETCHED_BYTES = 192  # The part of a row that usually holds the nearest event.


@inline_kernel
def compress(graph: DecodingGraph, shot: Shot, syndrome: Array, wanted: Array) -> tuple[int, Bits]:
    """Lists the events among the `wanted` detectors. Returns their number and the syndrome's potential."""
    count, potential = 0, ZERO
    for index in range(len(syndrome)):
        fired = syndrome[index] ^ graph.sets.presumed[index]
        word = fired & wanted[index]
        while word:
            detector = 64 * index + lowest_set_bit(word)
            word &= word - ONE
            potential ^= graph.table.detectors[detector].potential
            # In a long experiment the table outgrows the cache, and clustering would wait for each row.
            prefetch(graph.table.neighbours, graph.table.detectors[detector].row * 329)
            shot.event_at[detector] = count
            shot.events[count].detector = detector
            count += 1
        word = fired & graph.sets.with_potential[index] & ~wanted[index]
        while word:
            potential ^= graph.table.detectors[64 * index + lowest_set_bit(word)].potential
            word &= word - ONE
    return count, potential


@inline_kernel
def release(shot: Shot, num_events: int) -> None:
    for index in range(num_events):
        shot.event_at[shot.events[index].detector] = NONE


@inline_kernel
def unexplained_detector(graph: DecodingGraph, syndrome: Array, parity: Array) -> int:
    """Returns a detector of a closed component with an odd number of events, or NONE.

    `parity` is all zero on entry, and again on return if the syndrome is possible.
    """
    num_odd = 0
    for index in range(len(syndrome)):
        word = (syndrome[index] ^ graph.sets.presumed[index]) & graph.sets.closed[index]
        while word:
            component = graph.component[64 * index + lowest_set_bit(word)]
            word &= word - ONE
            parity[component] ^= 1
            num_odd += 2 * np.int64(parity[component]) - 1  # type: ignore[assignment]
    if num_odd:
        for detector in range(len(parity)):
            if parity[detector]:
                return detector
    return NONE
