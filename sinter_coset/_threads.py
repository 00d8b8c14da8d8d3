"""Shares a batch among threads, so that Ctrl-C and errors behave as they do on one."""

import numbers
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from sinter_coset._checks import check_number

MAX_THREADS = 1024
_SECONDS = 0.02  # A slice takes about this long. Longer ones would end unevenly, and run on after Ctrl-C.
_Part = TypeVar("_Part")


def in_threads(work: Callable[[slice], _Part], count: int, num_threads: int) -> list[_Part]:
    """Returns the parts in order, or raises the error of the earliest slice that has one."""
    check_number("num_threads", num_threads, numbers.Integral, 1, MAX_THREADS)
    if num_threads == 1 or count < 2:
        return [work(slice(0, count))]
    parts: dict[int, _Part] = {}
    errors: dict[int, Exception] = {}
    lock, taken = threading.Lock(), 0

    def take_slices() -> None:
        nonlocal taken
        size = 16  # Fewer would leave a hypergraph's lanes empty.
        while not errors:
            with lock:
                start, taken = taken, taken + min(size, max(1, -(-(count - taken) // num_threads)))
                some, before = slice(start, taken), time.monotonic()
            if start >= count:
                return
            try:
                parts[start] = work(some)
            except Exception as error:
                errors[start] = error
            size *= 4 if time.monotonic() - before < _SECONDS / 4 else 1

    helpers = [threading.Thread(target=take_slices, daemon=True) for _ in range(min(num_threads, count) - 1)]
    try:
        for helper in helpers:
            helper.start()
        take_slices()  # Signals reach only the main thread, so it works too.
        for helper in helpers:
            helper.join()
    finally:
        with lock:
            taken = count
    if errors:
        raise errors[min(errors)]
    return [parts[start] for start in sorted(parts)]
