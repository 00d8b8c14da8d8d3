"""The paper's view of a model: a cubic lattice, with only the edges that run along one axis."""

import numpy as np
import scipy.sparse
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.graph.adjacency import build_adjacency
from sinter_coset.graph.edges import Edges

# stim's rotated surface code has its lattice at 45 degrees to its coordinates.
_FRAMES = (np.eye(3), np.array([[1, 1, 0], [1, -1, 0], [0, 0, 1]]))


def on_lattice(edges: Edges, model: stim.DetectorErrorModel) -> tuple[Edges, Array]:
    """Returns the edges with the diagonal ones given no probability, and each detector's (x, y, z)."""
    is_decoded = build_adjacency(edges)[1].is_logical
    inner = np.flatnonzero(edges.usable & (edges.ends[:, 1] < edges.num_detectors))
    inner = inner[is_decoded[edges.ends[inner, 0]]]
    first, second = edges.ends[inner].T
    coordinates = _coordinates(model, needed=np.union1d(first, second))

    def is_axial(points: Array) -> Array:
        return np.count_nonzero(points[first] != points[second], axis=1) <= 1

    turned = ((coordinates @ frame).round(6) for frame in _FRAMES)
    points = max(turned, key=lambda points: edges.probability[inner][is_axial(points)].sum())
    axial = is_axial(points)
    # A diagonal stays where nothing else joins its ends, or real shots would become impossible.
    shape = (edges.num_detectors + 1,) * 2
    lattice = scipy.sparse.coo_array((np.ones(axial.sum()), (first[axial], second[axial])), shape=shape)
    part = scipy.sparse.csgraph.connected_components(lattice, directed=False)[1]
    weight = edges.weight.copy()
    weight[inner[~axial & (part[first] == part[second])]] = np.inf
    ranks = [np.searchsorted(np.unique(axis[is_decoded]), axis) for axis in points.T]
    return edges._replace(weight=weight), np.column_stack(ranks)


def _coordinates(model: stim.DetectorErrorModel, needed: Array) -> Array:
    declared = model.get_detector_coordinates()
    coordinates = np.zeros((model.num_detectors, 3))
    for detector, values in declared.items():
        coordinates[detector, : len(values)] = values[:3]
    for detector in needed:
        if not declared[detector]:
            raise ValueError(
                f"The paper's lattice needs detector coordinates, and D{detector} has none. Declare "
                "detectors as DETECTOR(x, y, t), or use coset_ensemble_hw, which needs no coordinates."
            )
    return coordinates
