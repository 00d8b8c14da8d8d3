"""A clock that stands still while kernels compile or load, so that no budget or statistic pays for them."""

import contextlib
import threading
import time
from collections.abc import Iterator

_stopped = threading.local()


def working_seconds() -> float:
    """Like `time.monotonic`, for one thread."""
    return time.monotonic() - getattr(_stopped, "seconds", 0.0)


@contextlib.contextmanager
def clock_stopped() -> Iterator[None]:
    start = working_seconds()
    try:
        yield
    finally:
        _stopped.seconds = time.monotonic() - start
