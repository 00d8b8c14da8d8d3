"""The state of the shot being decoded: its detection events, the links between them, and their clusters."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.heap import Heap, new_heap
from sinter_coset._numba.jit import Array, record
from sinter_coset._numba.lists import NONE
from sinter_coset.graph.search import FAR, LABELS_PER_VERTEX, Search, new_search
from sinter_coset.graph.table import Table

BOUNDARY = -2  # A link to the boundary has this for its target.
NEVER = 8 * FAR  # A delay, or a weight that no search comes to.
# A link's way is the entry of its source's row that it was found in, or one of these. BY_MEETING - e is a
# search that met entry e of the target's row.
BY_HUBS, BY_SEARCH, BY_MEETING = -2, -3, -4

EVENT = record(
    # This is the label of the path to the cluster's root, or to the boundary if the cluster is grounded.
    label=np.uint64,
    radius=np.int64,  # While the radius changes, this holds the radius less `rate` times the time.
    scanned=np.int64,  # Its list holds all its links that are lighter than this.
    detector=np.uint32,
    cluster=np.uint32,  # This is its root event, or while trees grow its outermost node.
    next_member=np.int32,
    first_entry=np.uint32,  # No earlier entry of its row is in another cluster.
    next_entry=np.uint32,  # Where the scan of its row goes on.
    first_half=np.uint32,  # Its list of links starts here.
    linked_to=np.int32,  # An event that it is known to have a link with. At first, its nearest.
    vertex=np.int32,  # This is its number in the region that is being explored.
    rate=np.int8,  # 1 while it grows, and -1 while it gives way.
    in_tree=np.bool_,
    contested=np.bool_,  # It has been in a wide tree, so another coset may be nearly as light.
)
# A path between two events, or from an event to the boundary: an edge of the compressed graph.
LINK = record(label=np.uint64, source=np.int32, target=np.int32, weight=np.int32, way=np.int32)
CLUSTER = record(
    size=np.int32,
    last_member=np.int32,
    loop=np.int32,  # This is the weight of the lightest logical loop that marked it as ambiguous.
    grounded=np.bool_,
    changed=np.bool_,
    ambiguous=np.bool_,  # It lies on a light logical loop.
    looked_at=np.bool_,  # A look for such a loop has come to it.
    gathered=np.bool_,  # It has been taken into a region.
)
# A hub's row, cut down to the events and hubs in it, and how the latest look came to the hub.
HUB = record(
    label=np.uint64,
    weight=np.int64,
    shot=np.int64,  # The shot that `first` to `last` are for.
    first=np.int64,
    last=np.int64,
    next_entry=np.int64,
    previous=np.int32,  # This detector's row led here.
    entry=np.int32,
)
_COUNTS = record(shots=np.int64, events=np.int64, decoded=np.int64, max_radius=np.int64, horizon=np.int64)


class Hubs(NamedTuple):
    states: Array
    kept: Array  # These are the entries of their rows that hold an event or a hub.
    reached: Array


class Shot(NamedTuple):
    counts: Array
    events: Array
    event_at: Array  # Each detector has its event here, or NONE.
    clusters: Array
    merges: Array  # Each cluster was absorbed or grounded by one link. Together those span the clusters.
    found: Array  # The latest look round an event found these links.
    pending: Array  # A list of events or clusters, for whichever step is running.
    heap: Heap
    search: Search
    hubs: Hubs


def new_shot(count: int, table: Table) -> Shot:
    lengths = np.zeros(0, np.int64)
    if len(table.hubs):
        starts, ends = table.rows["start"][table.hubs], np.flatnonzero(table.neighbours["weight"] == FAR)
        lengths = ends[np.searchsorted(ends, starts)] - starts
    hubs = np.zeros(len(lengths), HUB)
    hubs["weight"], hubs["first"] = NEVER, np.cumsum(lengths) - lengths
    return Shot(
        counts=np.zeros(1, _COUNTS),
        events=np.zeros(count, EVENT),
        event_at=np.full(count, NONE, np.int32),
        clusters=np.zeros(count, CLUSTER),
        merges=np.zeros(count, LINK),
        found=np.zeros((LABELS_PER_VERTEX + 1) * count + lengths.sum(), LINK),
        pending=np.zeros(count, np.int32),
        heap=new_heap(2 * count),
        search=new_search(count),
        hubs=Hubs(hubs, np.zeros(lengths.sum(), np.int32), np.zeros(len(hubs), np.int32)),
    )
