"""The cells of a table of results. A file keeps their raw counts and seconds, and `shown` makes the text."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import sinter

Cell = str | int | float | dict[str, Any]
_FORMS: dict[str, Callable[..., str]] = {}


def shown(cell: Cell) -> str:
    if isinstance(cell, dict):
        numbers = dict(cell)
        return _FORMS[numbers.pop("form")](**numbers)
    if isinstance(cell, float):
        return f"{cell:,.0f}" if cell >= 999.5 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int) else cell


def _form(write: Callable[..., str]) -> Callable[..., Cell]:
    """Calling the result only records the numbers, under the names that `write` gives them."""
    _FORMS[write.__name__] = write
    return lambda *numbers: {"form": write.__name__, **inspect.signature(write).bind(*numbers).arguments}


@_form
def paired(errors: int, peer_errors: int, both: int) -> str:
    """On shared shots, the standard error of the ratio comes from those that only one decoder fails."""
    if not peer_errors:
        return "n/a"
    ratio = errors / peer_errors
    variance = (errors - both) + ratio**2 * (peer_errors - both) + (1 - ratio) ** 2 * both
    return f"{ratio:.3f} ± {variance**0.5 / peer_errors:.3f}"


@_form
def unpaired(errors: int, shots: int, peer_errors: int, peer_shots: int) -> str:
    ratio = errors / shots * peer_shots / peer_errors
    return f"{ratio:.2f} ± {ratio * (1 / max(1, errors) + 1 / peer_errors) ** 0.5:.2f}"


@_form
def out_of(count: float, total: float) -> str:
    return f"{shown(count)} / {shown(total)}"


@_form
def share(count: float, total: float) -> str:
    return f"{count / total:.1%}" if total else "n/a"


@_form
def rate(errors: int, shots: int) -> str:
    fit = sinter.fit_binomial(num_shots=shots, num_hits=errors, max_likelihood_factor=7)
    return f"{errors / shots:.1e} [{fit.low:.1e}, {fit.high:.1e}]"


@_form
def interval(value: float | None, low: float, high: float) -> str:
    return f"under {high:.2g}" if value is None else f"{value:.3g} [{low:.3g}, {high:.3g}]"


@_form
def microseconds(seconds: float, count: int) -> str:
    return shown(1e6 * seconds / count)


@_form
def times(amount: float, over: float) -> str:
    ratio = amount / over
    return f"{ratio:#.2g}x" if ratio < 9.95 else f"{ratio:,.0f}x"


@_form
def slowness(seconds: float, shots: int, our_seconds: float, our_shots: int) -> str:
    """A few hard shots take much of a peer's time, so under 1,000 shots give only the order of magnitude."""
    ratio = seconds / shots * our_shots / our_seconds
    if shots < 1000 and ratio > 10:
        return f"over {10 ** math.floor(math.log10(ratio)):,}x"
    return shown(times(ratio, 1))
