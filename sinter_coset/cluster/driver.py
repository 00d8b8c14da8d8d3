"""Keeps Dask supplied with batches until every task's budget is met. Dask places and retries them."""

import contextlib
import dataclasses
import itertools
import secrets
import time
from collections.abc import Iterator
from typing import Any

import cloudpickle
import distributed
import sinter

from sinter_coset.cluster.budget import Budget
from sinter_coset.cluster.jobs import JobSweeper, job_name, job_prefix
from sinter_coset.cluster.sampling import Job
from sinter_coset.cluster.versions import installed_versions
from sinter_coset.cluster.worker import MAX_OPEN_TASKS, Batch, run_batch, strong_id_of

_BATCHES_PER_THREAD = 2  # One batch runs and one is queued, so that no worker waits for the driver.
_POLL_SECONDS, _HEADCOUNT_SECONDS = 0.01, 1


@dataclasses.dataclass(frozen=True)
class Limits:
    seconds: float
    shots_per_call: int | None


class Driver:
    """Both of its generators yield often, with nothing new if need be, so that progress can be shown."""

    def __init__(self, client: Any, jobs: list[Job]) -> None:
        self._client, self._jobs, self._run = client, jobs, secrets.token_hex(8)
        self._seeds = itertools.count(secrets.randbits(63))
        self._out: dict[Any, tuple[int, int]] = {}  # This holds each future's task and reserved shots.
        self._finished = distributed.as_completed(loop=client.loop, with_results=True, raise_errors=False)
        self._open: list[int] = []
        self._next_headcount, self.workers, self._threads = 0.0, 0, 0
        client.register_plugin(JobSweeper(self._run, client.id))

    def strong_ids(self) -> Iterator[dict[int, str]]:
        waiting = iter(range(len(self._jobs)))
        while True:
            for task in itertools.islice(waiting, max(0, self._slots() - len(self._out))):
                self._submit(task, 0, strong_id_of, cloudpickle.dumps(self._jobs[task]), installed_versions())
            if not self._out:
                return
            yield {task: strong_id for task, _, strong_id in self._results()}

    def batches(
        self, budgets: list[Budget], limits: list[Limits]
    ) -> Iterator[list[tuple[int, sinter.AnonTaskStats]]]:
        unmet = [task for task, budget in enumerate(budgets) if not budget.is_met]
        waiting, open_at_once = iter(unmet), min(len(unmet), MAX_OPEN_TASKS)
        while True:
            for task in [
                task for task in self._open if budgets[task].is_met and not budgets[task].batches_out
            ]:
                self._open.remove(task)
                self._client.unpublish_dataset(job_name(self._run, task))
            while len(self._out) < self._slots():
                if not (
                    any(
                        self._start_batch(task, budgets[task], limits[task], open_at_once)
                        for task in self._open
                    )
                    or self._open_next(waiting)
                ):
                    break
            if not self._out:
                return
            results = []
            try:
                for task, reserved, stats in self._results():
                    budgets[task].settle(reserved, stats)
                    results.append((task, stats))
            except RuntimeError:
                yield results
                raise
            yield results

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel(list(self._out))
                for task in self._open:
                    self._client.unpublish_dataset(job_name(self._run, task))
                self._client.unregister_scheduler_plugin(job_prefix(self._run))

    def _slots(self) -> int:
        if time.monotonic() >= self._next_headcount:
            threads = self._client.nthreads()
            self.workers, self._threads = len(threads), sum(threads.values())
            self._next_headcount = time.monotonic() + _HEADCOUNT_SECONDS
        # With no workers yet, a queued batch is what makes an adaptive cluster start some.
        return _BATCHES_PER_THREAD * max(1, self._threads)

    def _open_next(self, waiting: Iterator[int]) -> bool:
        task = next(waiting, None) if len(self._open) < MAX_OPEN_TASKS else None
        if task is not None:
            self._client.publish_dataset(cloudpickle.dumps(self._jobs[task]), name=job_name(self._run, task))
            self._open.append(task)
        return task is not None

    def _start_batch(self, task: int, budget: Budget, limits: Limits, open_at_once: int) -> bool:
        # Threads that would stand idle share a task's first batch, and so all build its decoder at once.
        first_batches = 1 if budget.shots_per_second else max(1, self._threads // open_at_once)
        shots = budget.reserve(self._slots(), limits.seconds, first_batches)
        if shots:
            batch = Batch(
                run=self._run,
                task=task,
                open_tasks=tuple(self._open),
                versions=installed_versions(),
                seed=next(self._seeds),
                shots=shots,
                errors=(budget.max_errors - budget.errors) / first_batches,
                # Batches cannot be sized until a first one is back, so it is kept short.
                seconds=limits.seconds / (1 if budget.shots_per_second else 6),
                is_sized=budget.shots_per_second is not None,
                shots_per_call=limits.shots_per_call,
                error_key=budget.error_key,
            )
            self._submit(task, shots, run_batch, batch)
        return shots > 0

    def _submit(self, task: int, shots: int, function: Any, *arguments: Any) -> None:
        future = self._client.submit(function, *arguments, pure=False)
        self._out[future] = task, shots
        self._finished.add(future)

    def _results(self) -> Iterator[tuple[int, int, Any]]:
        """Yields what has finished, each future once. A failure is raised after the successes."""
        if not self._finished.has_ready():
            time.sleep(_POLL_SECONDS)
        failures = []
        for future, result in self._finished.next_batch(block=False):
            task, shots = self._out.pop(future)
            if isinstance(result, str | sinter.AnonTaskStats):
                yield task, shots, result
            else:
                # Dask gives an error as (type, exception, traceback), and a cancellation as itself.
                error = result[1].with_traceback(result[2]) if isinstance(result, tuple) else result
                failures.append((self._jobs[task].task, error))
        for failed, error in failures:
            raise RuntimeError(
                f"The task with decoder {failed.decoder!r} and metadata {failed.json_metadata!r} failed. "
                f"{type(error).__name__}: {error}"
            ) from error
