"""Functional coverage: counting the points that the twin reports, and choosing stimulus that hits them."""

import collections

import numpy as np

from sinter_coset._numba.jit import Array

INPUT_GAP, BACK_PRESSURE = "the input pauses inside a packet", "an output waits for m_axis_tready"
EPOCH_WRAPS = "an epoch's number comes round again"


def hits_of(found: Array, names: dict[int, str]) -> collections.Counter[str]:
    """`found` has the `points` of some results."""
    return +collections.Counter({name: int(np.count_nonzero(found & bit)) for bit, name in names.items()})


def chosen_for(found: Array, cycles: Array, names: dict[int, str], *, each: int, budget: int) -> list[int]:
    """For every point, the quickest candidates that hit it. Then others in order, up to `budget` cycles."""
    chosen = set()
    for bit in names:
        hitting = np.flatnonzero(found & bit)
        quickest = hitting[np.argsort(cycles[hitting], kind="stable")[:each]]
        # A slow design gets fewer of each, and one at least.
        for some in (quickest, hitting[:each]):
            chosen.update(some[np.cumsum(cycles[some]) <= budget / 16].tolist())
        chosen.update(quickest[:1].tolist())
    return sorted(chosen | set(np.flatnonzero(np.cumsum(cycles) <= budget).tolist()))


def coverage_lines(
    names: list[str],
    reachable: set[str],
    sampled: collections.Counter[str],
    directed: collections.Counter[str],
) -> tuple[list[str], list[str]]:
    """Returns the table, and the points that could have been hit and were not."""
    hit = set(sampled + directed)
    missed, width = [name for name in names if name in reachable - hit], max(map(len, names))
    lines = [f"{'Functional coverage':{width}}   Sampled  Directed"]
    for name in names:
        note = "" if name in hit else "  UNHIT" if name in missed else "  out of reach"
        lines.append(f"{name:{width}}{sampled[name]:10,}{directed[name]:10,}{note}")
    lines.append(f"{len(hit)} of {len(hit | reachable)} reachable points are hit.")
    if len(hit | reachable) < len(names):
        lines.append("Out of reach means that a search on the twin found no way there in this design.")
    return lines, missed
