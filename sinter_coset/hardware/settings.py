"""The settings of a hardware decoder, checked as soon as they are given."""

import dataclasses
import numbers
from typing import Literal

from sinter_coset._checks import check_choice, check_number

MAX_CANDIDATES = 32
MAX_ROOTS = 1023
MAX_TABLE = 65_535


@dataclasses.dataclass(frozen=True, kw_only=True)
class HardwareSettings:
    graph: Literal["weighted", "paper"] = "weighted"
    candidates: int = 24
    seed: int = 0
    max_roots: int | None = None
    max_contacts: int | None = None
    max_frontier: int | None = None
    bank_hashing: bool = True
    single_coset_skip: bool = True
    # The RTL has no switch for these three. Only the twin models the alternatives.
    id_mapping: bool = True
    compression: bool = True
    generator: Literal["xorshift", "splitmix"] = "xorshift"

    def __post_init__(self) -> None:
        check_choice("graph", self.graph, ("weighted", "paper"))
        check_choice("generator", self.generator, ("xorshift", "splitmix"))
        check_number("candidates", self.candidates, numbers.Integral, 1, MAX_CANDIDATES)
        check_number("seed", self.seed, numbers.Integral, 0, 2**16 - 1)
        for name, limit in (
            ("max_roots", MAX_ROOTS),
            ("max_contacts", MAX_TABLE),
            ("max_frontier", MAX_TABLE),
        ):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), numbers.Integral, 2, limit)
        for name in ("bank_hashing", "single_coset_skip", "id_mapping", "compression"):
            check_choice(name, getattr(self, name), (True, False))

    @property
    def has_rtl(self) -> bool:
        return self.id_mapping and self.compression and self.generator == "xorshift"
