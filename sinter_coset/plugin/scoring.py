"""Scores predictions as sinter does, for the samplers that have to do it themselves."""

import numpy as np
import numpy.typing as npt
import sinter

Packed = npt.NDArray[np.uint8]


def is_masked(bits: Packed, mask: Packed | None) -> npt.NDArray[np.bool_]:
    """Marks the shots that a post-selection mask discards."""
    return np.zeros(len(bits), np.bool_) if mask is None else np.asarray(np.any(bits & mask, axis=1))


def kept_mistakes(task: sinter.Task, predictions: Packed, actual: Packed) -> Packed:
    """The mispredicted observables of each shot that neither a discard byte nor an observable discards."""
    width = actual.shape[1]
    mistakes = predictions[:, :width] ^ actual
    return mistakes[
        ~(predictions[:, width:].any(axis=1) | is_masked(mistakes, task.postselected_observables_mask))
    ]
