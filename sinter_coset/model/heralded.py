"""What heralds say of the faults: their probabilities when one fires, and when none does."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import (
    Faults,
    Sparse,
    distinct_rows,
    only_columns,
    parity_matrix,
    row_sizes,
    xor_rows,
)
from sinter_coset.model.heralds import ON_EDGES, find_heralds
from sinter_coset.model.pieces import with_pieces_split

_UNSEEN_SHARE = 1e-4  # Of a heralded fault is left when its herald is silent, so that its edges exist.
_OWN_EDGE = 1e-12  # The probability of the edge that explains a herald. It is too small to count anywhere.


class Heralds(NamedTuple):
    chances: Sparse  # Detectors by faults: each fault's probability, given that the herald has fired.
    is_conditional: bool  # The chances are independent. Otherwise they exclude each other.
    prior: Array  # The chance of what each herald tells of, before it is read.
    misreadings: Sparse  # Each herald's row holds the misreadings that flip it and nothing else.

    def factors(self, incidence: Sparse) -> Sparse:
        """Takes faults by edges. Gives detectors by edges: what a herald multiplies the bias 1 - 2p by."""
        incidence = incidence[: self.chances.shape[1]].astype(np.float64)
        if not self.is_conditional:
            factors = self.chances @ incidence
            factors.data = 1 - 2 * factors.data
            return factors
        # A negative bias has a logarithm too.
        logs = self.chances.astype(np.complex128)
        logs.data = np.log(np.where(logs.data == 0.5, 1e-300, 1 - 2 * logs.data))
        factors = logs @ incidence
        factors.data = np.exp(factors.data)
        return factors.real


def without_heralds(
    faults: Faults, is_conditional: bool, misreadings: Array | None = None, reach: int = ON_EDGES
) -> tuple[Faults, Heralds | None]:
    """Returns the faults of a shot in which no herald fires. They keep their numbers.

    `misreadings` lists the faults whose probabilities each shot brings with it.
    """
    is_herald = find_heralds(faults, reach) if faults.weight is None else np.zeros(0, bool)
    if not is_herald.any():
        return faults, None
    count, p, names = len(faults.probability), faults.probability, np.flatnonzero(is_herald)
    flags = xor_rows(only_columns(faults.detectors, is_herald), faults.piece_fault, count)
    rest = without_detectors(faults, is_herald)
    is_bare = np.bincount(rest.piece_fault, minlength=count) == 0
    is_misreading = is_bare & np.isin(np.arange(count), () if misreadings is None else misreadings)
    # Two detectors that always fire together are one herald, which the first speaks for.
    kind, first = distinct_rows(flags.T.tocsr()[names])
    speaker = np.where(np.bincount(kind)[kind] == 2, names[first[kind]], names)
    speakers, own_edge = np.unique(speaker, return_inverse=True)
    speaking = only_columns(flags, np.isin(np.arange(len(is_herald)), speakers)).T.tocsr()
    marked = only_columns(speaking, ~is_misreading & (p > 0))
    chances = scipy.sparse.csr_array(marked * p)
    herald, fault = chances.tocoo().coords
    total, missed = chances.sum(axis=1), np.zeros(len(is_herald))
    alone = np.bincount(herald, p[fault] * is_bare[fault], len(total))
    most = np.zeros(len(total))
    np.maximum.at(most, herald, p[fault] * ~is_bare[fault])
    is_conditional = is_conditional or _look_conditional(total[speakers], alone[speakers], most[speakers])
    if not is_conditional:
        chances.data /= total[herald]
        # In an erasure the herald fires alone as often as with any one fault. More often is noise in the
        # herald, which then also hides real ones.
        missed = np.minimum(np.where(alone > 0.999 * most, np.maximum(0, alone - most), alone), 0.5)
    unseen = np.maximum(missed, _UNSEEN_SHARE * (1e-3 if is_conditional else np.minimum(total, 1)))
    left = p.copy()
    np.multiply.at(left, fault, unseen[herald])
    own_edges = parity_matrix(own_edge, names, (len(speakers), len(is_herald)))
    no_flips = scipy.sparse.csr_array((len(speakers), faults.observables.shape[1]), dtype=np.uint8)
    silent = rest._replace(
        probability=np.append(left, np.full(len(speakers), _OWN_EDGE)),
        piece_fault=np.append(rest.piece_fault, count + np.arange(len(speakers))),
        detectors=scipy.sparse.vstack([rest.detectors, own_edges], format="csr"),
        observables=scipy.sparse.vstack([rest.observables, no_flips], format="csr"),
    )
    prior = np.clip(np.where(alone > 0, alone, 0.5) if is_conditional else total, 1e-12, 1 - 1e-12)
    return silent, Heralds(chances, is_conditional, prior, only_columns(speaking, is_misreading))


def _look_conditional(total: Array, alone: Array, most: Array) -> bool:
    """Returns whether most heralds' faults can only be meant as given that the herald has fired.

    Takes each herald's summed probability, that of its firing alone, and that of its likeliest other fault.
    An erasure's cases exclude each other, so they sum to 1 at most, and it is as often harmless as not.
    """
    is_past_certain = (total > 1.001) & (most > 2 * alone)
    outweighs_its_herald = (total - alone >= 0.2) & (10 * alone > 0) & (10 * alone < most)
    return bool(np.mean(is_past_certain | outweighs_its_herald) > 0.5)


def without_detectors(faults: Faults, is_herald: Array) -> Faults:
    """A fault whose herald shared a piece may have been cut through an edge, so it is split afresh."""
    owner, detectors = faults.piece_fault, only_columns(faults.detectors, ~is_herald)
    is_fused = (row_sizes(detectors) > 0) & (row_sizes(detectors) < row_sizes(faults.detectors))
    is_loose = (np.bincount(owner, is_fused) > 0)[owner]
    home = np.where(is_loose, np.searchsorted(owner, owner), np.arange(len(owner)))
    rest = faults._replace(
        detectors=xor_rows(detectors, home, len(home)),
        observables=xor_rows(faults.observables, home, len(home)),
    )
    is_left = row_sizes(rest.detectors) + row_sizes(rest.observables) > 0
    rest = rest.keep(is_left)
    return with_pieces_split(rest, is_loose[is_left]) if is_loose.any() else rest
