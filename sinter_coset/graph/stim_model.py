"""Reads faults from stim's circuits and error models."""

import numpy as np
import stim

from sinter_coset._numba.jit import Array, entry_point, kernel
from sinter_coset.graph.faults import Faults, parity_matrix
from sinter_coset.graph.limits import check_counts, check_size, check_unrolled_size

_NEWLINE, _DETECTOR, _OBSERVABLE, _SEPARATOR, _CLOSE, _POINT, _MINUS, _LETTER_E, _ZERO, _NINE = b"\nDL^).-e09"


def checked_circuit(circuit: stim.Circuit) -> stim.Circuit:
    if not isinstance(circuit, stim.Circuit):
        raise TypeError(
            f"Expected a stim.Circuit, not {type(circuit).__name__}. Load one with stim.Circuit.from_file."
        )
    return circuit


def checked_model(model: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    if not isinstance(model, stim.DetectorErrorModel):
        raise TypeError(
            f"Expected a stim.DetectorErrorModel, not {type(model).__name__}. "
            "Make one with circuit.detector_error_model(decompose_errors=True)."
        )
    return model


def model_of_circuit(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Derives the error model as `sinter collect` does, keeping the faults that will not decompose."""
    check_size(checked_circuit(circuit))
    options = dict(
        decompose_errors=True, approximate_disjoint_errors=True, ignore_decomposition_failures=True
    )
    try:
        return circuit.detector_error_model(**options)
    except ValueError:
        # Some circuits defeat stim's loop folding. Any other error is raised again here.
        return circuit.detector_error_model(**options, flatten_loops=True)


def faults_of_model(model: stim.DetectorErrorModel) -> Faults:
    model = checked_model(model).without_tags()
    text = str(model)
    check_unrolled_size(text)
    check_counts(detectors=model.num_detectors, observables=model.num_observables)
    if "repeat" in text or "shift_detectors" in text:
        text = str(model.flattened())
    # Scanning the text is ten times quicker than walking stim's instruction objects.
    probability = np.empty(model.num_errors)
    piece_fault = np.empty(model.num_errors + text.count("^"), np.int32)
    detectors: Array = np.empty((text.count("D"), 2), np.int32)
    observables: Array = np.empty((text.count("L"), 2), np.int32)
    characters = np.frombuffer(f"{text}\n".encode(), np.uint8)
    num_detectors, num_observables = _scan(characters, probability, piece_fault, detectors, observables)
    detectors, observables = detectors[:num_detectors], observables[:num_observables]
    return Faults(
        probability,
        piece_fault,
        parity_matrix(detectors[:, 0], detectors[:, 1], (len(piece_fault), model.num_detectors)),
        parity_matrix(observables[:, 0], observables[:, 1], (len(piece_fault), model.num_observables)),
    )


@entry_point
def _scan(
    text: Array, probability: Array, piece_fault: Array, detectors: Array, observables: Array
) -> tuple[int, int]:
    """Fills in each `error` line; a target becomes a (piece, index) row. Returns the numbers of rows."""
    fault = piece = -1
    at = num_detectors = num_observables = 0
    while at < len(text):
        is_fault = text[at] == _LETTER_E
        if is_fault:
            fault += 1
            probability[fault], at = _read_probability(text, at + len("error("))
        while text[at] != _NEWLINE:
            mark = text[at]
            at += 1
            if not is_fault:
                continue
            if mark == _CLOSE or mark == _SEPARATOR:
                piece += 1
                piece_fault[piece] = fault
            elif mark == _DETECTOR:
                detectors[num_detectors, 0] = piece
                detectors[num_detectors, 1], at = _read_integer(text, at)
                num_detectors += 1
            elif mark == _OBSERVABLE:
                observables[num_observables, 0] = piece
                observables[num_observables, 1], at = _read_integer(text, at)
                num_observables += 1
        at += 1
    return num_detectors, num_observables


@kernel
def _read_integer(text: Array, at: int) -> tuple[int, int]:
    value = 0
    while _ZERO <= text[at] <= _NINE:
        value = 10 * value + (text[at] - _ZERO)
        at += 1
    return value, at


@kernel
def _read_probability(text: Array, at: int) -> tuple[float, int]:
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
