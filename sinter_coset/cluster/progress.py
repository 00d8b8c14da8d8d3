"""The table of progress, with the columns that sinter shows."""

import math

import sinter

from sinter_coset._files.text import describe, printable
from sinter_coset.cluster.budget import Budget

_MAX_ROWS = 20


def status_message(tasks: list[tuple[sinter.Task, Budget]], workers: int) -> str:
    heading = f"{len(tasks)} tasks left on {workers} workers" + (
        "" if workers else ": waiting for workers to join"
    )
    rows = [["batches", "decoder", "eta", "shots_left", "errors_left", "json_metadata"]]
    for task, budget in tasks[:_MAX_ROWS]:
        eta = "?"
        if budget.shots_per_second and budget.batches_out:
            minutes = (
                budget.shots_needed / budget.shots_per_second / min(budget.batches_out, max(1, workers)) / 60
            )
            eta = "<1m" if minutes < 1 else f"{minutes:.0f}m"
        left = (budget.max_shots - budget.total.shots, budget.max_errors - budget.errors)
        counts = ["-" if math.isinf(count) else str(max(0, count)) for count in left]
        rows.append(
            [str(budget.batches_out), printable(task.decoder), eta, *counts, describe(task.json_metadata)]
        )
    widths = [max(len(row[column]) for row in rows) for column in range(5)] + [0]
    lines = ["  " + " ".join(map(str.rjust, row, widths)) for row in rows] if tasks else []
    return "\n".join([heading, *lines])
