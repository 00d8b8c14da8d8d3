"""How many workers this process should start."""

import os
import sys

_WINDOWS_LIMIT = 61  # Windows cannot wait on more worker processes than this.


def usable_cores() -> int:
    """Counts the cores that this process may run on. On a shared node they are fewer than the machine's."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(count, _WINDOWS_LIMIT) if sys.platform == "win32" else count
