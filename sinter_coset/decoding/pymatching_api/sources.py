"""What a decoder was built from. Each kind gives its faults, and its graph as pymatching would hold it."""

import functools
from typing import Any

import stim

from sinter_coset._support.checks import check_choice
from sinter_coset.decoding.settings import Settings
from sinter_coset.model.check_matrix import faults_of_check_matrix, merged_columns, stated_probabilities
from sinter_coset.model.circuits import model_as_in_sinter, model_of_circuit
from sinter_coset.model.edge_list import MERGE_STRATEGIES, EdgeList, edge_list_of
from sinter_coset.model.faults import Faults
from sinter_coset.model.limits import check_size
from sinter_coset.model.stim_model import faults_of_model


class Source:
    """This one is a graph that can be edited."""

    merges_independently = False
    circuit: stim.Circuit | None = None  # Soft readout needs it.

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

    def read(self) -> Faults:
        return self.graph.faults()

    @property
    def model(self) -> stim.DetectorErrorModel:
        """The flattened model, with an error for each of the faults."""
        faults, (detectors, observables) = self.read(), self.shape
        sizes = f"detector D{detectors - 1}\n" * (
            detectors > 0
        ) + f"logical_observable L{observables - 1}" * (observables > 0)
        return stim.DetectorErrorModel("\n".join([*faults.lines(), sizes]))


class _FixedSource(Source):
    shape = 0, 0
    inner_boundary: set[int] = set()  # noqa: RUF012


class StimSource(_FixedSource):
    def __init__(
        self, given: stim.Circuit | stim.DetectorErrorModel, merge_strategy: str, settings: Settings
    ) -> None:
        self._given, self.merges_independently = given.copy(), merge_strategy == "independent"
        self.circuit = self._given if isinstance(given, stim.Circuit) else None
        self._keeps_pieces = settings.hyperedges != "decode"
        self.shape = given.num_detectors, given.num_observables

    def read(self) -> Faults:
        return faults_of_model(self._derived())

    @property
    def model(self) -> stim.DetectorErrorModel:
        return self._derived().flattened()

    def _derived(self) -> stim.DetectorErrorModel:
        """Returns the model that sinter would pass, unless only the faults that stim can split are wanted."""
        if self.circuit is None:
            return self._given
        check_size(self.circuit)
        return model_of_circuit(self.circuit) if self._keeps_pieces else model_as_in_sinter(self.circuit)

    @functools.cached_property
    def graph(self) -> EdgeList:  # type: ignore[override]
        faults = self.read()
        return edge_list_of(faults, "independent", False, faults.probability)


class MatrixSource(_FixedSource):
    def __init__(self, checks: Any, given: dict[str, Any], merge_strategy: str, is_virtual: bool) -> None:
        check_choice("merge_strategy", merge_strategy, MERGE_STRATEGIES)
        self._strategy, self._is_virtual = merge_strategy, is_virtual
        self.merges_independently = merge_strategy == "independent"
        self._faults = merged_columns(faults_of_check_matrix(checks, **given), merge_strategy)
        self.shape = self._faults.detectors.shape[1], self._faults.observables.shape[1]
        stated = "error_probabilities", "measurement_error_probabilities", "repetitions"
        self._stated = stated_probabilities(self._faults, *(given[name] for name in stated))

    def read(self) -> Faults:
        return self._faults

    @functools.cached_property
    def graph(self) -> EdgeList:  # type: ignore[override]
        return edge_list_of(self._faults, self._strategy, not self._is_virtual, self._stated)
