"""For a model of small separate parts, the probability of every coset of every syndrome of each."""

import math
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, entry_point, inline_kernel, record
from sinter_coset._numba.lists import Lists, list_of
from sinter_coset.decoding.core.answers import Results, add_edge
from sinter_coset.decoding.core.fault_table import FaultTable, places_in_table
from sinter_coset.graph.edges import Edges
from sinter_coset.model.pieces import components

_MOST_BITS, _MOST_STEPS, _MOST_PARTS = 21, 200_000_000, 2000  # It then builds in about half a second.

# A *state* has a bit for each detector of a part, and above those its coset's number.
_ANSWER = record(odds=np.float64, state=np.int64)  # The odds are of all other cosets, or NaN for no answer.
_PART = record(answers=np.int64, last_fault=np.int64, faults=np.int64)  # It starts at these places.
_FAULT = record(state=np.int64, fault=np.int64)


class Exact(NamedTuple):
    parts: Array
    part_of: Array  # Each detector has a part, and a bit of that part's states.
    bit_of: Array
    answers: Array  # Each syndrome has one. Parts that are alike share these and the next.
    last_fault: Array  # Each state has one fault of the lightest set that makes it.
    faults: Array
    labels: Lists  # Each part lists what each bit of a state adds to the label.
    unseen_odds: float  # These are the odds of the faults that no detector sees.


NO_TABLE = Exact(
    np.zeros(0, _PART),
    np.zeros(0, np.int64),
    np.zeros(0, np.int64),
    np.zeros(0, _ANSWER),
    np.zeros(0, np.int32),
    np.zeros(0, _FAULT),
    Lists(np.zeros(0, np.int64), np.zeros(0, np.uint64)),
    0.0,
)


def exact_table(edges: Edges, table: FaultTable) -> Exact:
    """Returns NO_TABLE unless every part is small enough."""
    (starts, detectors), count = table.detectors_of, edges.num_detectors
    seen, lowest = np.flatnonzero(np.diff(starts)), detectors[np.minimum(starts[:-1], len(detectors) - 1)]
    part_of = components(count, np.column_stack([np.repeat(lowest, np.diff(starts)), detectors])).astype(
        np.int64
    )
    sizes = np.bincount(part_of)
    if edges.lists_faults or len(sizes) > _MOST_PARTS or sizes.max() > _MOST_BITS:
        return NO_TABLE
    bit_of = np.empty(count, np.int64)
    bit_of[np.argsort(part_of, kind="stable")] = 1 << np.arange(count) - np.repeat(
        np.cumsum(sizes) - sizes, sizes
    )
    syndromes = np.bitwise_xor.reduceat(bit_of[detectors], starts[seen])
    labels, chances = _labels_and_chances(edges, table)
    by_syndrome = np.lexsort((chances[seen], syndromes))

    parts, bases, steps = np.zeros(len(sizes), _PART), [], 0
    faults: list[tuple[int, int]] = []
    built: dict[bytes, tuple[int, int]] = {}
    answers, last_faults = [np.zeros(0, _ANSWER)], [np.zeros(0, np.int32)]
    for part, size in enumerate(sizes.tolist()):
        # In this order, parts that are alike list their faults alike, and so share one table.
        places = by_syndrome[part_of[lowest[seen[by_syndrome]]] == part]
        own, (basis, cosets) = seen[places], _in_a_basis(labels[seen[places]])
        if size + len(basis) > _MOST_BITS:
            return NO_TABLE
        states = syndromes[places] | np.array(cosets, np.int64) << size
        key = states.tobytes() + chances[own].tobytes()
        if key not in built:
            steps += len(own) + 8 << size + len(basis)
            if steps > _MOST_STEPS:
                return NO_TABLE
            built[key] = sum(map(len, answers)), sum(map(len, last_faults))
            found = _answers(states, chances[own], table.faults["weight"][own], size, len(basis))
            answers, last_faults = [*answers, found[0]], [*last_faults, found[1]]
        parts[part] = *built[key], len(faults)
        faults += zip(states.tolist(), own.tolist(), strict=True)
        bases.append([0] * size + basis)
    flat = Lists(
        np.cumsum([0, *map(len, bases)]), np.array([each for basis in bases for each in basis], np.uint64)
    )
    tables = np.concatenate(answers), np.concatenate(last_faults), np.array(faults, _FAULT)
    return Exact(parts, part_of, bit_of, *tables, flat, float(np.exp(-edges.weight[~edges.usable]).sum()))


def _labels_and_chances(edges: Edges, table: FaultTable) -> tuple[Array, Array]:
    """Returns the true label and probability of each of the table's faults, whose own weights are rounded."""
    (starts, members), (given, place) = table.edges_of, places_in_table(edges, table)
    with np.errstate(divide="ignore"):
        log_bias = np.bincount(place, np.log1p(-2 * edges.fault_probability[given]), len(table.faults))
    return np.bitwise_xor.reduceat(edges.label[members], starts[:-1]), -np.expm1(log_bias) / 2


def _in_a_basis(labels: Array) -> tuple[list[int], list[int]]:
    """Returns independent labels, and the bits that say which of them add up to each of the given."""
    basis: list[int] = []
    sums = []
    for label in labels.tolist():
        bits = 0
        for place, other in enumerate(basis):
            if label ^ other < label:
                label, bits = label ^ other, bits | 1 << place
        sums.append(bits | (label != 0) << len(basis))
        basis += [label] * (label != 0)
    return basis, sums


def _answers(states: Array, chances: Array, weights: Array, size: int, rank: int) -> tuple[Array, Array]:
    count, syndromes = 1 << size + rank, np.arange(1 << size)
    mass, last_fault = np.zeros(count), np.zeros(count, np.int32)
    _fill(states, chances, weights + 1, mass, np.full(count, 1 << 60), last_fault)
    answers = np.zeros(len(syndromes), _ANSWER)
    answers["state"] = mass.reshape(-1, len(syndromes)).argmax(axis=0) << size | syndromes
    best, mass[answers["state"]] = mass[answers["state"]], 0
    # Where the odds are too small for a float, the ensemble decides.
    answers["odds"] = mass.reshape(-1, len(syndromes)).sum(axis=0) / np.where(best > 1e-280, best, np.nan)
    return answers, last_fault


@entry_point
def _fill(
    states: Array, chances: Array, weights: Array, mass: Array, lightest: Array, last_fault: Array
) -> None:
    """Adds the faults one at a time to the probability of each state, and to its lightest set of faults."""
    mass[0], lightest[0] = 1, 0
    for fault in range(len(states)):
        for state in range(len(mass)):
            other, p = state ^ states[fault], chances[fault]
            if state < other:
                first, second = mass[state], mass[other]
                mass[state], mass[other] = first * (1 - p) + second * p, second * (1 - p) + first * p
            if lightest[other] + weights[fault] < lightest[state]:
                lightest[state], last_fault[state] = lightest[other] + weights[fault], fault


@inline_kernel
def look_up(
    exact: Exact,
    table: FaultTable,
    syndromes: Array,
    fired: Array,
    wants_edges: bool,
    results: Results,
    shot: int,
) -> bool:
    """Writes a shot's results from the table, and returns whether it holds them.

    `syndromes` is scratch memory, with an entry for each part.
    """
    if not len(exact.parts):
        return False
    label, odds, corrections = ZERO, exact.unseen_odds, results.corrections
    for part in range(len(exact.parts)):
        syndromes[part] = 0
    for detector in fired:
        syndromes[exact.part_of[detector]] ^= exact.bit_of[detector]
    corrections.bounds[shot, 0] = corrections.size[0]
    for part in range(len(exact.parts)):
        starts = exact.parts[part]
        answer = exact.answers[starts.answers + syndromes[part]]
        if math.isnan(answer.odds):
            return False
        state, odds, labels = answer.state, odds + answer.odds * (1 + odds), list_of(exact.labels, part)
        if state:
            for bit in range(len(labels)):
                if state >> bit & 1:
                    label ^= labels[bit]
        while wants_edges and state:
            last = exact.faults[starts.faults + exact.last_fault[starts.last_fault + state]]
            for edge in list_of(table.edges_of, last.fault):
                add_edge(corrections, edge)
            state ^= last.state
    results.labels[shot], corrections.bounds[shot, 1] = label, corrections.size[0]
    results.gaps[shot] = int(max(0.0, -math.log(odds + 1e-300)) * table.units_per_nat)
    return True
