"""Expands patterns such as `*.stim`, which the shells of Windows pass on as they are."""

import glob
import os
from collections.abc import Iterable


def expanded(names: Iterable[str | os.PathLike[str]]) -> list[str]:
    """A file that exists is never taken for a pattern. A pattern that matches nothing stays as it is."""
    paths = []
    for name in (os.fspath(each) for each in names):
        # Brackets are common in the names of codes, as in [[72,12,6]], so only * and ? are special.
        matches = [] if os.path.lexists(name) else sorted(glob.glob(name.replace("[", "[[]")))
        paths += matches or [name]
    return paths
