"""The tables for reweighting. When both ends of an edge fire, the edges that share a fault with it shorten.

Those ends are *witnesses*, and the edge is a *pair*. A stream's tables are for one layer, and say how many
layers away each neighbour is. A whole shot is a single layer.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, record
from sinter_coset.decoding.core.fault_table import LEAST_SHARE_ALONE, MAX_PAIRS, distinct_faults
from sinter_coset.graph.edges import Edges, weight_of
from sinter_coset.hardware.image.banks import rank_in_bank
from sinter_coset.hardware.image.limits import MAX_DEGREE, MAX_PAIR_ROWS
from sinter_coset.model.faults import row_sizes
from sinter_coset.model.limits import check_limit

NO_WITNESS = -1
_SEEN_AS_PAIRS = 0.9  # The share of joint faults whose pair shows, and is not cancelled by another fault.

# The least share of its weight that a pair leaves an edge, by the typical weight in nats. At low noise,
# a few shortened edges must not undercut the faults that fired. At high noise it pays to allow that.
_LEAST_SHARE_LEFT = (5.1, 6.5), (0.4, 0.78)

# A link with no rows is unused.
LINK = record(witness=np.int32, layer=np.int32, first_row=np.int32, rows=np.int32)
LANE = record(vertex=np.int32, layer=np.int32, weight=np.int16)  # A weight of 0 writes nothing.


class Implications(NamedTuple):
    """Weights are in nats."""

    alone: Array  # Each edge has this weight while no pair points to it.
    pair: Array  # There is a row for each pair and decoded edge that share a fault.
    edge: Array
    weight: Array


class HalfEdges(NamedTuple):
    """What the pairs write. Both halves of an edge must be here, so that its two ends agree on its length."""

    pair: Array
    slot: Array
    lanes: Array


class Pairs(NamedTuple):
    witness_of: Array  # Each detector has its witness's number here.
    links: Array  # Each witness has a row of the pairs that it completes.
    lanes: Array  # A row has a lane for each slot. In one cycle, each lane shortens that slot of some vertex.
    num_heralds: int = 0  # The last witnesses are heralds. Each has one link, which leads to itself.


def no_pairs() -> Pairs:
    return Pairs(np.zeros(0, np.int32), np.zeros((0, 1), LINK), np.zeros((0, 1), LANE))


def implications_of(edges: Edges, part: Array, is_decoded: Array, occurring: Array) -> Implications:
    """`part` numbers each detector's connected part. A pair speaks only for the parts that it is not in.

    `occurring` is how often each edge occurs. A pair that is often erased says less of other edges.
    """
    incidence, probability = distinct_faults(edges)
    check_limit("pairs of edges that share a fault", int(np.sum(row_sizes(incidence) ** 2.0)), MAX_PAIRS)
    together = (
        (incidence.T @ scipy.sparse.diags_array(probability, dtype=float) @ incidence)
        .tocsr()
        .sorted_indices()
    )
    pair, edge = together.tocoo().coords
    first, second = edges.ends.T
    kept = (second[pair] < edges.num_detectors) & is_decoded[first[edge]]
    kept &= part[first[pair]] != part[first[edge]]
    pair, edge, both, chance = pair[kept], edge[kept], together.data[kept], edges.probability
    alone = chance - _SEEN_AS_PAIRS * np.bincount(edge, both, len(chance))
    alone = weight_of(np.maximum(alone, LEAST_SHARE_ALONE * chance))
    return Implications(alone, pair, edge, weight_of(np.minimum(chance[edge] + both / occurring[pair], 0.5)))


def softened(implied: Implications, edges: Edges) -> Implications:
    least = np.interp(edges.typical_weight, *_LEAST_SHARE_LEFT) * implied.alone[implied.edge]
    return implied._replace(weight=np.maximum(implied.weight, least))


def pair_tables(
    witness_of: Array, owner: Array, links: Array, link_pair: Array, halves: HalfEdges, degree: int
) -> Pairs:
    """`links` has a row for each `owner`, which is a witness, and `link_pair` says which pair that is."""
    row = rank_in_bank(halves.pair.astype(np.int64) * degree + halves.slot)
    rows = np.zeros(1 + max(link_pair.max(initial=0), halves.pair.max(initial=0)), np.int64)
    np.maximum.at(rows, halves.pair, row + 1)
    first_row = np.cumsum(rows) - rows
    check_limit("rows in the table of pairs, for the hardware", int(rows.sum()), MAX_PAIR_ROWS)
    lanes = np.zeros((max(2, rows.sum()), degree), LANE)
    lanes[first_row[halves.pair] + row, halves.slot] = halves.lanes

    links["first_row"], links["rows"], place = first_row[link_pair], rows[link_pair], rank_in_bank(owner)
    check_limit("pairs at one detector, for the hardware", int(place.max(initial=0)) + 1, MAX_DEGREE)
    table = np.zeros((max(1, witness_of.max(initial=0) + 1), place.max(initial=0) + 1), LINK)
    table[owner, place] = links
    return Pairs(witness_of.astype(np.int32), table, lanes)


def with_heralds(pairs: Pairs, halves: HalfEdges) -> Pairs:
    """Adds a witness for each herald, which needs no other to fire. `halves.pair` numbers them from 0."""
    number = np.arange(halves.pair.max(initial=-1) + 1)
    if not len(number):
        return pairs
    own = np.zeros(len(number), LINK)
    own["witness"] = len(pairs.links) + number
    added = pair_tables(number, number, own, number, halves, pairs.lanes.shape[1])
    links = np.zeros((len(number), pairs.links.shape[1]), LINK)
    links[:, :1] = added.links
    links["first_row"][:, 0] += len(pairs.lanes)
    lanes = np.concatenate([pairs.lanes, added.lanes])
    check_limit("rows in the table of pairs, for the hardware", len(lanes), MAX_PAIR_ROWS)
    return Pairs(pairs.witness_of, np.concatenate([pairs.links, links]), lanes, len(number))


def halves_of(
    pair: Array,
    edge: Array,
    weight: Array,
    slot_edge: Array,
    ahead: Array | None = None,
    slot_layers: Any = None,
) -> HalfEdges:
    """Takes rows of a pair, an edge and the weight that it gets. `slot_edge` is vertices by slots.

    In a stream, an edge lies `ahead` layers past the newest, and `slot_layers` leads to each slot's far end.
    """
    vertex, slot = np.nonzero(slot_edge >= 0)
    shape = 1 + max(edge.max(initial=0), slot_edge.max(initial=0)), len(vertex)
    halves = scipy.sparse.csr_array(
        (np.ones(len(vertex), np.uint8), (slot_edge[vertex, slot], np.arange(len(vertex)))), shape=shape
    )
    index, half = halves[edge].tocoo().coords
    lanes = np.zeros(len(index), LANE)
    lanes["vertex"], lanes["weight"] = vertex[half], weight[index]
    if ahead is not None:
        lanes["layer"] = ahead[index] - np.maximum(0, slot_layers[vertex[half], slot[half]])
    return HalfEdges(pair[index], slot[half], lanes)
