"""What a task's metadata says of its code: the distance, the rounds, the qubits and the noise."""

import math
import re
from typing import Any, TypeAlias

import sinter

from sinter_coset.estimation.summary import RateEstimate

Point: TypeAlias = sinter.TaskStats | RateEstimate

DISTANCE, ROUNDS = ("d", "distance"), ("r", "rounds", "num_rounds", "n_rounds")
QUBITS = "q", "qubits", "num_qubits", "n_qubits"
NOISE = re.compile(r"p|p_.*|.*(noise|error|prob|bias).*", re.IGNORECASE)


def distance_of(point: Point) -> int | None:
    distance = number_in(point, DISTANCE)
    return int(distance) if distance and distance.is_integer() else None


def rounds_of(point: Point) -> float | None:
    return number_in(point, ROUNDS)


def number_in(point: Point, names: tuple[str, ...], least: float = 1) -> float | None:
    """Returns the value of the first of these keys that the metadata has, if it is a number."""
    metadata = without(point, ())
    try:
        value = float(str(next((metadata[name] for name in names if name in metadata), None)))
    except ValueError:
        return None
    return value if least <= value < math.inf else None


def without(point: Point, names: Any) -> dict[str, Any]:
    metadata = point.json_metadata if isinstance(point.json_metadata, dict) else {}
    return {key: value for key, value in sorted(metadata.items()) if key not in names}
