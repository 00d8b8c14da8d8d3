"""The scheduler keeps each open job as a dataset. As a future, it would draw all batches to one worker."""

from typing import Any

import distributed


def job_prefix(run: str) -> str:
    return f"sinter-coset-{run}-"


def job_name(run: str, task: int) -> str:
    return f"{job_prefix(run)}{task}"


class JobSweeper(distributed.SchedulerPlugin):
    """Datasets outlive their client, so this removes a run's, and then itself, if its driver dies."""

    def __init__(self, run: str, driver: str) -> None:
        self.name, self._driver = job_prefix(run), driver

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._driver:
            datasets = scheduler.extensions["publish"].datasets
            for name in [name for name in datasets if str(name).startswith(self.name)]:
                del datasets[name]
            scheduler.remove_plugin(self.name)
