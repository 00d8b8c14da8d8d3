"""Checks on settings."""

import dataclasses
import numbers
from typing import Any, TypeVar

_Settings = TypeVar("_Settings")


def check_number(name: str, value: float, kind: type, low: float, high: float) -> None:
    wanted = f"{name} must be {'an integer' if kind is numbers.Integral else 'a number'} from {low} to {high}"
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(f"{wanted}, not {value!r}.")
    if not low <= value <= high:
        raise ValueError(f"{wanted}, not {value!r}.")


def settings_from(kind: type[_Settings], keywords: dict[str, Any]) -> _Settings:
    """Builds a dataclass of settings. Left to Python, a wrong keyword would be blamed on that class."""
    known = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    for name in keywords:
        if name not in known:
            raise TypeError(f"There is no setting called {name!r}. The settings are {', '.join(known)}.")
    return kind(**keywords)


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
