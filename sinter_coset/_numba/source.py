"""A hash of the source that kernels are made from, so that the cache can notice an upgrade."""

import hashlib
import importlib.resources
from importlib.resources.abc import Traversable

_WITHOUT_KERNELS = "__pycache__", "analysis", "cli", "cluster", "estimation", "plugin", "rtl", "signoff"


def source_hash() -> str | None:
    """It reads a package in a zip file too. Returns None if no source can be read, as in a frozen program."""
    try:
        files = _files_in(importlib.resources.files("sinter_coset"))
        return hashlib.sha256(b"".join(each.read_bytes() for each in files)).hexdigest() if files else None
    except OSError:
        return None


def _files_in(folder: Traversable) -> list[Traversable]:
    found = []
    for each in sorted(folder.iterdir(), key=lambda each: each.name):
        if each.name.endswith((".py", ".pyc")):
            found.append(each)
        elif each.name not in _WITHOUT_KERNELS and each.is_dir():
            found += _files_in(each)
    return found


HASH_AT_IMPORT = source_hash()
