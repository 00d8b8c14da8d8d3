"""The settings of a hardware decoder, checked as soon as they are given."""

import dataclasses
import numbers
from typing import Literal

from sinter_coset._support.checks import check_choice, check_number

MAX_CANDIDATES = 32
MAX_ROOTS = 1023
MAX_TABLE = 65_535
MAX_HOLD = 200
MAX_DOUBT = 20
MAX_ROUND_CYCLES = 10**6


@dataclasses.dataclass(frozen=True, kw_only=True)
class CoreSettings:
    """What the whole-shot and the stream decoder share."""

    candidates: int = None  # type: ignore[assignment]  # None is replaced by the design's own default.
    seed: int = 0
    max_roots: int | None = None
    max_contacts: int | None = None
    max_frontier: int | None = None
    heralds: Literal["auto", "conditional", "ignore"] = "auto"
    doubt: float | None = None

    def __post_init__(self) -> None:
        if self.candidates is None:
            object.__setattr__(self, "candidates", self._usual_candidates())
        check_number("candidates", self.candidates, numbers.Integral, 1, MAX_CANDIDATES)
        check_choice("heralds", self.heralds, ("auto", "conditional", "ignore"))
        check_number("seed", self.seed, numbers.Integral, 0, 2**16 - 1)
        if self.doubt is not None:
            check_number("doubt", self.doubt, numbers.Real, 0, MAX_DOUBT)
            object.__setattr__(self, "doubt", float(self.doubt))
        for name, limit in (
            ("max_roots", MAX_ROOTS),
            ("max_contacts", MAX_TABLE),
            ("max_frontier", MAX_TABLE),
        ):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), numbers.Integral, 2, limit)

    def _usual_candidates(self) -> int:
        return 4  # With reweighting, more engines gain little.


@dataclasses.dataclass(frozen=True, kw_only=True)
class HardwareSettings(CoreSettings):
    graph: Literal["weighted", "paper"] = "weighted"
    correlated: bool = False
    bank_hashing: bool = True
    single_coset_skip: bool = True
    # The RTL has no switch for these three. Only the twin models the alternatives.
    id_mapping: bool = True
    compression: bool = True
    generator: Literal["xorshift", "splitmix"] = "xorshift"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("graph", self.graph, ("weighted", "paper"))
        check_choice("generator", self.generator, ("xorshift", "splitmix"))
        for name in ("correlated", "bank_hashing", "single_coset_skip", "id_mapping", "compression"):
            check_choice(name, getattr(self, name), (True, False))
        if self.correlated and self.graph == "paper":
            raise ValueError("The paper's graph has no weights to change. Use correlated without it.")
        if self.doubt is not None and not self.single_coset_skip:
            raise ValueError("Without single_coset_skip, every shot is doubtful. Keep it, or drop doubt.")

    def _usual_candidates(self) -> int:
        return super()._usual_candidates() if self.correlated else 24

    @property
    def has_rtl(self) -> bool:
        """Whether the RTL offers these settings. The paper's ablations exist only in the model."""
        return self.id_mapping and self.compression and self.generator == "xorshift"


@dataclasses.dataclass(frozen=True, kw_only=True)
class StreamSettings(CoreSettings):
    round_cycles: int = 82  # This is 1 us at the slowest clock that a stream design has been routed at.
    hold_rounds: int | None = None
    max_backlog: int = 24

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("round_cycles", self.round_cycles, numbers.Integral, 1, MAX_ROUND_CYCLES)
        check_number("max_backlog", self.max_backlog, numbers.Integral, 1, 1000)
        if self.hold_rounds is not None:
            check_number("hold_rounds", self.hold_rounds, numbers.Integral, 1, MAX_HOLD)
