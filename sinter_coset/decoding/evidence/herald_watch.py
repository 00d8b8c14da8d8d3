"""Warns if the shots' heralds fire far less often than the model, read the usual way, says."""

import warnings

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.model.heralds import Heralds

_LARGE_SHARE = 0.05  # Of the shots, for an average herald.
_ENOUGH_FIRINGS, _ENOUGH_SHOTS = 100, 10


class HeraldWatch:
    def __init__(self, heralds: Heralds) -> None:
        self._firing, self._shots, self._fired = heralds.firing, 0, 0
        self._mean = float(heralds.firing[heralds.firing > 0].mean())
        self._is_done = heralds.is_conditional or self._mean < _LARGE_SHARE

    def see(self, events: Array, shots: int) -> None:
        """It decides once, as soon as it has seen enough."""
        if self._is_done:
            return
        self._shots, self._fired = (
            self._shots + shots,
            self._fired + int(np.count_nonzero(self._firing[events])),
        )
        expected = self._shots * self._firing.sum()
        self._is_done = expected >= _ENOUGH_FIRINGS and self._shots >= _ENOUGH_SHOTS
        if self._is_done and self._fired < expected / 4:
            warnings.warn(
                f"The model says that a herald fires in {self._mean:.0%} of shots, but in these shots it is "
                f"{self._mean * self._fired / expected:.2%}. If its probabilities are conditional on the "
                'heralds, as deltakit-stim writes them, build the decoder with heralds="conditional".',
                stacklevel=2,
            )
