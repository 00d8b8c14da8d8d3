"""The edges that logical loops can use, and the ways in which a shot can bear on each.

An edge's *price* is what flipping it adds to the weight of the shot's faults. It is negative if one of them
has the edge, and low if one of them would make a joint fault with it.
"""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.model.bases import in_two_bases
from sinter_coset.model.faults import Sparse, effects_of, number_distinct, row_hashes, row_sizes
from sinter_coset.model.pieces import components
from sinter_coset.sampling.noise import Noise

_LEAST_PRICE, _TIE_BREAK = 0.1, 1e-5
_MOST_JOINT_ODDS, _MOST_JOINT_SHARE = 1.2, 0.2


class Options(NamedTuple):
    """Each option is an edge, a fault that sets its price or NONE, and that price. They go by edge."""

    checks: Sparse  # Of each edge.
    labels: Array
    edge: Array
    fault: Array
    price: Array
    share: Array  # Its part in the Bhattacharyya bound: its fault's rate times exp(-price / 2).
    is_mostly_joint: bool  # As under Y-biased noise. Both bases may then fail at once, on no loop of one.

    @property
    def odds(self) -> Array:
        return np.bincount(self.edge, self.share)

    def chosen(self, edges: Array, random: np.random.Generator) -> Array:
        """An option for each of these edges, by share."""
        last = np.cumsum(np.bincount(self.edge)) - 1
        running = np.cumsum(self.share / self.odds[self.edge])
        return np.minimum(np.searchsorted(running, edges + 1 - random.random(edges.shape)), last[edges])


def options_of(noise: Noise, rates: Array) -> Options:
    pieces, random = in_two_bases(noise.as_faults())[0], np.random.default_rng(7)
    fault, (kind, first) = pieces.piece_fault, number_distinct(effects_of(pieces))
    is_joint = np.bincount(fault)[fault] == 2
    partner = np.bincount(fault, kind).astype(np.int64)[fault] - kind
    alone, fault_of = np.bincount(kind, rates[fault] * ~is_joint), np.zeros(len(first), np.int64)
    fault_of[kind[~is_joint]] = fault[~is_joint]

    def priced(odds: Array) -> Array:
        return np.maximum(_LEAST_PRICE, -np.log(odds)) + _TIE_BREAK * random.random(len(odds))

    usual = priced(alone)
    price = np.where(is_joint, priced(rates[fault] / alone[partner]), usual[kind])
    is_cheaper = is_joint & (price < usual[kind])
    kinds = np.concatenate([kind, kind[is_cheaper], np.arange(len(first))])
    faults = np.concatenate([fault, fault_of[partner[is_cheaper]], np.full(len(first), NONE)])
    prices = np.concatenate([-price, price[is_cheaper], usual])

    labels = row_hashes(pieces.observables[first], random.bit_generator.random_raw(noise.num_observables))
    kept, checks = _in_labelled_parts(pieces.detectors[first], labels)
    edge_of = np.full(len(first), NONE)
    edge_of[kept] = np.arange(len(kept))
    order = np.argsort(edge_of[kinds], kind="stable")[np.count_nonzero(edge_of[kinds] == NONE) :]
    columns = edge_of[kinds], faults, prices, np.append(rates, 1)[faults] * np.exp(-prices / 2)
    outweighing = rates[fault] @ (is_joint & (rates[fault] > _MOST_JOINT_ODDS * alone[partner]))
    is_mostly_joint = bool(outweighing > _MOST_JOINT_SHARE * rates.sum())
    return Options._make([checks, labels[kept], *(each[order] for each in columns), is_mostly_joint])


def _in_labelled_parts(detectors: Sparse, labels: Array) -> tuple[Array, Sparse]:
    """The edges of the connected parts that flip an observable, by first detector, and their checks."""
    seen = np.flatnonzero(row_sizes(detectors))
    detectors = detectors[seen]
    lowest, (edge, detector) = detectors.indices[detectors.indptr[:-1]], detectors.tocoo().coords
    part = components(detectors.shape[1], np.column_stack([lowest[edge], detector]))
    is_live = np.isin(part, part[lowest[labels[seen] != 0]])
    kept = np.flatnonzero(is_live[lowest])
    kept = kept[np.argsort(lowest[kept], kind="stable")]
    return seen[kept], detectors[kept][:, np.flatnonzero(is_live)].sorted_indices()
