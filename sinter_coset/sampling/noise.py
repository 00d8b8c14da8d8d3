"""A circuit's noise as independent faults, each a list of the bits that it flips.

A fault of probability p is a Poisson process of rate -ln(1 - 2p) / 2, of which only the parity shows. That
is exact, and faults with the same effect add their rates.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
import stim

from sinter_coset._numba.jit import Array
from sinter_coset.model.faults import Faults, Sparse, distinct_rows, row_sizes
from sinter_coset.model.limits import check_size
from sinter_coset.model.stim_model import faults_of_model

SLOTS = 4


class Noise(NamedTuple):
    """Bits are the detectors, then from a new word the observables, then from another a spare."""

    num_detectors: int
    num_observables: int
    rates: Array  # Of each distinct effect. Infinite for p = 1/2.
    # A row for each effect, and then one for what every shot flips. Spare bits fill a short row, and a
    # negative last slot names the row where a long one goes on.
    slots: Array
    origin: Array  # The likeliest of the circuit's faults that have each effect.
    effect_of: Array  # Each of the circuit's faults, or -1 if it has none.
    detectors: Sparse  # Effects by detectors.


def exact_faults(circuit: stim.Circuit, *, in_pieces: bool = False) -> Faults:
    """Raises ValueError if independent faults can only approximate the circuit's noise."""
    check_size(circuit)
    options = {"decompose_errors": in_pieces, "ignore_decomposition_failures": in_pieces}
    try:
        model = circuit.detector_error_model(**options)
    except ValueError:
        # Some circuits defeat stim's loop folding. Any other error is raised again here.
        model = circuit.detector_error_model(**options, flatten_loops=True)
    return faults_of_model(model)


def noise_of(faults: Faults, needed: Array, presumed: Array) -> Noise:
    """Keeps only the `needed` detectors, and reports each by whether it differs from `presumed`."""
    faults = faults.whole()
    num_detectors, num_observables = faults.detectors.shape[1], faults.observables.shape[1]
    first_observable = 64 * -(-num_detectors // 64)
    detectors = faults.detectors.copy()
    detectors.data *= needed[detectors.indices]
    detectors.eliminate_zeros()
    detectors.resize((detectors.shape[0], first_observable))
    effects = scipy.sparse.hstack([detectors, faults.observables], format="csr")

    # A fault that is more likely than not always occurs, and is undone by another of probability 1 - p.
    always = np.bincount(effects[faults.probability > 0.5].indices, minlength=effects.shape[1]) % 2
    always[:num_detectors] ^= presumed & needed
    with np.errstate(divide="ignore"):
        rate = -np.log1p(-2 * np.minimum(faults.probability, 1 - faults.probability)) / 2
    kind, origin = distinct_rows(effects)
    rates = np.bincount(kind, rate, len(origin))
    strongest = np.zeros(len(origin))
    np.maximum.at(strongest, kind, rate)
    origin[kind[rate == strongest[kind]]] = np.flatnonzero(rate == strongest[kind])
    kept = (rates > 0) & (row_sizes(effects)[origin] > 0)

    rows = scipy.sparse.vstack([effects[origin[kept]], scipy.sparse.csr_array(always[None])], format="csr")
    spare = first_observable + 64 * -(-num_observables // 64)
    slots, effect_of = _slots(rows.indptr, rows.indices, spare), np.where(kept, np.cumsum(kept) - 1, -1)[kind]
    return Noise(
        num_detectors, num_observables, rates[kept], slots, origin[kept], effect_of, detectors[origin[kept]]
    )


def _slots(starts: Array, bits: Array, spare: int) -> Array:
    """Rows of one width cost the sampler no branch that it cannot predict."""
    size = np.diff(starts)
    extra = np.maximum(0, size - 2) // (SLOTS - 1)
    first_extra = len(size) + np.cumsum(extra) - extra
    slots = np.full((len(size) + extra.sum(), SLOTS), spare, np.int32)
    owner = np.repeat(np.arange(len(size)), size)
    place = np.arange(len(bits)) - starts[owner]
    part = np.minimum(place // (SLOTS - 1), extra[owner])
    row = np.where(part > 0, first_extra[owner] + part - 1, owner)
    slots[row, place - part * (SLOTS - 1)] = bits
    goes_on = part < extra[owner]
    slots[row[goes_on], -1] = -(first_extra[owner] + part)[goes_on]
    return slots
