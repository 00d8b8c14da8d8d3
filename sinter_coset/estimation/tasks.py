"""Estimates tasks one after another, in runs that are saved as they end."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sinter
import tqdm

from sinter_coset._support.cores import usable_cores
from sinter_coset.estimation.rates import checked_seed, new_estimator, runs_of
from sinter_coset.estimation.saved_runs import SavedRun, by_task, cells_of, estimate_of, resuming_estimates
from sinter_coset.estimation.summary import RateEstimate

_FIRST_SECONDS = 30  # Ctrl-C loses the run in progress, so the first is short.


def estimate_tasks(
    tasks: list[sinter.Task],
    *,
    custom_decoders: dict[str, Any],
    relative_error: float,
    max_seconds: float,
    seed: int | None,
    processes: int | None,
    path: Path | None,
    shows_progress: bool,
    on_row: Callable[[dict[str, str]], object],
) -> list[RateEstimate]:
    """`max_seconds` is for each task, and counts the runs that the file holds."""
    seed, workers = checked_seed(relative_error, max_seconds, seed), processes or usable_cores()
    estimators = [
        new_estimator(each, custom_decoders.get(each.decoder, each.decoder), workers) for each in tasks
    ]
    ids, estimates = [_strong_id(task) for task in tasks], []
    if len(set(ids)) < len(ids):
        raise ValueError(
            "A circuit is given twice with one decoder. Remove one, or tell them apart in their metadata."
        )
    with resuming_estimates(path) as (saved, save):
        groups = by_task(saved)
        for task, key in tqdm.tqdm([*zip(tasks, ids, strict=True)], unit="task", disable=not shows_progress):
            runs = groups.get(key, [])
            earlier = estimate_of(runs, relative_error) if runs else None
            first = 1 + max((run.number for run in runs), default=-1)
            with contextlib.closing(estimators.pop(0)) as estimator:
                new = runs_of(estimator, relative_error, max_seconds, (seed, first), earlier, _FIRST_SECONDS)
                for number, result in enumerate(new, first):
                    name, metadata = task.decoder, task.json_metadata
                    runs.append(SavedRun(key, name, metadata, seed, number, relative_error, result))
                    save(cells := cells_of(runs[-1], estimate_of(runs)))
                    on_row(cells)
            estimates.append(estimate_of(runs, relative_error))
    return estimates


def _strong_id(task: sinter.Task) -> str:
    """The model follows from the circuit, so unlike sinter's this leaves it out."""
    masks = task.postselection_mask, task.postselected_observables_mask
    parts = [str(task.circuit), task.decoder, task.json_metadata]
    if any(mask is not None for mask in masks):
        parts += [None if mask is None else mask.tolist() for mask in masks]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
