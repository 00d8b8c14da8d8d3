"""The state of the shot being decoded: its detection events and their clusters."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import Heap, new_heap
from sinter_coset._numba.jit import Array, record
from sinter_coset.graph.search import NONE

BOUNDARY = -2  # In place of an event.

EVENT = record(
    label=np.uint64,  # Of the path to the cluster's root, or to the boundary if the cluster is grounded.
    radius=np.int64,  # While the event grows, the radius less the time.
    detector=np.int32,
    cluster=np.int32,  # Named after its root event.
    next_member=np.int32,
    column=np.int32,  # Nothing before this column of the detector's row is in another cluster.
    nearest=np.int32,
    vertex=np.int32,  # In the region being explored, or NONE.
    growing=np.bool_,
)
# A path between two events, or from an event to the boundary: an edge of the compressed graph.
LINK = record(label=np.uint64, source=np.int32, target=np.int32, weight=np.int32)
CLUSTER = record(
    size=np.int32,
    last_member=np.int32,
    grounded=np.bool_,
    changed=np.bool_,
    ambiguous=np.bool_,  # It lies on a light logical loop.
    gathered=np.bool_,  # It has been taken into a region.
)


class Shot(NamedTuple):
    events: Array
    event_at: Array  # For each detector, its event or NONE.
    clusters: Array
    merges: Array  # The link that absorbed or grounded each cluster. Together they span the clusters.
    pending: Array  # A list of clusters, for whichever step is running.
    heap: Heap


def new_shot(num_detectors: int) -> Shot:
    return Shot(
        events=np.zeros(num_detectors, EVENT),
        event_at=np.full(num_detectors, NONE, np.int32),
        clusters=np.zeros(num_detectors, CLUSTER),
        merges=np.zeros(num_detectors, LINK),
        pending=np.zeros(num_detectors, np.int32),
        heap=new_heap(2 * num_detectors),
    )
