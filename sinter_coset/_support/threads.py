"""Shares a batch among threads, so that Ctrl-C and errors behave as they do on one."""

import numbers
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sinter_coset._support.checks import check_number

MAX_THREADS = 1024

_Part = TypeVar("_Part")


def in_threads(work: Callable[[slice], _Part], count: int, num_threads: int) -> list[_Part]:
    """Returns the parts in order, or raises the error of the earliest slice that has one."""
    check_number("num_threads", num_threads, numbers.Integral, 1, MAX_THREADS)
    if num_threads == 1 or count < 2:
        return [work(slice(0, count))]
    # Smaller slices would leave a hypergraph's lanes empty, and larger ones would run on long after Ctrl-C.
    size = min(4096, max(count // (16 * num_threads), min(16, -(-count // num_threads))))
    pool = ThreadPoolExecutor(num_threads)
    try:
        return list(
            pool.map(work, (slice(start, min(count, start + size)) for start in range(0, count, size)))
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
