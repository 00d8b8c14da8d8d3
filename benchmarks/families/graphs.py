"""Generated graphs of many kinds, for the sweep. Each is a decoder's input and a source of its shots."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
import stim

from benchmarks.harness import model_of, rotated
from sinter_coset.analysis import toric_memory_circuit

BOUNDARY = -1


@dataclasses.dataclass
class Case:
    build: Callable[..., Any]  # Takes pymatching.Matching or CosetEnsemble, and options for a model.
    sample: Callable[[int, int], tuple[np.ndarray, np.ndarray]]  # Packed events, and unpacked observables.
    logicals: Any = None  # If predictions list the faults, this turns them into observables.
    has_joints: bool = False  # Some faults have several pieces.
    model: stim.DetectorErrorModel | None = None  # The hardware takes nothing else.


def of_model(model: stim.DetectorErrorModel) -> Case:
    def sample(shots: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        events, actual, _ = model.compile_sampler(seed=seed).sample(shots, bit_packed=True)
        return events, np.unpackbits(actual, axis=1, count=model.num_observables, bitorder="little")

    return Case(
        lambda kind, **options: kind.from_detector_error_model(model, **options),
        sample,
        has_joints="^" in str(model),
        model=model,
    )


def of_circuit(circuit: stim.Circuit) -> Case:
    return of_model(model_of(circuit))


def of_edges(ends: Any, logicals: Any, p: Any, weights: Any = None, lists_faults: bool = False) -> Case:
    """`weights` maps the true log odds to those that the decoders are given. By default they get a model."""
    ends, logicals = np.asarray(ends), scipy.sparse.csr_array(np.asarray(logicals, np.uint8))
    p = np.broadcast_to(p, len(ends))
    if weights is None:
        flips = logicals.T.tolil().rows
        lines = [
            " ".join([f"error({q})", *(f"D{end}" for end in pair if end >= 0), *(f"L{k}" for k in flipped)])
            for q, pair, flipped in zip(p, ends, flips, strict=True)
        ]
        return of_model(stim.DetectorErrorModel("\n".join(lines)))
    column, side = np.nonzero(ends >= 0)
    checks = scipy.sparse.csc_matrix((np.ones(len(column), np.uint8), (ends[column, side], column)))

    def sample(shots: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        faults = (np.random.default_rng(seed).random((shots, len(p))) < p).astype(np.uint8)
        return np.packbits(faults @ checks.T & 1, axis=1, bitorder="little"), faults @ logicals.T & 1

    given = {"weights": weights(np.log((1 - p) / p)), "faults_matrix": None if lists_faults else logicals}
    return Case(
        lambda kind: kind.from_check_matrix(checks, **given), sample, logicals if lists_faults else None
    )


def xzzx(distance: int, p: float, bias: float) -> stim.DetectorErrorModel:
    """The rotated XZZX code with perfect checks, where Z is `bias` times as likely as X and Y together."""
    rotated_code, rare = rotated(distance, 0, rounds=2), p / (1 + bias) / 2
    places = rotated_code.get_final_qubit_coordinates().values()
    data, checks = ([xy for xy in places if xy[0] % 2 == parity] for parity in (1, 0))
    lines, last = [f"detector D{len(checks) - 1}"], 2 * distance - 1
    for x, y in data:
        # A Z flips the checks on one diagonal of its qubit, and an X those on the other.
        pieces = []
        for slope in (1, -1):
            ends = [checks.index(xy) for xy in ([x - 1, y - slope], [x + 1, y + slope]) if xy in checks]
            family = int(sum(checks[ends[0]]) // 2 % 2)
            is_cut = len(ends) == 1 and (x, y)[1 - family] == last
            pieces.append(" ".join([*(f"D{end}" for end in ends), *[f"L{family}"] * is_cut]))
        lines += [f"error({p - 2 * rare}) {pieces[0]}", f"error({rare}) {pieces[1]}"]
        lines.append(f"error({rare}) {pieces[0]} ^ {pieces[1]}")
    return stim.DetectorErrorModel("\n".join(lines))


def lattice(shape: tuple[int, ...], periodic: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ends, logicals and axes of a grid: a torus, or one with boundaries at both ends of its first axis."""
    index, ends, axes, cuts = np.arange(np.prod(shape)).reshape(shape), [], [], []
    for axis in range(len(shape)):
        line = np.moveaxis(index, axis, 0)
        if periodic:
            line = np.concatenate([line[-1:], line])
        elif axis == 0:
            line = np.pad(line, [(1, 1)] + [(0, 0)] * (len(shape) - 1), constant_values=BOUNDARY)
        ends += zip(line[:-1].ravel(), line[1:].ravel(), strict=True)
        cuts += [True] * line[0].size + [False] * line[2:].size
        axes += [axis] * line[1:].size
    axes = np.array(axes)
    return np.array(ends), np.array([cuts & (axes == k) for k in range(len(shape) if periodic else 1)]), axes


def grid(shape: tuple[int, ...], p: Any, periodic: bool = False, **keywords: Any) -> Case:
    """`p` is a number, a tuple with one for each axis, or a function of a generator and a count."""
    ends, logicals, axes = lattice(shape, periodic)
    if callable(p):
        p = p(np.random.default_rng(1), len(ends))
    return of_edges(ends, logicals, np.array(p)[axes] if isinstance(p, tuple) else p, **keywords)


def random_graph(size: int, degree: int, p: float, exits: int, observables: int, skew: float = 0) -> Case:
    """An expander. With `skew` its degrees follow a power law."""
    rng = np.random.default_rng(2)
    share = np.arange(1, size + 1) ** -float(skew)
    rings = [rng.permutation(size) for _ in range(degree // 2)]
    ends = [np.column_stack([ring, np.roll(ring, 1)]) for ring in rings]
    if skew:
        ends[-1][:, 1] = rng.choice(size, size, p=share / share.sum())
    ends = np.unique(np.sort(np.concatenate(ends)), axis=0)
    ends = [
        *ends[ends[:, 0] != ends[:, 1]],
        *((vertex, BOUNDARY) for vertex in rng.permutation(size)[:exits]),
    ]
    return of_edges(ends, rng.random((observables, len(ends))) < 0.1, p * rng.uniform(0.5, 1.5, len(ends)))


def side_by_side(
    count: int, d: int, p: float, rounds: int, yokes: Callable[[int], list[int]] | None = None
) -> Case:
    """Patches, each with its own observable. `yokes` gives the extra detectors at a patch's boundaries."""
    one = model_of(rotated(d, p, rounds=rounds)).flattened()
    size, lines = one.num_detectors, []
    faults = [(fault.args_copy()[0], fault.target_groups()) for fault in one if fault.type == "error"]
    coordinates = one.get_detector_coordinates()
    in_basis = {
        k
        for k, (x, y, _) in coordinates.items()
        if any(c == [x, y, 0] for c in list(coordinates.values())[: d * d])
    }

    def piece(patch: int, targets: list[stim.DemTarget]) -> str:
        detectors = [target.val for target in targets if target.is_relative_detector_id()]
        flips = len(detectors) < len(targets)
        words = [f"D{patch * size + detector}" for detector in detectors] + [f"L{patch}"] * flips
        if yokes and len(detectors) == 1 and detectors[0] in in_basis:
            words += [f"D{count * size + yoke}" for yoke in yokes(patch)[1 - flips : 2 - flips]]
        return " ".join(words)

    for patch in range(count):
        lines += [
            f"error({q}) " + " ^ ".join(piece(patch, group) for group in groups) for q, groups in faults
        ]
    return of_model(stim.DetectorErrorModel("\n".join(lines)))


def generated(task: str, d: int, p: float, rounds: int) -> Case:
    noise = (
        "after_clifford_depolarization",
        "before_measure_flip_probability",
        "after_reset_flip_probability",
    )
    return of_circuit(stim.Circuit.generated(task, distance=d, rounds=rounds, **dict.fromkeys(noise, p)))


def circuit_weights(d: int, p: float, weights: Any, chances_of: Any = np.array) -> Case:
    """The rotated memory's graph as a check matrix, so that its weights can be changed."""
    import pymatching

    edges = pymatching.Matching(model_of(rotated(d, p))).edges()
    ends = [(first, BOUNDARY if second is None else second) for first, second, _ in edges]
    logicals, chances = zip(
        *((0 in data["fault_ids"], data["error_probability"]) for *_, data in edges), strict=True
    )
    return of_edges(ends, [logicals], chances_of(np.array(chances)), weights)


def tagged_plane(size: int, p: float, observables: int) -> Case:
    """Each extra observable is a detector's own edges, so it is known from the syndrome, or else one edge."""
    ends, logicals, _ = lattice((size, size))
    stars = np.random.default_rng(3).choice(size * size, observables - 3, replace=False)
    single = np.eye(2, len(ends), len(ends) // 3, dtype=bool)
    return of_edges(ends, [*logicals, *single, *((ends == star).any(axis=1) for star in stars)], p)


def comb(length: int, spacing: int, p: float) -> Case:
    """A strip with hubs along it, each joined to many of the detectors near it and to its neighbours' too."""
    ends, logicals, _ = lattice((5, length))
    hubs = [
        (5 * length + hub, row * length + (hub * spacing + column) % length)
        for hub in range(length // spacing)
        for row in (1, 2, 3)
        for column in range(spacing + 4)
    ]
    chances = np.concatenate([np.full(len(ends), p), np.full(len(hubs), p / 5)])
    return of_edges([*ends, *hubs], np.pad(logicals, [(0, 0), (0, len(hubs))]), chances)


def misstated(d: int, p: float, factor: float) -> Case:
    """The decoders get a model whose weights are `factor` times those of the shots' noise."""
    truth = circuit_weights(d, p, None)
    prior = circuit_weights(d, p, None, lambda q: 1 / (1 + (1 / q - 1) ** factor))
    return Case(prior.build, truth.sample)


def _mixed(share: float, high: float, low: float) -> Callable[[np.random.Generator, int], np.ndarray]:
    return lambda rng, count: np.where(rng.random(count) < share, high, low * rng.uniform(0.5, 1.5, count))


def _as_given(weights: np.ndarray) -> np.ndarray:
    return weights


_case = functools.partial
FAMILIES: dict[str, Callable[[], Case]] = {
    "Yoked: 10 patches, d=3, 30 rounds": _case(side_by_side, 10, 3, 0.001, 30, lambda k: [0]),
    "Yoked: 10 patches, d=5, 40 rounds": _case(side_by_side, 10, 5, 0.002, 40, lambda k: [0]),
    "Yoked by rows and columns: 4x4, d=3": _case(
        side_by_side, 16, 3, 0.003, 12, lambda k: [k // 4, 4 + k % 4]
    ),
    "Yoked by rows and columns: 9x9, d=3": _case(
        side_by_side, 81, 3, 0.002, 4, lambda k: [k // 9, 9 + k % 9]
    ),
    "200 patches, d=3": _case(side_by_side, 200, 3, 0.0005, 3),
    "60 patches, d=3": _case(side_by_side, 60, 3, 0.001, 3),
    "Torus 16x16, p=0.03": _case(grid, (16, 16), 0.03, True),
    "Torus 16x16, p=0.1": _case(grid, (16, 16), 0.1, True),
    "Torus 48x48, p=0.1": _case(grid, (48, 48), 0.1, True),
    "Torus 16x16, p=0.2": _case(grid, (16, 16), 0.2, True),
    "Torus 4x4, p=0.08": _case(grid, (4, 4), 0.08, True),
    "Plane 15x15, p=0.1": _case(grid, (14, 15), 0.1),
    "Torus 10x10x10, p=0.028": _case(grid, (10, 10, 10), 0.028, True),
    "Torus 5x5x5x5, p=0.008": _case(grid, (5, 5, 5, 5), 0.008, True),
    "Toric circuit, d=7, p=0.007": lambda: of_circuit(toric_memory_circuit(distance=7, p=0.007)),
    "Toric circuit, d=13, p=0.007": lambda: of_circuit(toric_memory_circuit(distance=13, p=0.007, rounds=4)),
    "No faults matrix: torus 16x16, p=0.03": _case(
        grid, (16, 16), 0.03, True, weights=_as_given, lists_faults=True
    ),
    "No faults matrix: torus 16x16, p=0.09": _case(
        grid, (16, 16), 0.09, True, weights=_as_given, lists_faults=True
    ),
    "No faults matrix: cube 9x9x9, p=0.025": _case(
        grid, (8, 9, 9), 0.025, weights=_as_given, lists_faults=True
    ),
    "Weights all 0.1: torus 16x16, p=0.07": _case(grid, (16, 16), 0.07, True, weights=lambda w: 0 * w + 0.1),
    "Weights times 0.001: rotated, d=5": _case(circuit_weights, 5, 0.002, lambda w: w / 1000),
    "Weights times 0.4: rotated, d=5": _case(circuit_weights, 5, 0.001, lambda w: w * 0.4),
    "Weights times 100,000: rotated, d=7": _case(circuit_weights, 7, 0.005, lambda w: w * 1e5),
    "Weights of 1e6 among ordinary ones": _case(
        grid, (12, 13), _mixed(0.3, 1e-9, 0.12), weights=lambda w: np.where(w > 15, 1e6, w)
    ),
    "Erasure as weights of 1e-9": _case(
        grid, (12, 13), _mixed(0.3, 0.4999, 0.03), weights=lambda w: np.where(w < 0.1, 1e-9, w)
    ),
    "Anisotropic 100:1 along the logical": _case(grid, (20, 21), (0.25, 0.0025)),
    "Anisotropic 100:1 across it": _case(grid, (4, 60), (0.004, 0.4)),
    "Anisotropic cube, 1:1:30": _case(grid, (6, 7, 30), (0.006, 0.006, 0.18)),
    "Probabilities from 1e-6 to 0.4": _case(
        grid, (14, 15), lambda rng, n: 0.4 * 10 ** -(5.6 * rng.random(n) ** 3)
    ),
    "A third of the edges at p=0.49": _case(grid, (16, 17), _mixed(1 / 3, 0.49, 0.02)),
    "Most edges at p=0.5": _case(grid, (8, 9, 9), _mixed(0.6, 0.5, 0.02)),
    "A fifth of the edges at p=0.9": _case(grid, (12, 13), _mixed(0.2, 0.9, 0.08)),
    "Expander, degree 4": _case(random_graph, 2000, 4, 0.01, 20, 4),
    "Expander, degree 4, above threshold": _case(random_graph, 500, 4, 0.08, 0, 1),
    "Expander, degree 40": _case(random_graph, 1000, 40, 0.0003, 100, 2),
    "Expander, 300 observables": _case(random_graph, 1000, 6, 0.004, 10, 300),
    "Power-law degrees": _case(random_graph, 2000, 4, 0.004, 50, 2, skew=1),
    "Expander of 20,000, degree 6": _case(random_graph, 20_000, 6, 0.02, 200, 1),
    "Expander of 5,000, degree 16": _case(random_graph, 5000, 16, 0.004, 50, 1),
    "Nearly complete graph of 100": _case(random_graph, 100, 200, 0.001, 10, 3),
    "Plane 30x30, 400 observables": _case(tagged_plane, 30, 0.05, 400),
    "Comb: a hub every 12 detectors": _case(comb, 600, 12, 0.01),
    "Model with weights a hundredth of the noise's": _case(misstated, 5, 0.003, 0.01),
    "No faults matrix: plane 9x9, p=0.08": _case(grid, (8, 9), 0.08, weights=_as_given, lists_faults=True),
    "No faults matrix: torus 6x6x6, p=0.03": _case(
        grid, (6, 6, 6), 0.03, True, weights=_as_given, lists_faults=True
    ),
    "Torus 6x6, p=0.1": _case(grid, (6, 6), 0.1, True),
    "Torus 8x8, p=0.06": _case(grid, (8, 8), 0.06, True),
    "Plane 5x5, p=0.1": _case(grid, (4, 5), 0.1),
    "Strip 4x2000, p=0.01": _case(grid, (4, 2000), 0.01),
    "Line of 1001, p=0.47": _case(grid, (1000,), 0.47),
    "Ring 2000x3, p=0.01": _case(grid, (2000, 3), 0.01, True),
    "Repetition circuit, d=9, 500 rounds": _case(generated, "repetition_code:memory", 9, 0.02, 500),
    "Unrotated, d=7, p=0.008": _case(generated, "surface_code:unrotated_memory_z", 7, 0.008, 7),
    "Rotated, d=3, 1000 rounds, p=0.0003": lambda: of_circuit(rotated(3, 0.0003, rounds=1000)),
    "Rotated, d=5, p=0.0003": lambda: of_circuit(rotated(5, 0.0003)),
    "Rotated, d=7, p=0.03": lambda: of_circuit(rotated(7, 0.03)),
}
