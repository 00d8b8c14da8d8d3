"""The folders that we keep things in, files that appear whole, and locks between processes."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock
import platformdirs

_PATIENCE = 120  # Seconds. A holder that takes longer is probably suspended.


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write, which takes the place of this one only if the block succeeds."""
    # A temporary file of its own would be readable only by its owner.
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
        yield Path(folder, "file")
        os.replace(Path(folder, "file"), path)


@contextlib.contextmanager
def locked(
    name: str, on_wait: Callable[[], object] = lambda: None
) -> Iterator[tuple[bool, Callable[[], None]]]:
    """Keeps our other processes out, where the file system has locks.

    Gives whether it had to wait, and a function that lets go early.
    """
    has_waited = False
    with contextlib.ExitStack() as stack:
        if folder := writable_folder():
            lock = filelock.FileLock(folder / "locks" / name)
            with contextlib.suppress(OSError, NotImplementedError):
                try:
                    stack.enter_context(lock.acquire(timeout=0))
                except filelock.Timeout:
                    has_waited = True
                    on_wait()
                    stack.enter_context(lock.acquire(timeout=_PATIENCE))
        yield has_waited, stack.close


def writable_folder() -> Path | None:
    return next(filter(is_writable, cache_folders()), None)


def is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


def cache_folders() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]).absolute() / "sinter-coset"
    if (usual := platformdirs.user_cache_path("sinter-coset", appauthor=False)).is_absolute():
        yield usual
    if hasattr(os, "getuid"):
        try:
            private = Path(tempfile.gettempdir()) / f"sinter-coset-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        # The cache holds code, so a folder that someone else can write to will not do.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield private
