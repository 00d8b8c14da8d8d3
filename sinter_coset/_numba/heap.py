"""A binary min-heap that holds each item at most once, so its memory is fixed."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, inline_kernel, record, signed

# An entry is key << 23 | item: room for four search states on each of a million detectors.
_ITEM_BITS = 23
_ITEM_MASK = (1 << _ITEM_BITS) - 1
# Every long loop of a decode pops a heap, so this is where Ctrl-C gets in: about a hundred times a second.
_POPS_PER_CHECK = 1 << 16
_COUNTS = record(length=np.int64, pops_until_check=np.int64)


class Heap(NamedTuple):
    entries: Array  # They start at index 1, so that entry i has the children 2i and 2i + 1.
    position: Array  # This holds each item's index in `entries`, or 0 if it is absent.
    counts: Array


def new_heap(num_items: int) -> Heap:
    return Heap(np.zeros(num_items + 2, np.int64), np.zeros(num_items + 2, np.int32), np.zeros(1, _COUNTS))


@inline_kernel
def is_empty(heap: Heap) -> bool:
    """Returns whether the heap holds nothing."""
    return heap.counts[0].length == 0


@inline_kernel
def lowest_key(heap: Heap) -> int:
    """Returns the key of the item that `pop` would remove."""
    return heap.entries[1] >> _ITEM_BITS


@inline_kernel
def offer(heap: Heap, item: int, key: int) -> bool:
    """Adds the item, or lowers its key. Returns False, and does nothing, if its key is as low already."""
    entries, position, counts = heap.entries, heap.position, heap.counts[0]
    entry = (key << _ITEM_BITS) | item
    at = signed(position[item])
    if at == 0:
        counts.length += 1
        at = counts.length
    elif entries[at] <= entry:
        return False
    while at > 1 and entries[at >> 1] > entry:
        entries[at] = entries[at >> 1]
        position[entries[at] & _ITEM_MASK] = at
        at >>= 1
    entries[at] = entry
    position[item] = at
    return True


@inline_kernel
def pop(heap: Heap) -> int:
    """Removes the item with the lowest key; the lowest item wins a tie."""
    entries, position, counts = heap.entries, heap.position, heap.counts[0]
    counts.pops_until_check -= 1
    if counts.pops_until_check < 0:
        counts.pops_until_check = _POPS_PER_CHECK
        check_signals()
    item = entries[1] & _ITEM_MASK
    size = counts.length - 1
    entry = entries[size + 1]
    counts.length = size
    at = 1
    while 2 * at <= size:
        # The slot past the end still holds `entry`, so looking at it is harmless.
        child = 2 * at + (entries[2 * at + 1] < entries[2 * at])
        if entries[child] >= entry:
            break
        entries[at] = entries[child]
        position[entries[at] & _ITEM_MASK] = at
        at = child
    entries[at] = entry
    position[entry & _ITEM_MASK] = at
    position[item] = 0
    return item


@inline_kernel
def clear(heap: Heap) -> None:
    """Empties the heap, in time that follows its size and not its room."""
    for at in range(1, heap.counts[0].length + 1):
        heap.position[heap.entries[at] & _ITEM_MASK] = 0
    heap.counts[0].length = 0
