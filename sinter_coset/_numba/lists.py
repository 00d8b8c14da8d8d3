"""Lists in fixed arrays, since kernels cannot allocate."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, inline_kernel, view_kernel

NONE = -1


class OutOfRoom(Exception):
    """A list is full. The caller makes it longer and starts again."""


class Lists(NamedTuple):
    """List i is items[start[i]:start[i + 1]]."""

    start: Array
    items: Array


@view_kernel
def list_of(lists: Lists, index: int) -> Array:
    """Returns one of the lists, as a view."""
    return lists.items[lists.start[np.uint64(index)] : lists.start[np.uint64(index + 1)]]


@view_kernel
def items(listed: Array) -> Array:
    """Returns a list's items. A list is an array that holds its length at index 0, and then its items."""
    return listed[1 : listed[0] + 1]


@inline_kernel
def append(listed: Array, item: int) -> None:
    """Adds an item to a list, or raises OutOfRoom if the list is full."""
    listed[0] += 1
    if listed[0] == len(listed):
        raise OutOfRoom
    listed[listed[0]] = item


@inline_kernel
def length(listed: Array) -> int:
    """Returns how many items a list holds."""
    return listed[0]


@inline_kernel
def empty(listed: Array) -> None:
    """Takes every item out of a list."""
    listed[0] = 0


@inline_kernel
def shorten(listed: Array, count: int) -> None:
    """Sets a list's length. The items past it stay in place until others are appended."""
    listed[0] = count
