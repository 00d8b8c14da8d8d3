"""Rows from different releases must not be added together, so every worker has to match the driver."""

import functools
import importlib
from typing import Any

_PACKAGES = ("sinter_coset", "sinter", "stim")


@functools.cache
def installed_versions() -> dict[str, str]:
    return {name: importlib.import_module(name).__version__ for name in _PACKAGES}


def check_versions(worker: str, found: dict[str, str], expected: dict[str, str]) -> None:
    for name, version in expected.items():
        if found[name] != version:
            raise RuntimeError(
                f"The worker at {worker} has {name} {found[name]}, and the driver has {version}. "
                "Install the same versions on every machine."
            )


def check_workers(client: Any) -> None:
    # A nested function is pickled whole, so it runs on a worker that lacks this package.
    def versions_there(names: tuple[str, ...]) -> dict[str, str]:
        import importlib.util

        return {
            name: importlib.import_module(name).__version__ if importlib.util.find_spec(name) else "missing"
            for name in names
        }

    for worker, found in client.run(versions_there, _PACKAGES, on_error="ignore").items():
        check_versions(worker, found, installed_versions())
