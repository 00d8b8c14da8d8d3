"""Cuts out of a shot the neighbourhood of each light logical loop, for the correlated ensemble to decode.

A patch holds whole pairs of the plain correction, so whatever replaces them leaves the rest valid.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.disjoint_sets import root_of
from sinter_coset._numba.jit import Array, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, OutOfRoom
from sinter_coset.decoding.graphlike import tuning
from sinter_coset.decoding.graphlike.matching.shot import Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR

WHOLE = -1  # A patch has this for its gap if it is a whole shot, with no plain correction.

PATCH = record(
    label=np.uint64,  # This is the label of its part of the plain correction.
    gap=np.int64,  # This is the weight of its lightest logical loop.
    source=np.int64,  # This is a detector on that loop, or NONE.
    shot=np.int64,
    start=np.int64,  # Its detection events are events[start:end].
    end=np.int64,
)
_COUNTS = record(patches=np.int64, events=np.int64, first_stamp=np.int64)


class Deferred(NamedTuple):
    counts: Array
    patches: Array
    events: Array
    anchor: Array
    # A detector near a loop holds `first_stamp` plus a cluster on that loop. Lower stamps are stale.
    stamps: Array
    group: Array  # This union-find joins clusters into patches. A cluster in no patch has NONE.
    patch: Array  # Row 0 holds each root's patch, and row 1 each fired detector's.


def new_deferred(anchor: Array, room: int) -> Deferred:
    count = len(anchor)
    return Deferred(
        np.zeros(1, _COUNTS),
        np.zeros(room // 8, PATCH),
        np.zeros(room + count, np.uint32),
        anchor,
        np.full(count, NONE, np.int64),
        np.zeros(count, np.int32),
        np.zeros((2, count), np.int32),
    )


@inline_kernel
def defer_whole(deferred: Deferred, index: int, fired: Array) -> None:
    """Makes one patch of all a shot's detection events."""
    patch = deferred.patches[_new_patch(deferred, index, WHOLE)]
    patch.start, patch.end = _take_room(deferred, len(fired)), deferred.counts[0].events
    for position in range(len(fired)):
        deferred.events[patch.start + position] = fired[position]


@kernel
def defer_patches(graph: DecodingGraph, shot: Shot, deferred: Deferred, index: int, fired: Array) -> None:
    """Takes the clusters that are marked as ambiguous, and removes the merges of those that it defers."""
    counts, of_root, of_fired = deferred.counts[0], deferred.patch[0], deferred.patch[1]
    first_patch, num_events = counts.patches, shot.counts[0].events
    _group_loops(graph, shot, deferred)
    for root in range(num_events):
        if deferred.group[root] == root:
            of_root[root] = _new_patch(deferred, index, FAR)
    for position in range(len(fired)):
        event, is_decoded = shot.event_at[fired[position]], graph.part[fired[position]] != NONE
        near = deferred.group[shot.events[event].cluster] if is_decoded else _near(deferred, fired[position])
        of_fired[position] = NONE if near == NONE else of_root[root_of(deferred.group, near)]
        if near != NONE:
            patch = deferred.patches[of_fired[position]]
            patch.end += 1
            if is_decoded:
                patch.label ^= shot.events[event].label
                if shot.clusters[shot.events[event].cluster].loop < patch.gap:
                    patch.gap, patch.source = shot.clusters[shot.events[event].cluster].loop, fired[position]
                shot.merges[event].target = NONE
    for patch in deferred.patches[first_patch : counts.patches]:
        patch.start = patch.end = _take_room(deferred, patch.end)
    for position in range(len(fired)):
        if of_fired[position] != NONE:
            patch = deferred.patches[of_fired[position]]
            deferred.events[patch.end], patch.end = fired[position], patch.end + 1
    counts.first_stamp += num_events


@inline_kernel
def _group_loops(graph: DecodingGraph, shot: Shot, deferred: Deferred) -> None:
    """Joins the ambiguous clusters whose neighbourhoods overlap, and adds the others that lie in one."""
    table, events = graph.table, shot.events[: shot.counts[0].events]
    for index in range(len(events)):
        deferred.group[index] = index if shot.clusters[index].ambiguous else NONE
    for event in events:
        if shot.clusters[event.cluster].ambiguous:
            _stamp(deferred, event.detector, event.cluster)
            entry = table.detectors[event.detector].start
            limit = min(FAR, event.radius + int(tuning.PATCH_MARGIN * graph.typical_weight))
            while table.neighbours[entry].weight < limit:
                _stamp(deferred, event.detector + table.neighbours[entry].offset, event.cluster)
                entry += 1
    for event in events:
        near = _near(deferred, event.detector)
        if near == NONE:
            near = deferred.stamps[event.detector] - deferred.counts[0].first_stamp
        if near >= 0 and shot.clusters[event.cluster].ambiguous:
            _join(deferred, near, event.cluster)
        elif near >= 0:
            deferred.group[event.cluster] = near


@inline_kernel
def _near(deferred: Deferred, detector: int) -> int:
    """A cluster on a loop near the detector's anchor, or NONE."""
    return max(NONE, deferred.stamps[deferred.anchor[detector]] - deferred.counts[0].first_stamp)


@inline_kernel
def _stamp(deferred: Deferred, detector: int, cluster: int) -> None:
    """Marks a detector as near a cluster's loop. If it was near another's too, their patches merge."""
    earlier = deferred.stamps[detector] - deferred.counts[0].first_stamp
    if earlier >= 0 and deferred.group[earlier] != deferred.group[cluster]:
        _join(deferred, earlier, cluster)
    deferred.stamps[detector] = deferred.counts[0].first_stamp + cluster


@inline_kernel
def _join(deferred: Deferred, first: int, second: int) -> None:
    """Merges the patches of two clusters."""
    root = root_of(deferred.group, first)
    deferred.group[root_of(deferred.group, second)] = deferred.group[first] = deferred.group[second] = root


@inline_kernel
def _new_patch(deferred: Deferred, index: int, gap: int) -> int:
    """Adds a patch with no events for a shot, and returns its number."""
    number = deferred.counts[0].patches
    if number == len(deferred.patches):
        raise OutOfRoom
    patch = deferred.patches[number]
    deferred.counts[0].patches = number + 1
    patch.label, patch.gap, patch.source, patch.shot, patch.end = ZERO, gap, NONE, index, 0
    return number


@inline_kernel
def _take_room(deferred: Deferred, size: int) -> int:
    """Reserves room for a patch's events, and returns where it starts."""
    deferred.counts[0].events += size
    if deferred.counts[0].events > len(deferred.events):
        raise OutOfRoom
    return deferred.counts[0].events - size
