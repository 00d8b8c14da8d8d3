"""The code's distance, and the limits on reweighting that keep it.

With t = (d - 1) // 2, any t faults are corrected if t edges are always shorter than d - t others. So the
lengths are held within a band. That costs errors, and the more so the narrower the band is.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.graph.edges import Edges
from sinter_coset.hardware.image.pairs import Implications

_MOST_STARTS = 256  # The search for a loop starts from at most about this many detectors.
# Over this range of the typical weight in nats, which is from p=0.003 to p=0.0022, the band takes hold.
_ONSET = 4.8, 5.0
_NARROWEST = 4 / 3  # This is the band of d=7. A narrower one would leave the edges hardly weighted at all.
_SHORTEST_SHARE = 0.87  # The band starts at this share of a typical length.
# An edge that is far likelier or rarer than the rest must stay so. The band moves it at most this many nats.
_MOST_ADDED, _MOST_REMOVED = 1.0, 3.0


class Band(NamedTuple):
    width: float  # The longest edge stays under this many times the shortest.
    hold: float  # Weights move this share of the way into the band.


def distances(edges: Edges, may_start: Array) -> list[int]:
    """Returns the fewest edges in a logical loop of each observable. `may_start` marks where to look."""
    (near, far), label = edges.ends[edges.usable].T, edges.label[edges.usable]
    size, found = edges.num_detectors + 1, []
    for bit in range(edges.num_observables):
        flips = (label >> np.uint64(bit) & np.uint64(1)).astype(np.int64)
        starts = np.unique(near[(flips == 1) & may_start[edges.usable]])
        starts = starts[:: 1 + len(starts) // _MOST_STARTS]
        # Such a loop leads from a vertex to its copy in a double cover of the graph.
        ends = (
            np.concatenate([near, near + size]),
            np.concatenate([far + size * flips, far + size * (1 - flips)]),
        )
        cover = scipy.sparse.csr_array((np.ones(len(ends[0])), np.array(ends, np.int32)), (2 * size,) * 2)
        shortest = np.inf
        for start in starts:
            paths = scipy.sparse.csgraph.dijkstra(cover, False, start, unweighted=True, limit=shortest)
            shortest = min(shortest, paths[start + size])
        found += [int(shortest)] if shortest < np.inf else []
    return found


def band_for(edges: Edges, implied: Implications, code_distances: list[int]) -> Band:
    """Returns the band for a code. Below d=5 there is none, since `softened` already keeps the distance."""
    distance = min(code_distances, default=0)
    faults = (distance - 1) // 2
    if faults < 2 or not len(implied.edge) or (distance - faults) / faults < _NARROWEST:
        return Band(math.inf, 0)
    return Band((distance - faults) / faults, float(np.interp(edges.typical_weight, _ONSET, (0, 1))))


def banded(implied: Implications, edges: Edges, band: Band, steps: float, per_nat: float) -> Implications:
    """Returns the weights moved into the band. A typical edge is `steps` long."""
    if not band.hold:
        return implied
    shortest = math.floor(_SHORTEST_SHARE * steps)
    longest = math.ceil(shortest * band.width - 1e-9) - 1
    # A quarter of a step keeps both limits clear of rounding.
    least = np.minimum((shortest + 0.25) / per_nat, edges.weight + _MOST_ADDED)
    most = np.maximum((longest + 0.25) / per_nat, edges.weight - _MOST_REMOVED)

    def held(weight: Array, edge: Array | slice) -> Array:
        weight = np.minimum(weight, 700)
        return weight + band.hold * (np.clip(weight, least[edge], most[edge]) - weight)  # type: ignore[no-any-return]

    return implied._replace(alone=held(implied.alone, slice(None)), weight=held(implied.weight, implied.edge))
