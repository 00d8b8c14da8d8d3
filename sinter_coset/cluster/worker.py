"""What runs on the workers."""

import dataclasses
import pickle
import threading

import distributed
import sinter

from sinter_coset._numba.clock import working_seconds
from sinter_coset.cluster.jobs import job_name
from sinter_coset.cluster.sampling import DecodingSampler
from sinter_coset.cluster.versions import check_versions, installed_versions

MAX_OPEN_TASKS = 8  # The driver works on this many tasks at once, and a worker keeps their decoders.
_FIRST_CALL_SHOTS, _SHOTS_PER_CALL = 16, 1024

# Decoders need not be safe to share, so a worker with several threads builds one for each.
_local = threading.local()


@dataclasses.dataclass(frozen=True)
class Batch:
    """Take shots until one of the three limits is reached."""

    run: str
    task: int
    open_tasks: tuple[int, ...]
    versions: dict[str, str]
    seed: int
    shots: int
    errors: float
    seconds: float
    is_sized: bool  # `shots` comes from a measured rate, so even one call for all of them keeps to time.
    shots_per_call: int | None
    error_key: str | None


def count_errors(stats: sinter.AnonTaskStats, key: str | None) -> int:
    return int(stats.errors if key is None else stats.custom_counts[key])


def strong_id_of(pickled_job: bytes, versions: dict[str, str]) -> str:
    _check_this_worker(versions)
    return str(pickle.loads(pickled_job).whole_task().strong_id())


def run_batch(batch: Batch) -> sinter.AnonTaskStats:
    _check_this_worker(batch.versions)
    sampler = _sampler_for(batch)
    most = batch.shots_per_call or (batch.shots if sampler.handles_throttling() else _SHOTS_PER_CALL)
    start = working_seconds()
    total = sinter.AnonTaskStats()
    size = batch.shots if batch.is_sized else _FIRST_CALL_SHOTS
    if isinstance(sampler, DecodingSampler):
        sampler.reseed(batch.seed)
    while True:
        stats = sampler.sample(min(size, most, batch.shots - total.shots))
        if not isinstance(stats, sinter.AnonTaskStats) or stats.shots < 1:
            raise ValueError(f"A sampler must return an AnonTaskStats with at least one shot, not {stats!r}.")
        total += stats
        seconds = working_seconds() - start
        if (
            total.shots >= batch.shots
            or count_errors(total, batch.error_key) >= batch.errors
            or seconds >= batch.seconds
        ):
            return dataclasses.replace(total, seconds=seconds)
        # Calls grow only while they are quick, so that a slow decoder keeps to the time limit.
        size = max(1, min(4 * size, most, int(total.shots * batch.seconds / (2 * seconds + 1e-9))))


def _check_this_worker(versions: dict[str, str]) -> None:
    check_versions(distributed.get_worker().address, installed_versions(), versions)


def _sampler_for(batch: Batch) -> sinter.CompiledSampler:
    cache: dict[tuple[str, int], sinter.CompiledSampler] = vars(_local).setdefault("samplers", {})
    # Tasks open in order, so one that is older than the newest open task and not open has finished.
    for run, task in list(cache):
        if run == batch.run and task < max(batch.open_tasks) and task not in batch.open_tasks:
            del cache[run, task]
    sampler = cache.pop((batch.run, batch.task), None)
    if sampler is None:
        while len(cache) >= 2 * MAX_OPEN_TASKS:
            del cache[next(iter(cache))]
        sampler = pickle.loads(
            distributed.get_client().get_dataset(job_name(batch.run, batch.task))
        ).compile()
    cache[batch.run, batch.task] = sampler
    return sampler
