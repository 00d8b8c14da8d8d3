"""Collection on Dask against `sinter collect`, and what a batch costs the driver."""

import argparse
import time

import distributed
import numpy as np
import sinter

from benchmarks import cells
from benchmarks.harness import rotated
from benchmarks.tables import Table
from sinter_coset.cluster import collect
from sinter_coset.cluster.connection import local_cluster

BATCH_SECONDS = 3
TURNS = 3  # The two tools alternate, so that drift in speed hits both alike.


def throughput(scale: float) -> None:
    table = Table(
        "cluster",
        "Two workers, start-up included",
        "Shots",
        "sinter, s",
        "Dask, s",
        "Share of sinter's throughput",
    )
    for name, shots in (("pymatching", int(8e6 * scale)), ("coset_ensemble", int(24e6 * scale))):
        arguments = {"tasks": [sinter.Task(circuit=rotated(7, 0.003))], "decoders": [name], "num_workers": 2}
        sinter.collect(**arguments, max_shots=10)
        seconds = np.zeros((TURNS, 2))
        for turn in range(TURNS):
            for tool, function in enumerate((sinter.collect, collect)):
                start = time.perf_counter()
                function(**arguments, max_shots=shots)
                seconds[turn, tool] = time.perf_counter() - start
        means = seconds.mean(axis=0)
        table.add(name, shots, *means, cells.share(*means))


def driver_cost(scale: float) -> None:
    """The scheduler of a local cluster runs in this process, so its time is counted too."""
    rows = []
    with local_cluster(2) as cluster, distributed.Client(cluster) as client:
        start = time.process_time()
        collect(
            client=client,
            tasks=[sinter.Task(circuit=rotated(7, 0.003))],
            decoders=["vacuous"],
            max_shots=int(5e6 * scale),
            max_batch_seconds=0.002,
            progress_callback=lambda progress: rows.extend(progress.new_stats),
        )
        cost = (time.process_time() - start) / len(rows)
    table = Table(
        "cluster_batches",
        "Batches",
        "CPU ms a batch, driver and scheduler",
        "Workers at half a core (an estimate)",
    )
    table.add(len(rows), 1e3 * cost, 0.5 * BATCH_SECONDS / cost)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every number of shots")
    scale = parser.parse_args().scale
    throughput(scale)
    driver_cost(scale)
