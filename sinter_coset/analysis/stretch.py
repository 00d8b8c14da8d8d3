"""Takes a few rounds out of a long model, with no need for coordinates or for detectors in order of time."""

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import Faults, row_sizes


def short_stretch(faults: Faults, interest: Array) -> Faults:
    """Returns the faults in a stretch of the model about twice as long as it is wide, or all if it is short.

    The stretch is the one with the greatest sum of `interest`, which has a number for each fault.
    """
    whole = faults.whole().detectors
    count, seen = whole.shape[1], row_sizes(whole) > 0
    first = np.append(whole.indices, 0)[whole.indptr[:-1]]
    # Older versions of SciPy search only graphs with 32-bit indices.
    pairs = np.repeat(first, row_sizes(whole)).astype(np.int32), whole.indices.astype(np.int32)
    links = scipy.sparse.csr_array((np.ones(whole.nnz, bool), pairs), (count, count))
    # The detector furthest from any other lies at one end, so distance from it stands for time.
    part = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    level = np.zeros(count, np.int64)
    for _ in range(2):
        order = np.lexsort((-level, part))
        ends = order[np.unique(part[order], return_index=True)[1]]
        level = scipy.sparse.csgraph.dijkstra(links, False, ends, unweighted=True, min_only=True).astype(
            np.int64
        )
    # The levels widen until they span the code.
    widths = np.bincount(level)
    length = 2 * int(np.argmax(widths >= 0.8 * widths.max())) + 4
    if len(widths) < 2 * length:
        return faults
    low = int(
        np.argmax(np.convolve(np.bincount(level[first], interest, len(widths)), np.ones(length), "valid"))
    )
    is_inside = (low <= level) & (level < low + length)
    is_outside = (
        np.bincount(faults.piece_fault, faults.detectors @ (~is_inside).astype(np.int64), len(first)) > 0
    )
    is_kept = seen & ~is_outside
    kept = faults.keep(is_kept[faults.piece_fault])
    piece_fault = (np.cumsum(is_kept) - 1)[kept.piece_fault]
    return Faults(faults.probability[is_kept], piece_fault, kept.detectors[:, is_inside], kept.observables)
