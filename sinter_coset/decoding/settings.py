"""The settings of a decoder, checked as soon as they are given."""

import dataclasses
import math
import numbers
from typing import Literal

from sinter_coset._checks import check_choice, check_number

DEFAULT_CANDIDATES, MAX_CANDIDATES = 24, 4096
MAX_GAP = 32.0  # Nats. Odds of 1e-14 are as good as certain, and a larger limit only slows the search.


class _Default(int):
    """Tells the default from the same number set by a user."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    candidates: int = _Default(DEFAULT_CANDIDATES)
    seed: int = 0
    correlated: bool = False
    gap_cutoff: float | None = None
    discard_below_gap: float | None = None
    hyperedges: Literal["decode", "refuse", "ignore"] = "decode"
    heralds: Literal["auto", "conditional", "ignore"] = "auto"
    engine: Literal["auto", "graph", "hypergraph"] = "auto"
    impossible_shots: Literal["raise", "guess"] = "raise"
    adapts: bool | None = None

    def __post_init__(self) -> None:
        check_number("candidates", self.candidates, numbers.Integral, 1, MAX_CANDIDATES)
        check_number("seed", self.seed, numbers.Integral, 0, 2**64 - 1)
        if self.gap_cutoff is not None:
            check_number("gap_cutoff", self.gap_cutoff, numbers.Real, 0, math.inf)
        if self.discard_below_gap is not None:
            check_number("discard_below_gap", self.discard_below_gap, numbers.Real, 0, MAX_GAP)
        check_choice("correlated", self.correlated, (True, False))
        check_choice("hyperedges", self.hyperedges, ("decode", "refuse", "ignore"))
        check_choice("heralds", self.heralds, ("auto", "conditional", "ignore"))
        check_choice("engine", self.engine, ("auto", "graph", "hypergraph"))
        check_choice("impossible_shots", self.impossible_shots, ("raise", "guess"))
        check_choice("adapts", self.adapts, (None, True, False))
        if self.engine == "hypergraph" and self.is_union_find:
            raise ValueError(
                'gap_cutoff=0 means union-find, which needs a graph. Leave out engine="hypergraph".'
            )
        # Whether `candidates` was set becomes a field, so that settings which compare equal behave alike.
        adapts = isinstance(self.candidates, _Default) if self.adapts is None else self.adapts
        object.__setattr__(self, "adapts", bool(adapts and self.candidates == DEFAULT_CANDIDATES))
        object.__setattr__(self, "candidates", int(self.candidates))

    @property
    def is_union_find(self) -> bool:
        """Whether clusters only grow, as the paper's do, with no matching and no ensemble."""
        return self.gap_cutoff == 0
