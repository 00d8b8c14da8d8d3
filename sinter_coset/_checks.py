"""Checks on settings."""

import numbers


def check_number(name: str, value: float, kind: type, low: float, high: float) -> None:
    wanted = f"{name} must be {'an integer' if kind is numbers.Integral else 'a number'} from {low} to {high}"
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(f"{wanted}, not {value!r}.")
    if not low <= value <= high:
        raise ValueError(f"{wanted}, not {value!r}.")


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
