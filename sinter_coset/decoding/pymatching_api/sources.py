"""What a decoder was built from. Each kind gives its faults, and its graph as pymatching would hold it."""

import functools
from typing import Any

import numpy as np
import stim

from sinter_coset._checks import check_choice
from sinter_coset.model.check_matrix import faults_of_check_matrix, merged_columns, stated_probabilities
from sinter_coset.model.circuits import model_of_circuit
from sinter_coset.model.edge_list import MERGE_STRATEGIES, EdgeList, edge_list_of
from sinter_coset.model.faults import Faults
from sinter_coset.model.small_matrix import SmallMatrix, small_matrix
from sinter_coset.model.stim_model import faults_of_model


class Source:
    """This one is a graph that can be edited."""

    small: SmallMatrix | None = None
    merges_independently = False

    def __init__(self, graph: EdgeList) -> None:
        self.graph = graph

    @property
    def shape(self) -> tuple[int, int]:
        """The entries of a shot and of a prediction."""
        return self.graph.num_nodes, self.graph.num_fault_ids

    @property
    def inner_boundary(self) -> set[int]:
        """The entries of a shot that are boundary nodes."""
        return self.graph.boundary

    def read(self) -> tuple[Faults, stim.Circuit | Faults | None]:
        """Also returns what evidence of single shots refers to."""
        return self.graph.faults(), None


class _FixedSource(Source):
    shape = 0, 0
    inner_boundary: set[int] = set()  # noqa: RUF012


class StimSource(_FixedSource):
    def __init__(self, given: stim.Circuit | stim.DetectorErrorModel, merge_strategy: str) -> None:
        self._given, self.merges_independently = given.copy(), merge_strategy == "independent"
        self.shape = given.num_detectors, given.num_observables

    def read(self) -> tuple[Faults, stim.Circuit | None]:
        if isinstance(self._given, stim.Circuit):
            return faults_of_model(model_of_circuit(self._given)), self._given
        return faults_of_model(self._given), None

    @functools.cached_property
    def graph(self) -> EdgeList:  # type: ignore[override]
        faults, _ = self.read()
        return edge_list_of(faults, "independent", False, faults.probability)


class MatrixSource(_FixedSource):
    def __init__(self, checks: Any, given: dict[str, Any], merge_strategy: str, is_virtual: bool) -> None:
        """A small matrix is only copied, until more than one shot needs it."""
        check_choice("merge_strategy", merge_strategy, MERGE_STRATEGIES)
        self._strategy, self._is_virtual = merge_strategy, is_virtual
        self.merges_independently = merge_strategy == "independent"
        others = [name for name, value in given.items() if value is not None]
        if merge_strategy == "smallest-weight" and {
            "weights",
            "error_probabilities",
            "faults_matrix",
        }.issuperset(others):
            self.small = small_matrix(
                checks, given["weights"], given["error_probabilities"], given["faults_matrix"]
            )
        if self.small is None:
            self._faults = merged_columns(faults_of_check_matrix(checks, **given), merge_strategy)
            self.shape = self._faults.detectors.shape[1], self._faults.observables.shape[1]
            self._given = {name: given[name] for name in given.keys() - {"faults_matrix", "weights"}}
        else:
            self.shape = self.small.checks.height, self.small.observables.height
            self._given = given | {name: np.array(given[name]) for name in others if name != "faults_matrix"}
            self._given["faults_matrix"] = self.small.observables if "faults_matrix" in others else None

    @functools.cached_property
    def _faults(self) -> Faults:
        assert self.small is not None
        flips = self._given["faults_matrix"]
        return faults_of_check_matrix(
            self.small.checks.as_sparse(), **self._given | {"faults_matrix": flips and flips.as_sparse()}
        )

    def read(self) -> tuple[Faults, Faults]:
        return self._faults, self._faults

    @functools.cached_property
    def graph(self) -> EdgeList:  # type: ignore[override]
        stated = (
            self._given[name]
            for name in ("error_probabilities", "measurement_error_probabilities", "repetitions")
        )
        return edge_list_of(
            self._faults, self._strategy, not self._is_virtual, stated_probabilities(self._faults, *stated)
        )
