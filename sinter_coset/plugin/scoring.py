"""Masks and scores shots as sinter does, for all that have to do it themselves."""

import collections
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import sinter

from sinter_coset._files import count_keys

Packed = npt.NDArray[np.uint8]
Rows = npt.NDArray[np.intp]


class Verdicts(NamedTuple):
    errors: Rows
    discards: Rows  # A shot is discarded by a discard byte, or by a mistake in a post-selected observable.


def verdicts(predictions: Packed, actual: Packed, observables_mask: Packed | None) -> Verdicts:
    width = actual.shape[1]
    mistakes = predictions[:, :width] ^ actual
    # Errors are rare, and this finds them far sooner than a test of each row.
    wrong = np.unique(np.flatnonzero(mistakes != 0) // max(1, width))
    discards = wrong[is_masked(mistakes[wrong], observables_mask)]
    if predictions.shape[1] > width:
        discards = np.union1d(discards, np.flatnonzero(predictions[:, width]))
    return Verdicts(np.setdiff1d(wrong, discards, True) if len(discards) else wrong, discards)


def is_masked(bits: Packed, mask: Packed | None) -> npt.NDArray[np.bool_]:
    """Marks the shots that a post-selection mask discards."""
    return np.zeros(len(bits), np.bool_) if mask is None else np.asarray(np.any(bits & mask, axis=1))


def selected_detectors(task: sinter.Task, num_detectors: int) -> npt.NDArray[np.bool_]:
    if task.postselection_mask is None:
        return np.zeros(num_detectors, bool)
    return np.unpackbits(task.postselection_mask, count=num_detectors, bitorder="little").astype(bool)


def scored(
    task: sinter.Task, events: Packed, actual: Packed, predict: Callable[[Rows | slice], Packed]
) -> tuple[sinter.AnonTaskStats, Packed]:
    """`predict` takes the rows that detectors keep. Also returns each error's mispredicted observables."""
    mask = task.postselection_mask
    kept = slice(None) if mask is None else np.flatnonzero(~is_masked(events, mask))
    predictions, actual = predict(kept), actual[kept]
    errors, discards = verdicts(predictions, actual, task.postselected_observables_mask)
    stats = sinter.AnonTaskStats(
        shots=len(events), errors=len(errors), discards=len(events) - len(actual) + len(discards)
    )
    return stats, predictions[errors, : actual.shape[1]] ^ actual[errors]


def band_counts(gaps: npt.NDArray[np.float64], found: Verdicts) -> collections.Counter[str]:
    """Counts the kept shots and the errors in each band of the gap."""
    bands = (gaps * count_keys.BANDS_PER_NAT).astype(np.int64)
    kinds = {
        count_keys.SHOTS_PREFIX: np.delete(bands, found.discards),
        count_keys.ERRORS_PREFIX: bands[found.errors],
    }
    counts = (
        (prefix, *each) for prefix, some in kinds.items() for each in enumerate(np.bincount(some).tolist())
    )
    return collections.Counter(
        {count_keys.band_key(prefix, band): count for prefix, band, count in counts if count}
    )


def observable_errors(wrong: Packed, kept: int, num_observables: int) -> collections.Counter[str]:
    """Takes each error's mispredicted observables. One observable alone needs no count."""
    if num_observables < 2:
        return collections.Counter()
    indices = np.unpackbits(wrong, axis=1, bitorder="little").nonzero()[1].tolist()
    counts = collections.Counter(f"{count_keys.OBSERVABLE_PREFIX}{index}" for index in indices)
    return counts + collections.Counter({count_keys.COUNTED_SHOTS: kept})


def mistake_masks(wrong: Packed, num_observables: int) -> collections.Counter[str]:
    """Counts as sinter's `--count_observable_error_combos` does."""
    rows = np.unpackbits(wrong, axis=1, count=num_observables, bitorder="little")
    return collections.Counter(count_keys.MISTAKE_PREFIX + "".join("_E"[bit] for bit in row) for row in rows)


def event_counts(events: Packed, num_detectors: int) -> collections.Counter[str]:
    """Counts as sinter's `--count_detection_events` does."""
    fired = int(np.count_nonzero(np.unpackbits(events)))
    return collections.Counter(detectors_checked=num_detectors * len(events), detection_events=fired)
