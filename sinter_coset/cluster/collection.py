"""The public `collect`: its arguments, the statistics that it keeps, and the progress that it shows."""

import contextlib
import math
import numbers
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import sinter
import tqdm

from sinter_coset._files.appending import resuming
from sinter_coset._files.stats import combined, distinct_files, read_stats
from sinter_coset._files.stim_files import load_circuit
from sinter_coset._files.text import describe, printable, read_text
from sinter_coset._support.checks import check_number
from sinter_coset.cluster.budget import Budget
from sinter_coset.cluster.connection import connected
from sinter_coset.cluster.driver import Driver, Limits
from sinter_coset.cluster.progress import status_message
from sinter_coset.cluster.sampling import Job
from sinter_coset.cluster.versions import check_workers
from sinter_coset.hardware.image.limits import check_hardware_size
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.model.limits import check_size
from sinter_coset.plugin.registry import sinter_decoders
from sinter_coset.plugin.sparse import SparseSampler

_BATCH_SECONDS, _STATUS_SECONDS = 3, 0.25
_Path = str | os.PathLike[str]


def collect(
    *,
    tasks: Iterable[sinter.Task],
    client: Any = None,
    num_workers: int | None = None,
    decoders: Iterable[str] | None = None,
    custom_decoders: Mapping[str, sinter.Decoder | sinter.Sampler] | None = None,
    max_shots: int | None = None,
    max_errors: int | None = None,
    max_batch_seconds: float | None = None,
    max_batch_size: int | None = None,
    start_batch_size: int | None = None,
    hint_num_tasks: int | None = None,
    allowed_cpu_affinity_ids: Iterable[int] | None = None,
    save_resume_filepath: _Path | None = None,
    existing_data_filepaths: Iterable[_Path] = (),
    count_detection_events: bool = False,
    count_observable_error_combos: bool = False,
    custom_error_count_key: str | None = None,
    print_progress: bool = False,
    progress_callback: Callable[[sinter.Progress], None] | None = None,
) -> list[sinter.TaskStats]:
    """Like `sinter.collect`, whose arguments these are, but on a Dask cluster.

    Args:
        client: A `distributed.Client`, or a scheduler's address. With None, a local cluster of
            `num_workers` processes (by default one for each core) runs for the length of the call.
        max_batch_seconds: How long a worker samples before it reports. The default is 3.
        max_batch_size: The most shots passed to a decoder in one call. The default is 1024, and none
            for a sampler that sizes its own calls.
        start_batch_size: Ignored, as batches size themselves. So is `hint_num_tasks`.
        allowed_cpu_affinity_ids: The CPUs for the local cluster. A cluster that is joined keeps its own.

    Returns:
        The totals of every task, with all that the resume file and the existing files held.

    Raises:
        RuntimeError: A task failed, or a worker has other versions than the driver.
        ConnectionError: No scheduler answers at the address.
    """
    if num_workers is not None:
        check_number("num_workers", num_workers, numbers.Integral, 1, 4096)
    jobs = list(
        _jobs(tasks, decoders, custom_decoders or {}, count_detection_events, count_observable_error_combos)
    )
    common = {
        "max_shots": max_shots,
        "max_errors": max_errors,
        "max_batch_seconds": max_batch_seconds,
        "max_batch_size": max_batch_size,
    }
    options = [_options(job.task, common) for job in jobs]
    resume_path = None if save_resume_filepath is None else Path(save_resume_filepath)
    existing_paths = [Path(path) for path in _listed(existing_data_filepaths)]
    all_paths = [path for path in (*existing_paths, resume_path) if path is not None]
    if len(distinct_files(all_paths)) < len(all_paths):
        raise ValueError(
            "A file is given twice among the existing data and the resume file, and would count twice."
        )
    existing = read_stats(*existing_paths)

    def report(rows: list[sinter.TaskStats], message: str) -> None:
        bar.set_description_str(message.partition("\n")[0], refresh=False)
        bar.update(sum(row.shots for row in rows))
        if progress_callback is not None:
            progress_callback(sinter.Progress(new_stats=tuple(rows), status_message=message))

    with (
        tqdm.tqdm(
            unit=" shots", unit_scale=True, mininterval=1, miniters=0, disable=not print_progress
        ) as bar,
        resuming(resume_path) as (saved, save),
        connected(client, num_workers, allowed_cpu_affinity_ids) as client,
        contextlib.closing(Driver(client, jobs)) as driver,
    ):
        check_workers(client)
        totals = {row.strong_id: row for row in combined(existing + saved)}
        ids: dict[int, str] = {}
        for found in driver.strong_ids():
            ids |= found
            report([], f"Analysed {len(ids)} of {len(jobs)} tasks on {driver.workers} workers")
        _check_distinct(jobs, ids)

        budgets, limits = [], []
        for index, chosen in enumerate(options):
            so_far = totals[ids[index]].to_anon_stats() if ids[index] in totals else sinter.AnonTaskStats()
            budgets.append(
                Budget(
                    chosen.get("max_shots", math.inf),
                    chosen.get("max_errors", math.inf),
                    custom_error_count_key,
                    so_far,
                )
            )
            limits.append(
                Limits(
                    chosen.get("max_batch_seconds", _BATCH_SECONDS),
                    chosen.get("max_batch_size"),
                )
            )

        message, next_status = "", 0.0
        for results in driver.batches(budgets, limits):
            rows = [_row(jobs[index].task, ids[index], stats) for index, stats in results]
            for row in rows:
                save(row)
                totals[row.strong_id] = totals[row.strong_id] + row if row.strong_id in totals else row
            is_due = time.monotonic() >= next_status
            if is_due:
                left = [
                    (job.task, budget) for job, budget in zip(jobs, budgets, strict=True) if not budget.is_met
                ]
                message = status_message(left, driver.workers)
                if left:
                    task, budget = left[0]
                    name = f"{printable(task.decoder)} {describe(task.json_metadata)}"
                    bar.set_postfix_str(f"{name}: shots_left={budget.shots_needed:.0f}", refresh=False)
                next_status = time.monotonic() + _STATUS_SECONDS
            if rows or is_due:
                report(rows, message)
        report([], "Done collecting")
    return list(totals.values())


def _listed(values: Any) -> list[Any]:
    return [values] if isinstance(values, str | os.PathLike) else list(values)


def _jobs(
    tasks: Iterable[sinter.Task], names: Iterable[str] | None, custom: Mapping[str, Any], *counts: bool
) -> Iterator[Job]:
    ours = sinter_decoders()
    known, listed = {**sinter.BUILT_IN_SAMPLERS, **ours, **custom}, _listed(names or ())
    for task in tasks:
        if task.decoder is None and not listed:
            raise ValueError("A task has no decoder. Pass decoders=[...], or set each task's decoder.")
        circuit = task.circuit if task.circuit is not None else load_circuit(Path(task.circuit_path))
        text = None if task.circuit is not None else read_text(Path(task.circuit_path))
        check_size(circuit)
        for name in listed if task.decoder is None else [task.decoder]:
            if name not in known:
                raise ValueError(
                    f"No decoder or sampler is called {name!r}. The names are: {', '.join(sorted(known))}."
                )
            if (
                any(counts)
                and isinstance(known[name], sinter.Sampler)
                and not isinstance(known[name], SparseSampler)
            ):
                raise ValueError(
                    f"{name} is a sampler, and keeps its own counts. Leave out the count options."
                )
            if isinstance(custom.get(name, ours.get(name)), HardwareSettings):
                check_hardware_size(circuit)
            named = sinter.Task(
                circuit=task.circuit,
                circuit_path=task.circuit_path,
                decoder=name,
                detector_error_model=task.detector_error_model,
                postselection_mask=task.postselection_mask,
                postselected_observables_mask=task.postselected_observables_mask,
                json_metadata=task.json_metadata,
                collection_options=task.collection_options,
            )
            yield Job(named, text, known[name], *counts)


def _options(task: sinter.Task, common: dict[str, Any]) -> dict[str, Any]:
    """The options that are set, each at the lower of the task's own value and the common one."""
    chosen = {}
    for name, value in common.items():
        values = [given for given in (value, getattr(task.collection_options, name)) if given is not None]
        for given in values:
            kind, least = (
                (numbers.Real, 0.001)
                if name == "max_batch_seconds"
                else (numbers.Integral, name == "max_batch_size")
            )
            check_number(name, given, kind, +least, 2**63)
        if values:
            chosen[name] = min(values)
    if "max_shots" not in chosen and "max_errors" not in chosen:
        raise ValueError("Nothing would stop the collection. Set max_shots, max_errors or both.")
    return chosen


def _check_distinct(jobs: list[Job], ids: dict[int, str]) -> None:
    first: dict[str, int] = {}
    for index, strong_id in ids.items():
        if first.setdefault(strong_id, index) != index:
            task = jobs[index].task
            raise ValueError(
                f"The task with decoder {task.decoder!r} and metadata {task.json_metadata!r} is given "
                "twice. Remove one, or tell them apart in their metadata."
            )


def _row(task: sinter.Task, strong_id: str, stats: sinter.AnonTaskStats) -> sinter.TaskStats:
    return sinter.TaskStats(
        strong_id=strong_id, decoder=task.decoder, json_metadata=task.json_metadata, **vars(stats)
    )
