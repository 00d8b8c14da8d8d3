"""The settings of a decoder, checked as soon as they are given."""

import dataclasses
import math
import numbers
from typing import Any, Literal

from sinter_coset._support.checks import check_choice, check_number, settings_from

DEFAULT_CANDIDATES, MAX_CANDIDATES = 24, 4096
MAX_GAP = 32.0  # Nats. Odds of 1e-14 are as good as certain, and a larger limit only slows the search.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    candidates: int | None = None
    seed: int = 0
    correlated: bool = False
    gap_cutoff: float | None = None
    discard_below_gap: float | None = None
    hyperedges: Literal["decode", "ignore"] = "decode"
    heralds: Literal["auto", "conditional", "ignore"] = "auto"
    engine: Literal["auto", "graph", "hypergraph"] = "auto"
    impossible_shots: Literal["raise", "guess"] = "raise"

    def __post_init__(self) -> None:
        if self.candidates is not None:
            check_number("candidates", self.candidates, numbers.Integral, 1, MAX_CANDIDATES)
        check_number("seed", self.seed, numbers.Integral, 0, 2**64 - 1)
        if self.gap_cutoff is not None:
            check_number("gap_cutoff", self.gap_cutoff, numbers.Real, 0, math.inf)
        if self.discard_below_gap is not None:
            check_number("discard_below_gap", self.discard_below_gap, numbers.Real, 0, MAX_GAP)
        check_choice("correlated", self.correlated, (True, False))
        check_choice("hyperedges", self.hyperedges, ("decode", "ignore"))
        check_choice("heralds", self.heralds, ("auto", "conditional", "ignore"))
        check_choice("engine", self.engine, ("auto", "graph", "hypergraph"))
        check_choice("impossible_shots", self.impossible_shots, ("raise", "guess"))
        if self.engine == "hypergraph" and self.is_union_find:
            raise ValueError(
                'gap_cutoff=0 means union-find, which needs a graph. Leave out engine="hypergraph".'
            )

    @property
    def most_candidates(self) -> int:
        """K. If `candidates` is not set, fewer may be used where they are dear."""
        return int(self.candidates or DEFAULT_CANDIDATES)

    @property
    def keeps_the_graph(self) -> bool:
        """Whether no shot may leave the graph engine."""
        is_bound = self.engine == "graph" or self.hyperedges == "ignore" or self.is_union_find
        return is_bound and self.engine != "hypergraph"

    @property
    def is_union_find(self) -> bool:
        """Whether clusters only grow, as the paper's do, with no matching and no ensemble."""
        return self.gap_cutoff == 0


def settings_of(keywords: dict[str, Any]) -> Settings:
    """Takes pymatching's `enable_correlations` too, which means the same as `correlated`."""
    enabled = keywords.pop("enable_correlations", False)
    check_choice("enable_correlations", enabled, (True, False))
    for name in keywords.keys() & {"error_rate", "error_channel"}:
        raise TypeError(f"{name} is ldpc's keyword. Pass the same value as error_probabilities.")
    return settings_from(Settings, keywords | ({"correlated": True} if enabled else {}))
