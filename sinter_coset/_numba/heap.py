"""A binary min-heap that holds each item at most once, so its memory is fixed."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, inline_kernel, signed

# An entry is key << 23 | item: room for four search states on each of a million detectors.
_ITEM_BITS = 23
_ITEM_MASK = (1 << _ITEM_BITS) - 1
# Every long loop of a decode pops a heap, so this is where Ctrl-C gets in: about a hundred times a second.
_POPS_PER_CHECK = 1 << 16


class Heap(NamedTuple):
    entries: Array  # From index 1; index 0 holds the size.
    position: Array  # Of each item in `entries`, or 0. The last counts down to a check for signals.


def new_heap(num_items: int) -> Heap:
    return Heap(np.zeros(num_items + 2, np.int64), np.zeros(num_items + 2, np.int32))


@inline_kernel
def is_empty(heap: Heap) -> bool:
    return heap.entries[0] == 0


@inline_kernel
def lowest_key(heap: Heap) -> int:
    return heap.entries[1] >> _ITEM_BITS


@inline_kernel
def offer(heap: Heap, item: int, key: int) -> bool:
    """Adds the item, or lowers its key. Returns False, and does nothing, if its key is as low already."""
    entries, position = heap
    entry = (key << _ITEM_BITS) | item
    at = signed(position[item])
    if at == 0:
        entries[0] += 1
        at = entries[0]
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
    entries, position = heap
    position[-1] -= 1
    if position[-1] < 0:
        position[-1] = _POPS_PER_CHECK
        check_signals()
    item = entries[1] & _ITEM_MASK
    size = entries[0] - 1
    entry = entries[size + 1]
    entries[0] = size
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
    for at in range(1, heap.entries[0] + 1):
        heap.position[heap.entries[at] & _ITEM_MASK] = 0
    heap.entries[0] = 0
