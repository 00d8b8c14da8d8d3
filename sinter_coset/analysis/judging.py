"""Judges an engine with no peer, on shots whose true faults are known.

When the engine fails, its correction is weighed against the truth. If the truth is clearly lighter, the
failure was *avoidable*: the search missed a likelier explanation. A sound decoder has few such failures.
"""

import copy
from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.analysis.stretch import short_stretch
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.readings import Reading
from sinter_coset.decoding.settings import Settings
from sinter_coset.graph.edges import weight_of
from sinter_coset.model.faults import (
    Faults,
    Sparse,
    effects_of,
    modulo_two,
    row_sizes,
    xor_rows,
)
from sinter_coset.model.pieces import components
from sinter_coset.model.seeded_shots import drawn_faults, rates_of

_MARGIN = 2  # The truth must be lighter by this many nats, since degeneracy can rightly overturn less.
_TIE = 0.2  # Nats. Any two decoders disagree on half of the ties, and neither is the better for it.
_PILOT_SHOTS = 128
_THOROUGH = Settings(engine="hypergraph", candidates=192)  # Failures are decoded again with these.


class WeighedFailure(NamedTuple):
    truth: Array  # These true faults lie on the logical loops by which the correction differs from the truth.
    excess: float  # The correction is this many nats heavier than the truth there.
    elsewhere: float  # It is this much heavier in the rest of the shot.

    def is_avoidable(self, share: float = 1) -> bool:
        """The truth must be lighter both on those loops and in the whole shot.

        Most corrections are lighter than the truth, so in a long shot the rest would hide every miss. There
        only the `share` of it counts that a few rounds would have.
        """
        return self.excess + share * min(0, self.elsewhere) > _MARGIN


class KnownFaults:
    """A model's distinct faults, each whole. How the model was decomposed makes no difference to them."""

    def __init__(self, faults: Faults, scale: float = 1, selected: Array | None = None) -> None:
        """`scale` multiplies the rate of every fault. One that is likelier than not counts as its absence.

        The faults that any `selected` detector sees are never drawn, which is nearly what post-selection
        does.
        """
        rates = rates_of(faults.probability)
        self.given = faults._replace(probability=-np.expm1(-2 * scale * rates) / 2, weight=None)
        whole = faults.whole()
        _, first, self._kind = np.unique(effects_of(whole), return_index=True, return_inverse=True)
        self.rates = np.bincount(self._kind, scale * rates).astype(np.float64)
        chance = -np.expm1(-2 * self.rates) / 2
        self.faults = Faults(chance, np.arange(len(first)), whole.detectors[first], whole.observables[first])
        if selected is not None:
            self.rates[self.faults.detectors @ selected.astype(np.int64) > 0] = 0

    def sample(self, shots: int, seed: tuple[int, ...]) -> Sparse:
        return drawn_faults(self.rates, shots, seed)

    def events(self, truth: Sparse) -> Array:
        return modulo_two(truth @ self.faults.detectors).toarray().astype(np.bool_)

    def flips(self, truth: Sparse) -> Array:
        return np.packbits(modulo_two(truth @ self.faults.observables).toarray(), axis=1, bitorder="little")

    def are_wrong(self, engine: Engine, truth: Sparse, correlated: bool) -> Array:
        """Marks the shots that the engine gets wrong."""
        predicted = engine.decode(self.events(truth), False, Request(correlated)).predictions
        return np.asarray(np.any(predicted != self.flips(truth), axis=1))

    def are_clearly_right(self, engine: Engine, truth: Sparse) -> Array:
        """Marks the shots that the engine gets right by more than the luck of a tie."""
        gaps = engine.decode(self.events(truth), False, Request(False, with_gaps=True, is_raw=True)).gaps
        return np.asarray(~self.are_wrong(engine, truth, False) & (gaps > _TIE))

    def judged(self, truth: Array, errors: Array) -> WeighedFailure:
        """Takes a failed shot's true faults, and the given model's errors that the engine chose."""
        differing = np.flatnonzero(np.bincount(np.concatenate([truth, self._kind[errors]])) % 2)
        detectors = self.faults.detectors[differing].astype(np.int64)
        loop = components(len(differing), np.column_stack((detectors @ detectors.T).tocoo().coords))
        is_logical = (row_sizes(xor_rows(self.faults.observables[differing], loop, len(differing))) > 0)[loop]
        is_true = np.isin(differing, truth)
        excess = weight_of(self.faults.probability[differing]) * np.where(is_true, -1, 1)
        return WeighedFailure(
            differing[is_logical & is_true], excess[is_logical].sum(), excess[~is_logical].sum()
        )


def noise_that_fails(noise: KnownFaults, engine: Engine, correlated: bool, least: float) -> float:
    """Returns a scale for the noise at which at least this share of a few shots fail, if there is one.

    The engine keeps its own weights meanwhile, which changes its failures little and spares many builds.
    """
    rates, noise = noise.rates, copy.copy(noise)

    def share(scale: float) -> float:
        noise.rates = scale * rates
        return float(noise.are_wrong(engine, noise.sample(_PILOT_SHOTS, (0,)), correlated).mean())

    if not rates.any():
        return 1
    # With less than `least` faults a shot, too few can fail. With a fault at every detector, all is noise.
    total = float(rates.sum())
    scale, highest = max(1.0, least / total), noise.faults.detectors.shape[1] / total
    while (failed := share(scale)) < least and scale < highest:
        scale *= 1.25 if failed else 1.25**2
    return scale


def weighed(noise: KnownFaults, reading: Reading, failed: Sparse, correlated: bool) -> list[WeighedFailure]:
    """Takes the true faults of shots that fail, and weighs each correction against them."""
    found = []
    for shot, truth in enumerate(np.split(failed.indices, failed.indptr[1:])[:-1]):
        try:
            errors = reading.errors(noise.events(failed[[shot]]), False, correlated, None)
            found.append(noise.judged(truth, np.flatnonzero(errors)))
        except ValueError:  # No faults of the model make that correction, so any truth is lighter.
            found.append(WeighedFailure(truth, np.inf, 0))
    return found


class AvoidableFailures:
    """Picks out the failures whose truth is clearly lighter, or that a far larger ensemble gets right."""

    def __init__(self, noise: KnownFaults, reading: Reading, correlated: bool) -> None:
        self._noise, self._reading, self._correlated = noise, reading, correlated
        self._thorough = Reading(noise.given, _THOROUGH, False).engine
        whole = noise.given.detectors.shape[1]
        self._share = short_stretch(noise.given, noise.given.probability).detectors.shape[1] / max(1, whole)

    def among(self, failed: Sparse) -> list[WeighedFailure]:
        failures = weighed(self._noise, self._reading, failed, self._correlated)
        found = zip(failures, self._noise.are_clearly_right(self._thorough, failed), strict=True)
        return [failure for failure, is_mended in found if failure.is_avoidable(self._share) or is_mended]
