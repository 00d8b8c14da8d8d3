"""Compile every kernel now, so that no later run waits. For a cluster's shared disk, or an image."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
import stim
import tqdm

import sinter_coset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_PARTS)} (default: all)")


def run(options: argparse.Namespace) -> int:
    from sinter_coset._numba.jit import unsaved_reasons
    from sinter_coset._support.storage import writable_folder

    if unknown := [part for part in options.parts if part not in _PARTS]:
        raise ValueError(f"There is no part {unknown[0]!r}. Choose from {', '.join(_PARTS)}.")
    if (folder := writable_folder()) is None:
        raise ValueError("No folder can keep the kernels. Set NUMBA_CACHE_DIR to one that can be written.")
    with tqdm.tqdm(options.parts or list(_PARTS), unit="part") as bar:
        for part in bar:
            bar.set_description(part)
            _PARTS[part]()
            if unsaved_reasons:
                raise ValueError(f"The kernels could not be saved: {unsaved_reasons[0]}.")
    print(f"The kernels are in {folder}. They serve this version, on this kind of processor.")
    return 0


def _memory(task: str = "surface_code:rotated_memory_x", distance: int = 5) -> stim.Circuit:
    noise = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.01}
    return stim.Circuit.generated(task, distance=distance, rounds=5, **noise)


def _shots(circuit: stim.Circuit) -> Any:
    return circuit.compile_detector_sampler(seed=0).sample(200)


def _graphs() -> None:
    decoder = sinter_coset.CosetEnsemble(_memory().detector_error_model())
    decoder.decode_batch(_shots(_memory()))
    decoder.decode_errors_batch(_shots(_memory()))
    sinter_coset.CosetEnsemble(np.eye(99) + np.eye(99, k=1)).decode_batch(np.eye(99, dtype=bool))
    # A logical loop that meets no boundary, as on a torus, takes a kernel of its own.
    ring = stim.DetectorErrorModel("error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D2 D0")
    sinter_coset.CosetEnsemble(ring).decode([1, 1, 0])


def _correlated() -> None:
    # This graph harms some faults, so shots are handed on as well.
    for circuit in (_memory(), _memory("color_code:memory_xyz", 3)):
        sinter_coset.CosetEnsemble(circuit, correlated=True).decode_batch(_shots(circuit))


def _hypergraphs() -> None:
    for circuit in (_memory("color_code:memory_xyz", distance) for distance in (3, 5)):
        sinter_coset.CosetEnsemble(circuit, engine="hypergraph").decode_batch(
            _shots(circuit), return_gaps=True
        )


def _windows() -> None:
    sinter_coset.CosetWindow.from_stim_circuit(_memory()).decode_batch(_shots(_memory()))


def _sampler() -> None:
    import sinter

    for decoder in ("coset_ensemble", "vacuous"):
        task = sinter.Task(circuit=_memory())
        sinter_coset.SparseSampler(decoder).compiled_sampler_for_task(task, seed=0).sample(100)


def _fits() -> None:
    from sinter_coset.analysis import fit_error_model

    fit_error_model(_memory(), _shots(_memory()))


def _hardware() -> None:
    for kind in (sinter_coset.CosetHardware, sinter_coset.CosetStream):
        kind.from_stim_circuit(_memory()).simulate(_shots(_memory()))


_PARTS: dict[str, Callable[[], None]] = {
    part.__name__[1:]: part
    for part in (_graphs, _correlated, _hypergraphs, _windows, _sampler, _fits, _hardware)
}
