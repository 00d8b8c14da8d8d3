"""What an engine is told when its model is a window, whose last rounds have been cut off."""

from typing import NamedTuple


class OpenEnd(NamedTuple):
    """The cut makes short logical loops. They do not touch what is committed, so they get no time."""

    horizon: int  # They lie past this detector.
    girth: int  # These two are the whole graph's.
    least_loop: int
