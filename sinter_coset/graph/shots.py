"""Checks the detection events that callers pass, and lays them out as the kernels read them."""

from typing import Any

import numpy as np

from sinter_coset._numba.jit import Array


def checked_shots(shots: Any, num_detectors: int, *, packed: bool) -> Array:
    shots = np.asarray(shots)
    num_bytes = -(-num_detectors // 8)
    width = num_bytes if packed else num_detectors
    if shots.ndim != 2:
        raise ValueError(f"Expected a 2D array with a row for each shot, not shape {shots.shape}.")
    if shots.shape[1] != width:
        hint = "Pass the detection events of this model, without observables appended."
        if shots.shape[1] in (num_bytes, num_detectors):
            hint = (
                f"If the shots are {'not ' if packed else ''}bit-packed, pass bit_packed_shots={not packed}."
            )
        raise ValueError(
            f"The model has {num_detectors} detectors, so a shot needs {width} "
            f"{'bytes' if packed else 'entries'}, not {shots.shape[1]}. {hint}"
        )
    if packed and shots.dtype != np.uint8:
        raise ValueError(
            f"Bit-packed shots must have dtype uint8, not {shots.dtype}. Sample with bit_packed=True."
        )
    if not packed and shots.size and shots.dtype != np.bool_:
        if shots.dtype.kind not in "uif":
            raise ValueError(
                f"Shots must have a bool or numeric dtype, not {shots.dtype}. Use .astype(bool)."
            )
        is_whole = shots.dtype.kind != "f" or np.array_equal(shots, shots.round())
        if not is_whole or shots.min() < 0 or shots.max() > 1:
            raise ValueError("Unpacked shots may hold only 0 and 1. Reduce them modulo 2 first.")
        return shots.astype(np.bool_) if shots.dtype.kind == "f" else shots
    return shots


def as_words(shots: Array, num_detectors: int, *, packed: bool) -> Array:
    """Copies checked shots into rows of 64-bit words. Padding bits are cleared."""
    words = np.zeros((len(shots), -(-num_detectors // 64)), np.uint64)
    if shots.size:
        as_bytes = shots if packed else np.packbits(shots, axis=1, bitorder="little")
        words.view(np.uint8)[:, : as_bytes.shape[1]] = as_bytes
        words[:, -1] &= np.uint64((1 << ((num_detectors - 1) % 64 + 1)) - 1)
    return words
