"""The parts of `pymatching.Matching` that look at a graph or edit it, so that its scripts run unchanged."""

import numbers
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import check_number
from sinter_coset.decoding.pymatching_api.sources import Source
from sinter_coset.model.edge_list import EdgeList
from sinter_coset.model.limits import MAX_OBSERVABLES


class MatchingGraph:
    """Each method takes the arguments, and gives the values, that pymatching's does."""

    _source: Source

    def _load(self, source: Source) -> None:
        raise NotImplementedError

    def _check_has_edges(self, to_edit: bool) -> None:
        raise NotImplementedError

    @property
    def _graph(self) -> EdgeList:
        self._check_has_edges(False)
        return self._source.graph

    @property
    def num_nodes(self) -> int:
        """The number of nodes, with those on the boundary."""
        return self._graph.num_nodes

    @property
    def num_edges(self) -> int:
        """The number of edges, in which parallel ones count once."""
        return len(self._graph.edges)

    @property
    def boundary(self) -> set[int]:
        """A copy of the set of boundary nodes."""
        return set(self._graph.boundary)

    def edges(self) -> list[tuple[int, int | None, dict[str, Any]]]:
        """Lists each edge as two nodes and its `fault_ids`, `weight` and `error_probability`.

        The second node is None for the virtual boundary.
        """
        return [(edge.node, edge.other, edge.data()) for edge in self._graph.edges.values()]

    def has_edge(self, node1: int, node2: int) -> bool:
        """Returns whether an edge joins the two nodes."""
        return self._graph.find(node1, node2) is not None

    def has_boundary_edge(self, node: int) -> bool:
        """Returns whether an edge joins the node to the virtual boundary."""
        return self._graph.find(node, None) is not None

    def get_edge_data(self, node1: int, node2: int | None) -> dict[str, Any]:
        """Returns an edge's `fault_ids`, `weight` and `error_probability`, or raises ValueError."""
        if (edge := self._graph.find(node1, node2)) is None:
            raise ValueError(
                f"The edge ({node1}, {node2}) is not in the graph. `edges()` lists those that are."
            )
        return edge.data()

    def get_boundary_edge_data(self, node: int) -> dict[str, Any]:
        """Returns the data of the edge from a node to the virtual boundary."""
        return self.get_edge_data(node, None)

    def add_edge(
        self,
        node1: int,
        node2: int | None,
        fault_ids: Any = None,
        weight: float = 1.0,
        error_probability: float | None = None,
        *,
        merge_strategy: str = "disallow",
    ) -> None:
        """Adds an edge.

        If that changes the graph, the next decode builds the decoder again from its edges alone, with no
        correlations or heralds.
        """
        self._check_has_edges(True)
        if self._graph.add(node1, node2, fault_ids, weight, error_probability, merge_strategy):
            self._load(Source(self._graph))

    def add_boundary_edge(self, node: int, *arguments: Any, **keywords: Any) -> None:
        """Adds an edge from a node to the virtual boundary. The other arguments are those of `add_edge`."""
        self.add_edge(node, None, *arguments, **keywords)

    def set_boundary_nodes(self, nodes: Iterable[int]) -> None:
        """Makes these the boundary nodes, in place of any earlier ones."""
        self._check_has_edges(True)
        before = self._graph.boundary
        self._graph.set_boundary(nodes)
        if self._graph.boundary != before:
            self._load(Source(self._graph))

    def ensure_num_fault_ids(self, min_num_fault_ids: int) -> None:
        """Makes each prediction at least this long."""
        check_number("min_num_fault_ids", min_num_fault_ids, numbers.Integral, 0, MAX_OBSERVABLES)
        if min_num_fault_ids > self._source.shape[1]:
            self._check_has_edges(True)
            self._graph.num_fault_ids = int(min_num_fault_ids)
            self._load(Source(self._graph))

    def add_noise(self) -> tuple[Array, Array] | None:
        """Samples the edges. Returns the fault ids and nodes flipped, or None if an edge has no chance."""
        chances = np.array([edge.error_probability for edge in self._graph.edges.values()])
        if not np.all((chances >= 0) & (chances <= 1)):
            return None
        faults, occurs = self._graph.faults(), (np.random.random(len(chances)) < chances).astype(np.uint8)
        return occurs @ faults.observables & 1, occurs @ faults.detectors & 1

    @classmethod
    def from_networkx(cls, graph: Any, *, min_num_fault_ids: int | None = None, **settings: Any) -> Self:
        """Builds from a networkx graph, with the attributes that pymatching reads."""
        decoder = cls(**settings)
        decoder.load_from_networkx(graph, min_num_fault_ids=min_num_fault_ids)
        return decoder

    def load_from_networkx(self, graph: Any, *, min_num_fault_ids: int | None = None) -> None:
        """Replaces the model with a networkx graph, and keeps the settings."""
        if not hasattr(graph, "adjacency"):
            raise TypeError(f"Expected a networkx.Graph, not {type(graph).__name__}.")
        self._load_graph(list(graph.nodes(data=True)), graph.edges(data=True), min_num_fault_ids)

    def load_from_rustworkx(self, graph: Any, *, min_num_fault_ids: int | None = None) -> None:
        """Replaces the model with a rustworkx graph, and keeps the settings."""
        if not hasattr(graph, "weighted_edge_list"):
            raise TypeError(f"Expected a rustworkx.PyGraph, not {type(graph).__name__}.")
        nodes = [(node, graph[node]) for node in graph.node_indices()]
        self._load_graph(nodes, graph.weighted_edge_list(), min_num_fault_ids)

    def _load_graph(self, nodes: list[Any], edges: Iterable[Any], min_num_fault_ids: int | None) -> None:
        graph = EdgeList(len(nodes))
        graph.set_boundary(node for node, data in nodes if data and data.get("is_boundary"))
        for node, other, data in edges:
            data = data or {}
            if "qubit_id" in data:  # Left unread, it would silently leave every prediction empty.
                raise ValueError("The edges have the attribute qubit_id. Rename it to fault_ids.")
            stated = data.get("weight", 1), data.get("error_probability")
            graph.add(int(node), int(other), data.get("fault_ids"), *stated, "smallest-weight")
        self._load(Source(graph))
        self.ensure_num_fault_ids(min_num_fault_ids or 0)

    def to_networkx(self) -> Any:
        """Returns the graph for networkx, with one more node for the virtual boundary if it has edges."""
        import networkx

        (nodes, edges), graph = self._with_boundary_node(), networkx.Graph()
        graph.add_edges_from(edges)
        graph.add_nodes_from((node, nodes[node]) for node in list(graph))
        return graph

    def to_rustworkx(self) -> Any:
        """Returns the graph for rustworkx, with one more node for the virtual boundary if it has edges."""
        import rustworkx

        (nodes, edges), graph = self._with_boundary_node(), rustworkx.PyGraph(multigraph=False)
        graph.add_nodes_from(nodes)
        graph.add_edges_from(edges)
        return graph

    def _with_boundary_node(self) -> tuple[list[dict[str, bool]], list[tuple[int, int, dict[str, Any]]]]:
        """One more node stands for the virtual boundary, if an edge ends there."""
        count, edges = self.num_nodes, self.edges()
        extra = any(other is None for _, other, _ in edges)
        nodes = [
            {"is_boundary": node in self._graph.boundary or node == count} for node in range(count + extra)
        ]
        return nodes, [(node, count if other is None else other, data) for node, other, data in edges]
