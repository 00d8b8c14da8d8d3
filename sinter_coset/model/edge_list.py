"""A graph as pymatching holds one: numbered nodes, some of them boundaries, and at most one edge a pair."""

import itertools
import math
import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import check_choice, check_number
from sinter_coset.model.faults import Faults, faults_of_weights, parity_matrix
from sinter_coset.model.limits import MAX_DETECTORS, MAX_OBSERVABLES

MERGE_STRATEGIES = "disallow", "independent", "smallest-weight", "keep-original", "replace"
NO_PROBABILITY = -1.0


class Edge(NamedTuple):
    node: int
    other: int | None  # None is the virtual boundary.
    fault_ids: frozenset[int]
    weight: float
    error_probability: float

    def data(self) -> dict[str, Any]:
        return {
            "fault_ids": set(self.fault_ids),
            "weight": self.weight,
            "error_probability": self.error_probability,
        }


class EdgeList:
    def __init__(self, num_nodes: int = 0, num_fault_ids: int = 0, is_in_nats: bool = False) -> None:
        self.num_nodes, self.num_fault_ids, self._is_in_nats = num_nodes, num_fault_ids, is_in_nats
        self.boundary: set[int] = set()
        self.edges: dict[tuple[int, int | None], Edge] = {}

    def find(self, node: int, other: int | None) -> Edge | None:
        return self.edges.get(_key(node, other))

    def add(
        self, node: int, other: int | None, fault_ids: Any, weight: float, probability: Any, strategy: str
    ) -> bool:
        """Takes a user's arguments, and changes nothing unless all are good. Returns whether it did."""
        check_choice("merge_strategy", strategy, MERGE_STRATEGIES)
        ends = _indices("A node", (node,) if other is None else (node, other), MAX_DETECTORS)
        if fault_ids is None or isinstance(fault_ids, numbers.Integral):
            fault_ids = () if fault_ids in (None, -1) else (fault_ids,)
        ids = _indices("A fault id", fault_ids, MAX_OBSERVABLES)
        if isinstance(weight, np.ndarray) and weight.ndim == 0:
            weight = weight.item()
        check_number("weight", weight, numbers.Real, -math.inf, math.inf)
        chance = NO_PROBABILITY if probability is None else float(probability)
        before = self.find(node, other)
        self.merge(
            Edge(ends[0], None if other is None else ends[1], frozenset(ids), float(weight), chance), strategy
        )
        self.num_nodes = max(self.num_nodes, 1 + max(ends))
        return self.find(node, other) != before

    def merge(self, edge: Edge, strategy: str) -> None:
        old = self.find(edge.node, edge.other)
        if old and strategy == "disallow":
            raise ValueError(
                f"The edge ({edge.node}, {edge.other}) is in the graph already. Pass another merge_strategy."
            )
        if old and strategy == "independent":
            p, q = old.error_probability, edge.error_probability
            weight = np.logaddexp(0, old.weight + edge.weight) - np.logaddexp(old.weight, edge.weight)
            chance = p + q - 2 * p * q if min(p, q) >= 0 else NO_PROBABILITY
            edge = old._replace(
                weight=float(weight) if weight == weight else min(old[3], edge[3]), error_probability=chance
            )
        elif old and (
            strategy == "keep-original" or (strategy == "smallest-weight" and old.weight <= edge.weight)
        ):
            return
        self.edges[_key(edge.node, edge.other)] = (
            edge._replace(node=old.node, other=old.other) if old else edge
        )
        self.num_fault_ids = max(self.num_fault_ids, 1 + max(edge.fault_ids, default=-1))

    def set_boundary(self, nodes: Iterable[int]) -> None:
        self.boundary = set(_indices("A node", nodes, MAX_DETECTORS))
        self.num_nodes = max(self.num_nodes, 1 + max(self.boundary, default=-1))

    def faults(self) -> Faults:
        """A fault for each edge, and a detector for each node. Those of boundary nodes never fire."""
        weight = np.array([edge.weight for edge in self.edges.values()], float)
        ends = [[end for end in key if end is not None and end not in self.boundary] for key in self.edges]
        flips = _matrix([edge.fault_ids for edge in self.edges.values()], self.num_fault_ids)
        return faults_of_weights(weight, _matrix(ends, self.num_nodes), flips, self._is_in_nats, False)


def edge_list_of(faults: Faults, strategy: str, has_boundary_node: bool, probabilities: Array) -> EdgeList:
    """Pieces on no detector, or on more than two, are left out."""
    count = faults.detectors.shape[1]
    graph = EdgeList(count, faults.observables.shape[1], faults.is_in_nats)
    weights = -scipy.special.logit(faults.probability) if faults.weight is None else faults.weight
    rows = (_rows(matrix) for matrix in (faults.detectors, faults.observables))
    for fault, ends, ids in zip(faults.piece_fault.tolist(), *rows, strict=True):
        if 0 < len(ends) <= 2 and faults.probability[fault] > 0:
            other = ends[1] if len(ends) == 2 else count if has_boundary_node else None
            graph.merge(
                Edge(ends[0], other, frozenset(ids), weights.item(fault), probabilities.item(fault)), strategy
            )
            if other == count and not graph.boundary:
                graph.set_boundary([count])
    return graph


def _key(node: int, other: int | None) -> tuple[int, int | None]:
    return (node, other) if other is None or node <= other else (other, node)


def _indices(name: str, values: Any, limit: int) -> list[int]:
    values = list(values) if isinstance(values, Iterable) else [values]
    for value in values:
        check_number(name, value, numbers.Integral, 0, limit - 1)
    return list(map(int, values))


def _rows(matrix: Any) -> Iterable[list[int]]:
    indices, starts = matrix.indices.tolist(), matrix.indptr.tolist()
    return (indices[start:end] for start, end in itertools.pairwise(starts))


def _matrix(rows: list[Any], width: int) -> Any:
    row = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    return parity_matrix(row, np.array([index for each in rows for index in each], int), (len(rows), width))
