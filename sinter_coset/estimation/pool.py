"""Estimates many tasks at once, with their runs spread over processes."""

import concurrent.futures
import dataclasses
import hashlib
import json
import multiprocessing
import os
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sinter
import tqdm

from sinter_coset._cores import usable_cores
from sinter_coset._numba.clock import working_seconds
from sinter_coset._signals import ctrl_c_held_back
from sinter_coset.estimation.rates import checked_budget
from sinter_coset.estimation.runs import Runner, noise_to_estimate
from sinter_coset.estimation.saved_runs import SavedRun, by_task, cells_of, estimate_of, resuming_estimates
from sinter_coset.estimation.summary import CONVERGED, NO_FAILURES, RateEstimate, RunResult, runs_needed
from sinter_coset.plugin.names import decoder_called

_built: dict[str, Runner] = {}  # A worker keeps its latest runner.


@dataclasses.dataclass
class _Progress:
    task: sinter.Task
    strong_id: str
    pickled: bytes
    target: float
    max_seconds: float
    runs: list[SavedRun]
    next_number: int = 0
    runs_out: int = 0
    is_stopped: bool = False

    @property
    def seconds_left(self) -> float:
        return self.max_seconds - sum(run.result.seconds for run in self.runs)

    @property
    def share_done(self) -> float:
        if not self.runs:
            return 0
        estimate = estimate_of(self.runs, self.target)
        if estimate.status in (CONVERGED, NO_FAILURES) or self.seconds_left <= 0 or self.is_stopped:
            return 1
        by_error = min(
            estimate.runs / runs_needed(estimate.relative_error, estimate.runs),
            (self.target / max(estimate.relative_error, 1e-9)) ** 2,
        )
        return min(0.99, max(by_error, 1 - self.seconds_left / self.max_seconds))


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
    on_row: Callable[[dict[str, str]], object] = lambda cells: None,
) -> list[RateEstimate]:
    """`max_seconds` is for each task, summed over the processes and over what the file holds."""
    entropy = checked_budget(relative_error, max_seconds, seed)[1]
    processes = processes or usable_cores()
    for circuit in {id(task.circuit): task.circuit for task in tasks}.values():
        noise_to_estimate(circuit)
    decoders = [decoder_called(custom_decoders.get(task.decoder, task.decoder)) for task in tasks]
    ids = [_strong_id(task) for task in tasks]
    if len(set(ids)) < len(ids):
        raise ValueError(
            "A circuit is given twice with one decoder. Remove one, or tell them apart in their metadata."
        )
    with resuming_estimates(path) as (saved, save):
        groups = by_task(saved)
        states = [
            _Progress(
                task,
                key,
                pickle.dumps((task, decoder, relative_error)),
                relative_error,
                max_seconds,
                groups.get(key, []),
            )
            for task, key, decoder in zip(tasks, ids, decoders, strict=True)
        ]

        def record(state: _Progress, number: int, result: RunResult) -> None:
            task = state.task
            state.runs.append(
                SavedRun(
                    state.strong_id, task.decoder, task.json_metadata, entropy, number, relative_error, result
                )
            )
            cells = cells_of(state.runs[-1], estimate_of(state.runs))
            save(cells)
            on_row(cells)

        form = "{l_bar}{bar}| {n:.1f}/{total} tasks, {elapsed}"
        with tqdm.tqdm(total=len(states), disable=not shows_progress, bar_format=form) as bar:
            _run_all(states, entropy, processes, record, bar)
    return [estimate_of(state.runs, relative_error) for state in states]


def _run_all(
    states: list[_Progress], entropy: int, processes: int, record: Callable[..., None], bar: Any
) -> None:
    shares, others = [state.share_done for state in states], set(multiprocessing.active_children())
    for state in states:
        state.next_number = 1 + max((run.number for run in state.runs), default=-1)
    pool = concurrent.futures.ProcessPoolExecutor(
        processes, multiprocessing.get_context("spawn"), _follow_parent
    )
    out: dict[concurrent.futures.Future[RunResult], tuple[int, int]] = {}
    try:
        while True:
            # Tasks go one after another, so that each worker builds each decoder once.
            while len(out) < processes and (
                waiting := [index for index, share in enumerate(shares) if share < 1]
            ):
                state = states[waiting[0]]
                seeds = [entropy, int(state.strong_id[:16], 16)]
                seconds = state.seconds_left / (1 + state.runs_out)
                with ctrl_c_held_back():
                    future = pool.submit(
                        _one_run, state.strong_id, state.pickled, seeds, state.next_number, seconds
                    )
                out[future] = waiting[0], state.next_number
                state.next_number, state.runs_out = state.next_number + 1, state.runs_out + 1
            if not out:
                break
            for future in concurrent.futures.wait(out, 0.5, concurrent.futures.FIRST_COMPLETED).done:
                index, number = out.pop(future)
                state, result = states[index], future.result()
                record(state, number, result)
                state.runs_out = state.runs_out - 1
                state.is_stopped = state.is_stopped or result.value is None
                shares[index] = state.share_done
            bar.n = sum(shares)
            bar.refresh()
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _strong_id(task: sinter.Task) -> str:
    """The model follows from the circuit, so unlike sinter's this leaves it out."""
    masks = task.postselection_mask, task.postselected_observables_mask
    parts = [str(task.circuit), task.decoder, task.json_metadata]
    if any(mask is not None for mask in masks):
        parts += [None if mask is None else mask.tolist() for mask in masks]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _follow_parent() -> None:
    """A worker would otherwise wait for ever once its driver is killed."""

    def wait() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _one_run(strong_id: str, pickled: bytes, entropy: list[int], number: int, seconds: float) -> RunResult:
    deadline = working_seconds() + seconds
    if strong_id not in _built:
        _built.clear()
        task, decoder, target = pickle.loads(pickled)
        _built[strong_id] = Runner(task, decoder, entropy, target)
    return _built[strong_id].run(number, deadline)
