"""Light logical loops of a hypergraph, drawn with known chances, since there are far too many to list.

A draw takes a window of checks, and a random forest there that favours likely edges. Every other edge may
close a loop. So a loop turns up if all but one of its edges are picked, which has a known chance, and are
independent of those picked before them, which is tried.
"""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.intrinsics import check_signals
from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, kernel, record
from sinter_coset._numba.lists import NONE, Lists, append, items
from sinter_coset.decoding.hypergraph.forests import (
    Forest,
    grow,
    list_loop,
    loop_length,
    new_forest,
    plant,
    slot_for,
)
from sinter_coset.estimation.population import systematic_picks
from sinter_coset.model.faults import Sparse, rows_of
from sinter_coset.sampling.draws import random_unit

LONGEST = 32  # In edges.
_QUICK_WIDTH, _WIDEST = 512, 2048  # In checks.
_LIKELIEST_PICK = 0.7
_REFUSED_SHARE = 0.08  # Of a forest's picks. With more, long loops seldom go in whole.
_KEPT_OF_PART = 5000
_MOST_TRIES, _SUCCESSES = 1500, 3

_EDGE = record(first=np.int32, last=np.int32, label=np.uint64, odds=np.float64)
# The closing edge comes first, and NONE pads the rest.
_LOOP = np.dtype([("edges", np.int32, (LONGEST,)), ("low", np.int32), ("window", np.int32)])


class Grove(NamedTuple):
    """Where random forests grow. Edges are in order of their first check."""

    edges: Array
    checks_of: Lists
    edge_start: Array  # Of each check.
    widths: Array  # Of each kind of window, in checks.
    scales: Array  # For each, what turns an edge's odds into its chance of being picked.
    forest: Forest
    no_events: Array
    closed: Array  # A list of edges.
    marks: Array  # Of each edge, and then a spare for NONE.


def new_grove(checks: Sparse, labels: Array, odds: Array, state: Array) -> Grove:
    edges, count = np.zeros(len(labels), _EDGE), checks.shape[1]
    edges["first"], edges["last"] = checks.indices[checks.indptr[:-1]], checks.indices[checks.indptr[1:] - 1]
    edges["label"], edges["odds"] = labels, odds
    ladder = _reach(edges) * 2 ** np.array([-1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 6])
    widths = np.unique(np.clip(ladder, 1, min(count, _WIDEST)).astype(np.int64))
    grove = Grove(
        edges,
        rows_of(checks),
        np.searchsorted(edges["first"], np.arange(count + 1)),
        widths,
        np.zeros(len(widths)),
        new_forest(len(edges), int(widths[-1])),
        np.zeros(count, np.bool_),
        np.zeros(LONGEST + 1, np.uint32),
        np.zeros(len(edges) + 1, np.uint8),
    )
    _tune_scales(grove, state, float(-np.log(odds.max())) - 10, float(-np.log(odds.min())))
    return grove


def _reach(edges: Array) -> int:
    """The checks that the widest edge spans: about a round."""
    return int(np.max(edges["last"] - edges["first"])) + 1


def has_wide_windows(grove: Grove) -> bool:
    """Otherwise many light loops may fit in none."""
    return bool(grove.widths[-1] >= min(len(grove.no_events), 3 * _reach(grove.edges)))


def drawn_loops(grove: Grove, state: Array, draws: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Returns logical loops, and log weights. Times their tries, they estimate the sum of all loops' odds."""
    spans = grove.widths / min(_reach(grove.edges), grove.widths[-1])
    # Narrow windows find their few loops again and again, and very wide ones are slow and find few.
    shares = np.minimum.reduce([spans, 3 / spans, _QUICK_WIDTH / grove.widths]).clip(max=1) ** 2
    each = np.ceil(draws * shares).astype(np.int64)
    room, parts = np.zeros(len(grove.edges) + 10 * _KEPT_OF_PART, _LOOP), []
    for window, left in enumerate(each.tolist()):
        while left:
            left, found = _draw(grove, state, window, left, room)
            rows, log_weights = resampled(
                _log_weights(grove, room["edges"][:found], each), 0, _KEPT_OF_PART, random
            )
            parts.append((room[rows], log_weights))
    loops, log_weights = map(np.concatenate, zip(*parts, strict=True))
    return loops, log_weights


def _log_weights(grove: Grove, edges: Array, draws: Array) -> Array:
    """Each loop's odds, over how often these draws would find it if its picks all went in."""
    count, expected = len(grove.no_events), np.zeros(len(edges))
    first = np.append(grove.edges["first"], count)[edges].min(axis=1)
    last = np.append(grove.edges["last"], 0)[edges].max(axis=1)
    for width, scale, made in zip(grove.widths, grove.scales, draws, strict=True):
        places = np.maximum(0, np.minimum(first, count - width) - np.maximum(0, last + 1 - width) + 1)
        chances = np.append(np.minimum(_LIKELIEST_PICK, scale * grove.edges["odds"]), 1)[edges]
        closings = ((edges != NONE) / chances).sum(axis=1)
        expected += made * places / (count - width + 1) * chances.prod(axis=1) * closings
    return np.append(np.log(grove.edges["odds"]), 0)[edges].sum(axis=1) - np.log(expected)


def resampled(
    log_weights: Array, log_worth: Array | float, count: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Picks rows by weight times worth. Their new weights keep every sum unbiased."""
    if not len(log_weights):
        return np.zeros(0, np.int64), log_weights
    merit = log_weights + log_worth
    shares = np.exp(merit - merit.max())
    rows = systematic_picks(shares, count, random)
    return rows, (log_weights - merit)[rows] + merit.max() + math.log(shares.sum() / count)


@kernel
def random_forest(grove: Grove, state: Array, low: int, window: int, forced: int, first: int) -> int:
    """`order` starts with the forced edges, which are marked, and of which `first` go before the rest.

    Returns how many edges were refused: of the forced ones, if there are any.
    """
    order, high, refused = grove.forest.order, low + grove.widths[window], 0
    plant(grove.forest, grove.no_events, low, high)
    order[0] = forced
    for edge in range(grove.edge_start[low], grove.edge_start[high]):
        chance = min(_LIKELIEST_PICK, grove.edges[edge].odds * grove.scales[window])
        if random_unit(state) <= chance and grove.edges[edge].last < high and not grove.marks[edge]:
            append(order, edge)
    for place in range(1, order[0] + 1):
        last = first if place <= first else order[0]
        other = last - int((1 - random_unit(state)) * (last + 1 - place))
        order[place], order[other] = order[other], order[place]
        if not grow(grove.checks_of, grove.forest, order[place]):
            refused += not forced or grove.marks[order[place]] != 0
    return refused


@inline_kernel
def closes(grove: Grove, edge: int) -> bool:
    """If the edge closes a loop of the forest that is short enough, leaves that in `closed`."""
    forest, closed = grove.forest, grove.closed
    if grove.edges[edge].last >= forest.shape[0].first + forest.shape[0].checks:
        return False
    if slot_for(grove.checks_of, forest, edge) != NONE or loop_length(forest) > LONGEST:
        return False
    closed[0], closed[1] = 1, edge
    list_loop(forest, closed)
    return closed[2] != edge  # type: ignore[no-any-return]


@inline_kernel
def label_of(grove: Grove, edges: Array) -> Bits:
    label = ZERO
    for edge in edges:
        label ^= grove.edges[edge].label
    return label


@inline_kernel
def _random_low(grove: Grove, state: Array, window: int) -> int:
    return int((1 - random_unit(state)) * (len(grove.no_events) - grove.widths[window] + 1))


@entry_point
def _tune_scales(grove: Grove, state: Array, least: float, most: float) -> None:
    """Bisects between these logarithms."""
    for window in range(len(grove.widths)):
        below, above = least, most
        for _ in range(16):
            middle, picked, refused = (below + above) / 2, 0, 0
            grove.scales[window] = np.exp(middle)
            for _ in range(40):
                refused += random_forest(grove, state, _random_low(grove, state, window), window, 0, 0)
                picked += grove.forest.order[0]
            below, above = (below, middle) if refused > _REFUSED_SHARE * picked else (middle, above)
        check_signals()


@entry_point
def _draw(grove: Grove, state: Array, window: int, draws: int, loops: Array) -> tuple[int, int]:
    """Returns how many of the draws there was no room for, and how many loops the others found."""
    count = 0
    while draws and count + len(grove.edges) < len(loops):
        low, draws = _random_low(grove, state, window), draws - 1
        random_forest(grove, state, low, window, 0, 0)
        for edge in range(grove.edge_start[low], grove.edge_start[low + grove.widths[window]]):
            if closes(grove, edge) and label_of(grove, items(grove.closed)) != ZERO:
                loop, count = loops[count], count + 1
                loop.low, loop.window = low, window
                for place in range(LONGEST):
                    loop.edges[place] = grove.closed[place + 1] if place < grove.closed[0] else NONE
        check_signals()
    return draws, count


@entry_point
def count_tries(grove: Grove, state: Array, loops: Array, tries: Array) -> None:
    """The tries until a loop's picks all go in estimate, without bias, one over the chance that they do."""
    order = grove.forest.order
    for index, loop in enumerate(loops):
        found = made = 0
        while found < _SUCCESSES and made < _MOST_TRIES:
            order[0] = 0
            for edge in loop.edges[1:]:
                if edge != NONE:
                    append(order, edge)
                    grove.marks[edge] = 1
            found += random_forest(grove, state, loop.low, loop.window, order[0], 0) == 0
            made += 1
        for edge in loop.edges:
            grove.marks[edge] = 0
        tries[index] = made / _SUCCESSES
        check_signals()
