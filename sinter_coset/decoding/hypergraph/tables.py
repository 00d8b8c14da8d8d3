"""A hypergraph as the kernels read it.

Each detector is a *check*. Checks and edges are numbered by basis, and then so that neighbours in the graph
are near each other in memory. Nothing depends on the order in which the model numbers its detectors.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from sinter_coset._numba.jit import Array, record
from sinter_coset._numba.lists import Lists
from sinter_coset.decoding.core.fault_table import FaultTable, usable_detectors
from sinter_coset.graph.edges import Edges, merged_edges, without_empty_pieces
from sinter_coset.model.bases import in_two_bases
from sinter_coset.model.faults import Faults, Sparse, effects_of, number_distinct, row_sizes, rows_of
from sinter_coset.model.pieces import ends_of

# Beliefs are 16-bit integers, on a scale where a typical weight is the first of these whatever the noise.
TYPICAL, HEAVIEST_BELIEF = 128, 500

JOINT = record(partner=np.uint32, weight=np.int16)


class Tanner(NamedTuple):
    """The Tanner graph of the whole model, or of a region of it."""

    edges_at: Lists  # Each check lists its edges.
    checks_of: Lists  # Each edge lists its checks.
    joints: Lists  # Each edge lists its joint faults, as the other edge and the fault's weight.
    check_start: Array  # Basis b has the checks from check_start[b] up to check_start[b + 1].
    edge_start: Array  # The edges are divided likewise. Those that no check sees come after both bases.
    strongest_message: int  # With messages no stronger than this, no belief can overflow.
    ln_two: int  # This is ln 2 as a belief if checks send sum-product messages, and 0 for min-sum.


class Hypergraph(NamedTuple):
    tanner: Tanner
    check_of: Array  # Each detector is one of the checks.
    alone: Array  # This is each edge's weight, as a belief, when no joint fault brings it.
    keys: Array  # Each edge has a random word.
    labels: Array  # These are the edges' true labels, which the fault table may not have.
    is_late: Array  # In a sliding window, these edges are too near the open end to be worth any search.
    is_idle: Array  # These checks are of a basis that flips no observable, and only informs the other.
    beliefs_per_unit: float


def hyperedges_of(faults: Faults) -> tuple[Edges, Array, Array]:
    """Returns the edges in order, each detector's basis, and the detectors in the order of their checks.

    There is only one basis if some edge lies in both.
    """
    faults, basis = in_two_bases(faults, keeps_likely_whole=True)
    faults, count = without_empty_pieces(faults), len(basis)
    size, in_second = row_sizes(faults.detectors), faults.detectors @ basis
    if np.any((in_second > 0) & (in_second < size)):
        basis = np.zeros_like(basis)
    ends = np.full((len(size), 2), count, np.int32)
    ends[size > 0] = ends_of(faults, np.flatnonzero(size))
    kind, first = number_distinct(effects_of(faults))
    detectors = _in_order(faults.detectors[first], basis)
    order = np.argsort(np.append(np.argsort(detectors), count)[ends[first, 0]], kind="stable")
    edges = merged_edges(faults, ends, np.argsort(order)[kind], first[order])
    return edges._replace(wide=faults.detectors[first[order]]), basis, detectors


def _in_order(incidence: Sparse, basis: Array) -> Array:
    """Sorts the detectors by basis, then in reverse Cuthill-McKee order, which keeps sweeps in the cache."""
    nodes = _cuthill_mckee(scipy.sparse.block_array([[None, incidence.T], [incidence, None]], format="csr"))
    return np.lexsort((-np.argsort(nodes[nodes < len(basis)]), basis))


def _cuthill_mckee(graph: Sparse) -> Array:
    """Lists each connected part breadth first. Nodes of lower degree, then of lower number, come first.

    SciPy's own version breaks ties by an unstable sort, so predictions would depend on the processor.
    """
    by_degree = np.argsort(row_sizes(graph), kind="stable")
    graph, root = graph[by_degree][:, by_degree].sorted_indices(), len(by_degree)
    part = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    # An added root leads to the first node of each part, so that one search covers them all.
    targets = np.append(graph.indices, np.unique(part, return_index=True)[1]).astype(np.int32)
    starts = np.append(graph.indptr, len(targets)).astype(np.int32)
    rooted = scipy.sparse.csr_array((np.ones(len(targets)), targets, starts), (root + 1, root + 1))
    nodes = scipy.sparse.csgraph.breadth_first_order(rooted, root, return_predecessors=False)[1:]
    return by_degree[nodes[np.argsort(part[nodes], kind="stable")]]


def build_hypergraph(
    edges: Edges, basis: Array, detectors: Array, table: FaultTable, typical_units: float, is_in_nats: bool
) -> Hypergraph:
    """`typical_units` is a typical weight in the fault table's units."""
    edges_at = usable_detectors(edges).T.tocsr()[detectors]
    checks_of, scale = scipy.sparse.csr_array(edges_at.T), TYPICAL / typical_units
    weight = np.minimum(table.faults["weight"] * scale + 0.5, HEAVIEST_BELIEF).astype(np.int16)
    joints = np.zeros(len(table.shared.items), JOINT)
    joints["partner"], joints["weight"] = table.shared.items["witness"], weight[table.shared.items["fault"]]
    is_treelike = is_in_nats and _loopiness(edges_at, checks_of) < 0.1
    tanner = Tanner(
        rows_of(edges_at),
        rows_of(checks_of),
        Lists(table.shared.start, joints),
        check_start=np.searchsorted(basis[detectors], np.arange(3)),
        edge_start=np.searchsorted(np.append(basis, 2)[edges.ends[:, 0]], np.arange(3)),
        strongest_message=int(
            np.clip(20_000 // (row_sizes(checks_of).max(initial=0) + 2), 1, 2 * HEAVIEST_BELIEF)
        ),
        ln_two=round(np.log(2) * table.units_per_nat * scale) if is_treelike else 0,
    )
    count = len(edges.ends)
    keys, is_late = np.random.PCG64(3).random_raw(count), np.zeros(count, np.bool_)
    flips = np.array([each.any() for each in np.split(table.faults["label"], tanner.edge_start)[1:3]])
    is_idle = ~flips[basis[detectors]] & flips.any()
    return Hypergraph(
        tanner, np.argsort(detectors), weight[:count], keys, edges.label, is_late, is_idle, scale
    )


def _loopiness(edges_at: Sparse, checks_of: Sparse) -> float:
    """Of the pairs of checks that share an edge, returns the share that have a second, in a sample.

    Each such pair is a loop of four in the Tanner graph, round which sum-product would count evidence twice.
    """
    sample = edges_at[:: max(1, edges_at.shape[0] // 200)].astype(np.int32)
    shared = (sample @ checks_of).data
    own = np.count_nonzero(row_sizes(sample) > 1)
    return float((np.count_nonzero(shared > 1) - own) / max(1, len(shared) - sample.shape[0]))
