"""The model's whole faults as sets of edges, and what one edge implies about the others.

Fault e, for each edge e, is that edge occurring alone. The joint faults follow, the greatest saving first.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, record
from sinter_coset._numba.lists import NONE, Lists
from sinter_coset.graph.adjacency import Adjacency
from sinter_coset.graph.edges import Edges, weight_of
from sinter_coset.model.faults import (
    Sparse,
    distinct_rows,
    lists_by,
    modulo_two,
    only_columns,
    row_hashes,
    row_sizes,
    rows_of,
)
from sinter_coset.model.limits import check_limit

HEAVIEST = 1 << 22
MAX_PAIRS = 200_000_000
# An edge that never occurs alone can still be left alone, by two faults that share their other edges.
LEAST_SHARE_ALONE = 0.02

EDGE = record(first=np.int32, second=np.int32, weight=np.int32, colour=np.int32)
STEP = record(vertex=np.uint32, edge=np.uint32)
# The effect is a linear hash of the detectors and the label, which is as on the arcs.
FAULT = record(effect=np.uint64, label=np.uint64, weight=np.int32)
IMPLIED = record(edge=np.uint32, weight=np.int32)
SHARED = record(witness=np.uint32, fault=np.uint32)  # The witness is another of the fault's edges.
TOUCH = record(effect=np.uint64, fault=np.uint32)


class Correlations(NamedTuple):
    units_per_nat: float
    edges: Array
    faults: Array
    edges_of: Lists  # Each fault.
    detectors_of: Lists
    shared: Lists  # For each edge, the joint faults that have it.
    touching: Lists  # For each detector, the faults that flip it.
    by_effect: Array  # A hash table of the faults.
    widest: int  # The most detectors of one fault.
    # Only a graph has the rest.
    steps: Any = 0  # Each vertex's arcs, in a quarter of their usual room.
    implied: Any = 0  # For each edge, the weights of others given it.
    colour: Any = 0  # Of each detector, 0 or 1. Parts that share many faults get different ones.
    has_colours: bool = False  # Otherwise all detectors have colour 1.
    anchor: Any = 0  # For each detector, the one elsewhere that most often shares a fault with it.


def has_joint_faults(edges: Edges) -> bool:
    return bool(np.any(edges.fault_edges @ edges.usable.astype(np.int64) > 1))


def build_correlations(
    edges: Edges, adjacency: Adjacency, part: Array, units_per_nat: float, with_joints: bool
) -> Correlations:
    """`part` numbers each detector's connected part, and is negative where that needs no decoding."""
    label = edges.label.copy()
    label[adjacency.arcs["edge"]] = adjacency.arcs["label"]
    table, joint, chance = fault_table(edges, label, units_per_nat, with_joints, LEAST_SHARE_ALONE)

    ends, together = _usable_detectors(edges), (joint.T @ scipy.sparse.diags_array(chance) @ joint).tocsr()
    together.setdiag(0)
    together.eliminate_zeros()
    colour, anchor = _colours_and_anchors(ends.T @ together @ ends, ends.T @ ends, part)
    table.edges["colour"] = np.append(colour, 0)[edges.ends[:, 0]]

    given, other = together.tocoo().coords
    conditional = _units(weight_of(np.minimum(together.data / edges.probability[given], 0.5)), units_per_nat)
    useful = conditional < table.edges["weight"][other]
    steps = np.zeros(len(adjacency.arcs), STEP)
    steps["vertex"], steps["edge"] = adjacency.arcs["vertex"], adjacency.arcs["edge"]
    return table._replace(
        steps=Lists(adjacency.start, steps),
        implied=lists_by(given[useful], len(label), IMPLIED, edge=other[useful], weight=conditional[useful]),
        colour=colour,
        has_colours=not colour.all(),
        anchor=anchor,
    )


def _units(weight: Array, units_per_nat: float) -> Array:
    return 2 * np.round(np.clip(weight * units_per_nat, 0, HEAVIEST) / 2).astype(np.int64)


def fault_table(
    edges: Edges, label: Array, units_per_nat: float, with_joints: bool, least_share_alone: float
) -> tuple[Correlations, Sparse, Array]:
    """All that needs no graph. Also returns the joint faults' edges and probabilities."""
    count, num_edges = edges.num_detectors, len(edges.ends)
    units = functools.partial(_units, units_per_nat=units_per_nat)
    incidence, probability = distinct_faults(edges)
    is_joint = (row_sizes(incidence) > 1) & with_joints
    joint, chance = incidence[is_joint], np.clip(probability[is_joint], 1e-300, 0.5)
    check_limit("pairs of edges that share a fault", int(np.sum(row_sizes(joint) ** 2.0)), MAX_PAIRS)
    alone = np.maximum(incidence.T @ (probability * ~is_joint), least_share_alone * edges.probability)
    is_shared = np.bincount(joint.indices, minlength=num_edges) > 0
    alone = units(np.where(is_shared, weight_of(np.minimum(alone, 0.5)), edges.weight))
    order = np.argsort(units(weight_of(chance)) - joint @ alone, kind="stable")
    joint, chance = joint[order], chance[order]

    edges_of = scipy.sparse.vstack([scipy.sparse.eye_array(num_edges, dtype=np.uint8), joint], format="csr")
    detectors_of, faults = modulo_two(edges_of @ _usable_detectors(edges)), np.zeros(edges_of.shape[0], FAULT)
    faults["label"], faults["weight"] = (
        row_hashes(edges_of, label),
        np.append(alone, units(weight_of(chance))),
    )
    faults["effect"] = row_hashes(detectors_of, np.random.PCG64(1).random_raw(count)) ^ faults["label"]
    flipped = detectors_of.tocoo()
    by_effect = np.full(2 << len(faults).bit_length(), NONE, np.int32)
    _file_faults(faults, np.flatnonzero(row_sizes(detectors_of)), by_effect)

    table = np.zeros(num_edges, EDGE)
    table["first"], table["second"] = edges.ends.T
    table["weight"] = units(edges.weight)
    size = row_sizes(joint)
    fault = np.repeat(np.arange(len(size)), size)
    following = joint.indptr[fault] + (np.arange(len(fault)) + 1 - joint.indptr[fault]) % size[fault]
    shared = lists_by(
        joint.indices, num_edges, SHARED, witness=joint.indices[following], fault=num_edges + fault
    )
    touching = lists_by(flipped.col, count, TOUCH, fault=flipped.row, effect=faults["effect"][flipped.row])
    members = rows_of(edges_of), rows_of(detectors_of), shared, touching
    widest = int(row_sizes(detectors_of).max(initial=0))
    return Correlations(float(units_per_nat), table, faults, *members, by_effect, widest), joint, chance


@inline_kernel
def slot_of_effect(faults: Array, by_effect: Array, effect: Bits) -> int:
    """The slot of the fault with this effect, or else an empty one."""
    slot = np.int64(effect * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(33)) & (len(by_effect) - 1)
    while by_effect[slot] != NONE and faults[by_effect[slot]].effect != effect:
        slot = (slot + 1) & (len(by_effect) - 1)
    return slot  # type: ignore[return-value]


@entry_point
def _file_faults(faults: Array, chosen: Array, by_effect: Array) -> None:
    for fault in chosen:
        slot = slot_of_effect(faults, by_effect, faults[fault].effect)
        if by_effect[slot] == NONE or faults[fault].weight < faults[by_effect[slot]].weight:
            by_effect[slot] = fault


def distinct_faults(edges: Edges) -> tuple[Sparse, Array]:
    """Merges the faults that have the same usable edges."""
    incidence = only_columns(edges.fault_edges, edges.usable)
    kind, first = distinct_rows(incidence)
    return incidence[first], np.bincount(kind, edges.fault_probability, len(first))


def _usable_detectors(edges: Edges) -> Sparse:
    return only_columns(edges.detectors.T.tocsr(), edges.usable).T.tocsr()


def _colours_and_anchors(sharing: Sparse, adjacent: Sparse, part: Array) -> tuple[Array, Array]:
    """`sharing` is how often two detectors lie on different edges of one fault."""
    pairs = (sharing - sharing * adjacent.astype(bool)).tocoo()
    (near, far), strength = pairs.coords, pairs.data
    is_across, anchor = part[near] != part[far], np.arange(len(part), dtype=np.int32)
    order = np.lexsort((strength, is_across, part[far] >= 0))
    anchor[near[order]] = far[order]

    names, number = np.unique(part, return_inverse=True)
    pull = scipy.sparse.csr_array(
        (strength * is_across, (number[near], number[far])), shape=(len(names),) * 2
    )
    # Parts that need no decoding come first. Each of the others then sides against its partners so far.
    side = np.where(names < 0, -1.0, 0.0)
    for index in np.flatnonzero((names >= 0) & (row_sizes(pull) > 0)):
        row = slice(pull.indptr[index], pull.indptr[index + 1])
        side[index] = -1 if pull.data[row] @ side[pull.indices[row]] > 0 else 1
    return ((side >= 0) | (not is_across.any()))[number].astype(np.int8), anchor
