"""Reads faults from stim's circuits and error models."""

import re
from typing import NamedTuple

import numpy as np
import stim

from sinter_coset._numba.bits import copy_words
from sinter_coset._numba.jit import Array, entry_point, inline_kernel, kernel
from sinter_coset.model.circuits import checked_model
from sinter_coset.model.faults import Faults, parity_matrix
from sinter_coset.model.limits import check_counts, check_unrolled_size, unrolled_count

_NEWLINE, _DETECTOR, _OBSERVABLE, _SEPARATOR, _CLOSE, _POINT, _MINUS, _LETTER_E, _ZERO, _NINE = b"\nDL^).-e09"
_LETTER_R, _LETTER_S, _SPACE, _END_OF_BLOCK = b"rs }"
# The columns of `_Scanned.marks`: the rows filled in each array, the shift, and a block's repeats.
_FAULTS, _PIECES, _DETECTORS, _OBSERVABLES, _SHIFT, _REPEATS = range(6)
_SLOPE = re.compile(r"logical_observable\[gap_slope=(.*?)\]")


class _Scanned(NamedTuple):
    probability: Array
    piece_fault: Array
    detectors: Array  # A target is a row of its piece and its index.
    observables: Array
    marks: Array  # Row 0 says how far the scan has come, and the others where each open block began.


def faults_of_model(model: stim.DetectorErrorModel) -> Faults:
    text = str(checked_model(model))
    slopes = _SLOPE.findall(text) if "[" in text else []
    text = str(model.without_tags()) if "[" in text else text
    check_unrolled_size(text)
    check_counts(detectors=model.num_detectors, observables=model.num_observables)
    # Scanning the text is ten times quicker than walking stim's instruction objects, and copying what a
    # block gave is ten times quicker than having stim flatten it.
    num_errors = unrolled_count(text, "error(")
    scanned = _Scanned(
        np.empty(num_errors),
        np.empty(num_errors + unrolled_count(text, "^"), np.int32),
        np.empty((unrolled_count(text, "D"), 2), np.int32),
        np.empty((unrolled_count(text, "L"), 2), np.int32),
        np.zeros((1 + text.count("{"), _REPEATS + 1), np.int64),
    )
    _scan(np.frombuffer(f"{text}\n".encode(), np.uint8), scanned)
    probability, piece_fault, detectors, observables = (
        array[:count] for array, count in zip(scanned[:_SHIFT], scanned.marks[0], strict=False)
    )
    return Faults(
        probability,
        piece_fault,
        parity_matrix(detectors[:, 0], detectors[:, 1], (len(piece_fault), model.num_detectors)),
        parity_matrix(observables[:, 0], observables[:, 1], (len(piece_fault), model.num_observables)),
        gap_slope=_checked_slope(slopes[-1]) if slopes else 1.0,
    )


def with_gap_slope(model: stim.DetectorErrorModel, slope: float) -> stim.DetectorErrorModel:
    """Keeps the slope as a tag, which other decoders ignore. A slope of 1 needs none."""
    tag = f"logical_observable[gap_slope={slope:g}] L0\n" * (slope != 1)
    return stim.DetectorErrorModel(tag + _SLOPE.sub("logical_observable", str(model)))


def _checked_slope(text: str) -> float:
    if not (re.fullmatch(r"\d*\.?\d+", text) and 0.01 <= float(text) <= 10):
        raise ValueError(f"The model's tag gap_slope={text[:20]!r} must be a number from 0.01 to 10.")
    return float(text)


@entry_point
def _scan(text: Array, scanned: _Scanned) -> None:
    """Reads a model's text line by line into the arrays, and unrolls each repeat block as it closes."""
    so_far, depth, at = scanned.marks[0], 0, 0
    while at < len(text):
        while text[at] == _SPACE:
            at += 1
        first = text[at]
        if first == _LETTER_E:
            at = _read_fault(text, at, scanned)
        elif first == _LETTER_R:
            depth += 1
            copy_words(so_far, scanned.marks[depth])
            scanned.marks[depth, _REPEATS], at = _read_integer(text, at + len("repeat "))
        elif first == _END_OF_BLOCK:
            _repeat_block(scanned, scanned.marks[depth])
            depth -= 1
        last_word = at
        while text[at] != _NEWLINE:
            last_word, at = at + 1 if text[at] == _SPACE else last_word, at + 1
        if first == _LETTER_S:
            so_far[_SHIFT] += _read_integer(text, last_word)[0]
        at += 1


@inline_kernel
def _read_fault(text: Array, at: int, scanned: _Scanned) -> int:
    """Reads one error instruction, and returns the place of the newline that ends it."""
    so_far = scanned.marks[0]
    scanned.probability[so_far[_FAULTS]], at = _read_probability(text, at + len("error("))
    while text[at] != _NEWLINE:
        mark, at = text[at], at + 1
        if mark == _CLOSE or mark == _SEPARATOR:
            scanned.piece_fault[so_far[_PIECES]] = so_far[_FAULTS]
            so_far[_PIECES] += 1
        elif mark == _DETECTOR or mark == _OBSERVABLE:
            targets, column = (
                (scanned.detectors, _DETECTORS) if mark == _DETECTOR else (scanned.observables, _OBSERVABLES)
            )
            index, at = _read_integer(text, at)
            targets[so_far[column], 0] = so_far[_PIECES] - 1
            targets[so_far[column], 1] = index + (so_far[_SHIFT] if mark == _DETECTOR else 0)
            so_far[column] += 1
    so_far[_FAULTS] += 1
    return at


@kernel
def _repeat_block(scanned: _Scanned, begun: Array) -> None:
    """Each repeat is a copy of the one before, moved on by the length of the block."""
    so_far, repeats = scanned.marks[0], begun[_REPEATS]
    faults, pieces = so_far[_FAULTS] - begun[_FAULTS], so_far[_PIECES] - begun[_PIECES]
    for row in range(so_far[_FAULTS], begun[_FAULTS] + repeats * faults):
        scanned.probability[row] = scanned.probability[row - faults]
    for row in range(so_far[_PIECES], begun[_PIECES] + repeats * pieces):
        scanned.piece_fault[row] = scanned.piece_fault[row - pieces] + faults
    for column in (_DETECTORS, _OBSERVABLES):
        targets = scanned.detectors if column == _DETECTORS else scanned.observables
        count = so_far[column] - begun[column]
        shift = so_far[_SHIFT] - begun[_SHIFT] if column == _DETECTORS else 0
        for row in range(so_far[column], begun[column] + repeats * count):
            targets[row, 0], targets[row, 1] = (
                targets[row - count, 0] + pieces,
                targets[row - count, 1] + shift,
            )
    for column in range(_REPEATS):
        so_far[column] = begun[column] + repeats * (so_far[column] - begun[column])


@kernel
def _read_integer(text: Array, at: int) -> tuple[int, int]:
    """Returns the integer that starts here, and the place after it."""
    value = 0
    while _ZERO <= text[at] <= _NINE:
        value = 10 * value + (text[at] - _ZERO)
        at += 1
    return value, at


@kernel
def _read_probability(text: Array, at: int) -> tuple[float, int]:
    """Returns the probability that starts here, and the place after it."""
    digits, scale, in_fraction = 0.0, 1.0, False
    while text[at] != _CLOSE and text[at] != _LETTER_E:
        if text[at] == _POINT:
            in_fraction = True
        elif text[at] != _MINUS:
            digits = 10 * digits + (text[at] - _ZERO)
            scale *= 10 if in_fraction else 1
        at += 1
    exponent = 0
    if text[at] == _LETTER_E:
        # No probability prints with a positive exponent.
        exponent, at = _read_integer(text, at + len("e-"))
    return min(1.0, digits / scale * 0.1**exponent), at
