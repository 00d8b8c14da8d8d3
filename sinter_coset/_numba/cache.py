"""Where compiled kernels are kept between runs: one file each, which appears whole and never changes."""

import contextlib
import functools
import hashlib
import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sinter_coset._stamps import STAMPS_AT_IMPORT, stamp_of

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *from (sinter_coset[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def file_name(module: str, function: str, variant: str) -> str | None:
    """Returns a name that changes with the source of the module, and of all that it imports.

    Returns None if one of those files has changed since the package was imported. The code that this
    process runs may then differ from the code on disk, so it must neither load the kernel nor save it.
    """
    digest, waiting, seen = hashlib.sha256(variant.encode()), [module], {module}
    while waiting:
        path = _ROOT / f"{waiting.pop().replace('.', '/')}.py"
        source, imported = _source_of(path)
        if stamp_of(path) != STAMPS_AT_IMPORT.get(path):
            return None
        digest.update(source)
        waiting += sorted(imported - seen)
        seen |= imported
    return f"{function}-{digest.hexdigest()[:20]}"


def load(name: str) -> bytes | None:
    """Takes no lock. Damaged machine code could crash the process, so it is left out."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            data = (folder / name).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                return data[32:]
        # Folders that can only be read, as in an image, are looked in until one can be written.
        if _is_writable(folder):
            break
    return None


def save(path: Path, data: bytes) -> None:
    """Writes the file whole or not at all. Raises OSError if it cannot, as on a full disk."""
    partial = path.with_suffix(f".{secrets.token_hex(8)}")
    try:
        partial.write_bytes(hashlib.sha256(data).digest() + data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def writable_folder() -> Path | None:
    return next(filter(_is_writable, _folders()), None)


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


@functools.cache
def _source_of(path: Path) -> tuple[bytes, frozenset[str]]:
    """Returns the file's bytes, and the modules of ours that it imports."""
    source, imported = path.read_bytes() if path.is_file() else b"", set()
    for origin, names in _IMPORT.findall(source.decode()):
        is_package = (_ROOT / origin.replace(".", "/")).is_dir()
        imported |= {f"{origin}.{name}" for name in re.findall(r"\w+", names)} if is_package else {origin}
    return source, frozenset(imported)


def _folders() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]).absolute() / "sinter-coset"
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
