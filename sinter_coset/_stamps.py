"""Notes the state of the package's files when it was imported, so that the cache can notice an upgrade."""

import contextlib
from pathlib import Path


def stamp_of(path: Path) -> tuple[int, int, int] | None:
    """Returns numbers that change when the file is rewritten or replaced, or None if it is gone."""
    with contextlib.suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns, status.st_ino
    return None


STAMPS_AT_IMPORT = {path: stamp_of(path) for path in Path(__file__).parent.rglob("*.py")}
