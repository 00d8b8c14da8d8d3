"""Scores predictions as sinter does, for the samplers that have to do it themselves."""

import numpy as np
import numpy.typing as npt
import sinter

Packed = npt.NDArray[np.uint8]


def is_masked(bits: Packed, mask: Packed | None) -> npt.NDArray[np.bool_]:
    """Marks the shots that a post-selection mask discards."""
    return np.zeros(len(bits), np.bool_) if mask is None else np.asarray(np.any(bits & mask, axis=1))


def kept_mistakes(task: sinter.Task, predictions: Packed, actual: Packed) -> tuple[Packed, int]:
    """Returns each error's mispredicted observables, and how many shots a byte or an observable discards."""
    width, discards = actual.shape[1], 0
    if predictions.shape[1] > width:
        kept = predictions[:, width] == 0
        predictions, actual, discards = predictions[kept, :width], actual[kept], int(np.sum(~kept))
    mistakes = predictions ^ actual
    # Errors are rare, and this finds them far sooner than a test of each row.
    wrong = mistakes[np.unique(np.flatnonzero(mistakes != 0) // max(1, width))]
    is_discarded = is_masked(wrong, task.postselected_observables_mask)
    return wrong[~is_discarded], discards + int(is_discarded.sum())
