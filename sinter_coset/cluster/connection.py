"""Starts a local cluster, or joins one."""

import contextlib
import logging
import os
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import dask.config
import distributed

from sinter_coset._support.cores import usable_cores
from sinter_coset.cluster.signals import ctrl_c_held_back

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 5
# Dask's profiler and monitors feed a dashboard that is off, and take a tenth of the workers' time.
_LIGHT_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


@contextlib.contextmanager
def connected(client: Any, num_workers: int | None, cpus: Iterable[int] | None) -> Iterator[Any]:
    """`client` is a Dask client, which stays open, or a scheduler's address, or None for a local cluster."""
    if client is not None and num_workers is not None:
        raise ValueError(
            "The number of workers is for a local cluster. Leave it out when joining a scheduler."
        )
    with contextlib.ExitStack() as stack:
        if client is None:
            with ctrl_c_held_back():
                cluster = stack.enter_context(local_cluster(num_workers or usable_cores()))
                client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
            _pin_workers(client, cpus or ())
        elif isinstance(client, str):
            client = stack.enter_context(_join(client))
        elif not isinstance(client, distributed.Client):
            raise TypeError(
                f"client must be a distributed.Client or an address, not {type(client).__name__}."
            )
        yield client


def local_cluster(num_workers: int) -> Any:
    # A scheduler runs any code that it is sent, so nothing here may listen beyond this machine.
    with dask.config.set(_LIGHT_MONITORING):
        return distributed.LocalCluster(
            n_workers=num_workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )


def _pin_workers(client: Any, cpus: Iterable[int]) -> None:
    """As in sinter, CPUs that this machine lacks are passed over."""
    allowed = set(cpus) & os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    if allowed:
        client.register_plugin(_Pinning(allowed))


class _Pinning(distributed.WorkerPlugin):
    def __init__(self, cpus: set[int]) -> None:
        self._cpus = cpus

    def setup(self, worker: Any) -> None:
        for thread in threading.enumerate():
            os.sched_setaffinity(thread.native_id or 0, self._cpus)


def _join(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Check that it is running, and the address: it "
            f"looks like tcp://HOST:8786. Dask says: {error}"
        ) from error
