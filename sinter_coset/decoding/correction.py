"""Expands a region's winning pairing into edges of the detector graph."""

from sinter_coset._numba.bits import keyed_hash
from sinter_coset._numba.jit import Array, Bits, Record, kernel
from sinter_coset.decoding.clustering.shot import BOUNDARY, Shot
from sinter_coset.decoding.ensemble.forests import Forest, priority_forest
from sinter_coset.decoding.ensemble.region import Region
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import LABELS_PER_VERTEX, NONE, Search, settle_next, start_search


@kernel
def flip_pairing(
    graph: DecodingGraph,
    shot: Shot,
    search: Search,
    region: Region,
    forest: Forest,
    pairs: Array,
    seed: Bits,
    flipped: Array,
) -> None:
    for vertex in range(1, region.counts[0].vertices):
        pair = pairs[vertex]
        if pair.mate > vertex:
            continue
        if pair.link >= 0:
            _flip_link(graph, shot, search, region.links[pair.link], flipped)
            continue
        priority_forest(region, forest, shot.heap, keyed_hash(seed, -1 - pair.link))
        # Marking both ends' ways to the root leaves only the path between them changed.
        for end in (vertex, pair.mate + 0):
            while end != NONE:
                forest.nodes[end].odd ^= True
                end = forest.nodes[end].parent
        for index in range(1, region.counts[0].vertices):
            node = forest.nodes[index]
            if node.parent != NONE and not node.odd:
                _flip_link(graph, shot, search, region.links[region.halves[node.via].link], flipped)


@kernel
def _flip_link(graph: DecodingGraph, shot: Shot, search: Search, link: Record, flipped: Array) -> None:
    source = shot.events[link.source].detector
    if link.target == BOUNDARY:
        step = source * LABELS_PER_VERTEX
        while graph.table.exits[step].label != link.label:
            step += 1
        while step != NONE:
            flipped[graph.table.exits[step].edge] ^= True
            step = graph.table.exits[step].next
        return
    # The search that found the link finds it again.
    start_search(search, source)
    target, step = shot.events[link.target].detector, settle_next(graph.adjacency, search)
    while step // LABELS_PER_VERTEX != target or search.states[step].label != link.label:
        step = settle_next(graph.adjacency, search)
    while search.states[step].previous != NONE:
        flipped[search.states[step].edge] ^= True
        step = search.states[step].previous
