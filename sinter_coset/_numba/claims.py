"""Lets processes that start together compile a kernel once, with no lock that one of them could keep.

A claim is a file that its holder rewrites several times a second. One that stands still is taken over,
whether its holder is dead, suspended or on another host. Two holders at once only repeat the work.
"""

import contextlib
import os
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

_BEAT_SECONDS, _STALE_SECONDS = 0.25, 4


@contextlib.contextmanager
def claimed(path: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Takes the claim, or else waits until its holder has finished.

    A process waits for one holder only. If that one could save nothing, the others then compile side by side.
    """
    if not _take_or_wait(path, on_wait):
        yield
        return
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_BEAT_SECONDS):
            with contextlib.suppress(OSError):
                path.write_text(secrets.token_hex(8))

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        done.set()
        heart.join()
        with contextlib.suppress(OSError):
            path.unlink()


def _take_or_wait(path: Path, on_wait: Callable[[], None]) -> bool:
    """Returns whether this process now holds the claim."""
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o666))
        return True
    except FileExistsError:
        on_wait()
    except OSError:
        return False
    last_beat, since = None, time.monotonic()
    # Hosts' clocks differ, so only this process's own is read.
    while time.monotonic() - since < _STALE_SECONDS:
        try:
            beat = path.read_bytes()
        except OSError:
            return False
        if beat != last_beat:
            last_beat, since = beat, time.monotonic()
        time.sleep(0.02)
    # Of several that wait, this makes the first to give up the new holder.
    with contextlib.suppress(OSError):
        path.write_text(secrets.token_hex(8))
    return True
