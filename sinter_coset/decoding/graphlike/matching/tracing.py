"""Expands the links of a shot's correction into edges of the detector graph."""

from sinter_coset._numba.jit import Array, Bits, Record, inline_kernel, kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.core.answers import Corrections, add_edge
from sinter_coset.decoding.graphlike.matching.neighbours import look_by_hubs
from sinter_coset.decoding.graphlike.matching.shot import BOUNDARY, BY_HUBS, BY_MEETING, BY_SEARCH, Shot
from sinter_coset.graph.decoding_graph import DecodingGraph
from sinter_coset.graph.search import FAR, LABELS_PER_VERTEX, UNREACHED, settle_next, start_search, units_of
from sinter_coset.graph.table import label_at


@kernel
def trace_merges(graph: DecodingGraph, shot: Shot, corrections: Corrections) -> None:
    """Adds to the correction the edges of every link that merged two clusters or grounded one."""
    for index in range(shot.counts[0].events):
        link = shot.merges[index]
        if link.target == BOUNDARY:
            _trace_exit(graph.table.exits, shot.events[link.source].detector, link, corrections)
        elif link.target == NONE:
            continue
        elif link.way == BY_HUBS:
            _trace_by_hubs(graph, shot, link, corrections)
        elif link.way <= BY_SEARCH:
            _trace_by_search(graph, shot, link, corrections)
        else:
            _trace_entry(graph, shot.events[link.source].detector, link.way, corrections)


@inline_kernel
def _trace_exit(exits: Array, detector: int, link: Record, corrections: Corrections) -> None:
    """Adds the edges of the detector's path to the boundary that has the link's label."""
    step = detector * LABELS_PER_VERTEX
    while exits[step].label != link.label:
        step += 1
    while step != NONE:
        add_edge(corrections, exits[step].edge)
        step = exits[step].next


@inline_kernel
def _trace_entry(graph: DecodingGraph, owner: int, entry: int, corrections: Corrections) -> None:
    """Adds the edges of the lightest path from a row's owner to one of its entries."""
    while entry != NONE:
        step = graph.table.steps[entry]
        entry = step.previous
        vertex = owner if entry == NONE else owner + graph.table.neighbours[entry].offset
        add_edge(corrections, graph.adjacency.arcs[graph.adjacency.start[vertex] + step.arc].edge)


@kernel
def _trace_by_hubs(graph: DecodingGraph, shot: Shot, link: Record, corrections: Corrections) -> None:
    """The look that found the link finds it again, and leaves the way back on the hubs."""
    limit, position = link.weight + 1 if link.weight < FAR - 2 else 4 * FAR, 0
    look_by_hubs(graph.table, shot, link.source, limit)
    while shot.found[position].target != link.target or shot.found[position].label != link.label:
        position += 1
    owner, entry = shot.found[position].source, shot.found[position].way
    _trace_entry(graph, owner, entry, corrections)
    while owner != shot.events[link.source].detector:
        hub = shot.hubs.states[graph.table.rows[owner].hub]
        owner = hub.previous
        _trace_entry(graph, owner, hub.entry, corrections)


@kernel
def _trace_by_search(graph: DecodingGraph, shot: Shot, link: Record, corrections: Corrections) -> None:
    """Adds the edges of a link that lay past the table, by repeating the search that found it."""
    search, target = shot.search, shot.events[link.target].detector
    label, weight = link.label, link.weight
    if link.way < BY_MEETING:
        entry = BY_MEETING - link.way
        _trace_entry(graph, target, entry, corrections)
        target, label = target + graph.table.neighbours[entry].offset, label ^ label_at(graph.table, entry)
        weight -= graph.table.neighbours[entry].weight if weight < FAR - 2 else 0
    start_search(search, shot.events[link.source].detector)
    step = target * LABELS_PER_VERTEX
    # The search that found the link finds it again, in one of the vertex's two states.
    while not (
        _is_path(search.states[step], label, weight) or _is_path(search.states[step + 1], label, weight)
    ):
        settle_next(graph.adjacency, search, FAR)
    step += not _is_path(search.states[step], label, weight)
    while search.states[step].previous != NONE:
        add_edge(corrections, graph.adjacency.arcs[search.states[step].arc].edge)
        step = search.states[step].previous


@inline_kernel
def _is_path(state: Record, label: Bits, weight: int) -> bool:
    """Returns whether a search's state is a path with this label and at most this weight."""
    return state.weight < UNREACHED and state.label == label and units_of(state) <= weight
