"""The model's whole faults, each as a set of edges.

Fault e, for each edge e, is that edge occurring alone. The joint faults, which are several edges, follow in
order of how much weight they save over those edges alone.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, record
from sinter_coset._numba.lists import NONE, Lists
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

_EDGE = record(first=np.int32, second=np.int32, weight=np.int32, basis=np.int32)
# A fault's effect is a linear hash of its detectors and its label.
_FAULT = record(effect=np.uint64, label=np.uint64, weight=np.int32)
_SHARED = record(witness=np.uint32, fault=np.uint32)  # The witness is another of the fault's edges.
_TOUCH = record(effect=np.uint64, fault=np.uint32)


class FaultTable(NamedTuple):
    units_per_nat: float
    edges: Array
    faults: Array
    edges_of: Lists  # Each fault lists its edges.
    detectors_of: Lists  # Each fault lists its detectors.
    shared: Lists  # Each edge lists the joint faults that have it.
    touching: Lists  # Each detector lists the faults that flip it.
    by_effect: Array  # This hash table finds a fault from its effect.
    widest: int  # No fault flips more detectors than this.


class Symptoms(NamedTuple):
    """Finds the lightest fault that flips a set of detectors, whatever its label."""

    faults: Array  # These are the table's, but their effects leave out the labels.
    by_effect: Array
    words: Array  # An effect is the XOR of its detectors' words.


def in_units(weight: Array, units_per_nat: float) -> Array:
    return 2 * np.round(np.clip(weight * units_per_nat, 0, HEAVIEST) / 2).astype(np.int64)


def fault_table(
    edges: Edges, label: Array, units_per_nat: float, with_joints: bool, least_share_alone: float
) -> tuple[FaultTable, Sparse, Array]:
    """Returns the table, and the joint faults' edges and probabilities."""
    count, num_edges = edges.num_detectors, len(edges.ends)
    units = functools.partial(in_units, units_per_nat=units_per_nat)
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
    detectors_of, faults = modulo_two(edges_of @ usable_detectors(edges)), np.zeros(edges_of.shape[0], _FAULT)
    faults["label"] = row_hashes(edges_of, label)
    faults["weight"] = np.append(alone, units(weight_of(chance)))
    faults["effect"] = row_hashes(detectors_of, _detector_words(count)) ^ faults["label"]
    flipped = detectors_of.tocoo()
    by_effect = np.full(2 << len(faults).bit_length(), NONE, np.int32)
    _file_faults(faults, np.flatnonzero(row_sizes(detectors_of)), by_effect)

    table = np.zeros(num_edges, _EDGE)
    table["first"], table["second"] = edges.ends.T
    table["weight"] = units(edges.weight)
    size = row_sizes(joint)
    fault = np.repeat(np.arange(len(size)), size)
    following = joint.indptr[fault] + (np.arange(len(fault)) + 1 - joint.indptr[fault]) % size[fault]
    shared = lists_by(
        joint.indices, num_edges, _SHARED, witness=joint.indices[following], fault=num_edges + fault
    )
    touching = lists_by(flipped.col, count, _TOUCH, fault=flipped.row, effect=faults["effect"][flipped.row])
    members = rows_of(edges_of), rows_of(detectors_of), shared, touching
    widest = int(row_sizes(detectors_of).max(initial=0))
    return FaultTable(float(units_per_nat), table, faults, *members, by_effect, widest), joint, chance


def places_in_table(edges: Edges, table: FaultTable) -> tuple[Array, Array]:
    """Returns the model's faults that some detector sees, and the fault of the table that each one is."""
    starts, members = table.edges_of
    keys = np.random.PCG64(5).random_raw(len(edges.label))
    own = np.bitwise_xor.reduceat(keys[members], starts[:-1])
    order, given = np.argsort(own), row_hashes(edges.fault_edges, keys * edges.usable)
    return np.flatnonzero(given), order[np.searchsorted(own[order], given[given != 0])]


def symptoms_of(table: FaultTable) -> Symptoms:
    faults = table.faults.copy()
    faults["effect"] ^= faults["label"]
    by_effect = np.full(len(table.by_effect), NONE, np.int32)
    _file_faults(faults, np.flatnonzero(np.diff(table.detectors_of.start)), by_effect)
    return Symptoms(faults, by_effect, _detector_words(len(table.touching.start) - 1))


def _detector_words(count: int) -> Array:
    return np.random.PCG64(1).random_raw(count)


@inline_kernel
def slot_of_effect(faults: Array, by_effect: Array, effect: Bits) -> int:
    """The slot of the fault with this effect, or else an empty one."""
    slot = np.int64(effect * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(33)) & (len(by_effect) - 1)
    while by_effect[slot] != NONE and faults[by_effect[slot]].effect != effect:
        slot = (slot + 1) & (len(by_effect) - 1)
    return slot  # type: ignore[return-value]


@entry_point
def _file_faults(faults: Array, chosen: Array, by_effect: Array) -> None:
    """Fills the hash table with the lightest chosen fault of each effect."""
    for fault in chosen:
        slot = slot_of_effect(faults, by_effect, faults[fault].effect)
        if by_effect[slot] == NONE or faults[fault].weight < faults[by_effect[slot]].weight:
            by_effect[slot] = fault


def distinct_faults(edges: Edges) -> tuple[Sparse, Array]:
    """Merges the faults that have the same usable edges."""
    incidence = only_columns(edges.fault_edges, edges.usable)
    kind, first = distinct_rows(incidence)
    return incidence[first], np.bincount(kind, edges.fault_probability, len(first))


def usable_detectors(edges: Edges) -> Sparse:
    return only_columns(edges.detectors.T.tocsr(), edges.usable).T.tocsr()
