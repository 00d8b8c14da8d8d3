"""Where compiled kernels are kept between runs."""

import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock
import numba

_PACKAGE = Path(__file__).parents[1]
_LOCK_TIMEOUT_SECONDS = 180


@functools.cache
def cache_directory(subpackage: str) -> Path | None:
    """Returns a writable folder for one subpackage's kernels, or None if the machine has none."""
    for root in _cache_roots():
        directory = root / f"{subpackage}-{_fingerprint(subpackage)}"
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            continue
        return directory
    return None


@contextlib.contextmanager
def guarded(directory: Path | None, name: str) -> Iterator[Path | None]:
    """Gives one entry point's folder, emptied if its files are not as they were left.

    Damaged machine code could crash the process, so it must be caught before numba loads it.
    """
    if directory is None:
        yield None
        return
    folder, seal = directory / name, directory / f"{name}.sha256"
    with contextlib.ExitStack() as stack:
        # Workers that start together wait for the first and load its result.
        with contextlib.suppress(OSError, NotImplementedError):
            stack.enter_context(filelock.FileLock(directory / "lock", timeout=_LOCK_TIMEOUT_SECONDS))
        try:
            is_whole = seal.read_bytes() == _digest(folder)
        except OSError:
            is_whole = False
        if not is_whole:
            shutil.rmtree(folder, ignore_errors=True)
        yield folder
        with contextlib.suppress(OSError):
            seal.write_bytes(_digest(folder))


def _digest(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.nb[ic]")):
        digest.update(path.read_bytes())
    return digest.hexdigest().encode()


def _fingerprint(subpackage: str) -> str:
    # numba watches only the file of an entry point, not those of the kernels that it calls.
    digest = hashlib.sha256(f"{numba.__version__} {os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    for pattern in ("_numba/*.py", "graph/*.py", f"{subpackage}/**/*.py"):
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "sinter-coset"
    home = os.path.expanduser("~")
    if os.path.isabs(home):
        yield Path(home) / ".cache" / "sinter-coset"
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
