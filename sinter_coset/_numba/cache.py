"""Where compiled kernels are kept between runs: one file each, which appears whole and never changes."""

import contextlib
import hashlib
from pathlib import Path

from sinter_coset._numba.source import HASH_AT_IMPORT, source_hash
from sinter_coset._support.storage import cache_folders, is_writable, replacing


def file_name(module: str, function: str, variant: str) -> str | None:
    """Returns a name that changes with the kernels' source.

    Returns None if that has changed since the package was imported. The code that this process runs may then
    differ from the code on disk, so it must neither load the kernel nor save it.
    """
    if HASH_AT_IMPORT is None or source_hash() != HASH_AT_IMPORT:
        return None
    return f"{function}-{hashlib.sha256(f'{HASH_AT_IMPORT} {module} {variant}'.encode()).hexdigest()[:20]}"


def load(name: str) -> bytes | None:
    """Takes no lock. Damaged machine code could crash the process, so it is left out."""
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            data = (folder / name).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                return data[32:]
        # Folders that can only be read, as in an image, are looked in until one can be written.
        if is_writable(folder):
            break
    return None


def save(path: Path, data: bytes) -> None:
    """Writes the file whole or not at all. Raises OSError if it cannot, as on a full disk."""
    with replacing(path) as partial:
        partial.write_bytes(hashlib.sha256(data).digest() + data)
