"""Starts a local cluster, or joins one."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import Any

import dask.config
import distributed

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 5
# Dask's profiler and monitors feed a dashboard that is off, and take a tenth of the workers' time.
_LIGHT_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


@contextlib.contextmanager
def connected(client: Any, num_workers: int | None) -> Iterator[Any]:
    """`client` is a Dask client, which stays open, or a scheduler's address, or None for a local cluster."""
    if client is not None and num_workers is not None:
        raise ValueError(
            "The number of workers is for a local cluster. Leave it out when joining a scheduler."
        )
    with contextlib.ExitStack() as stack:
        if client is None:
            cluster = stack.enter_context(local_cluster(num_workers or os.cpu_count() or 1))
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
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


def _join(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Check that it is running, and the address: it "
            f"looks like tcp://HOST:8786. Dask says: {error}"
        ) from error
