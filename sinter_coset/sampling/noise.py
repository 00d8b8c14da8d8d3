"""A circuit's noise as Poisson processes, each with a list of the bits that it flips.

A fault of probability p is a Poisson process of rate -ln(1 - 2p) / 2, of which only the parity shows. That
is exact, and faults with the same effect add their rates. Of a channel's cases that arrive, only the one with
the lowest number shows, which is exact too.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.model.faults import (
    Sparse,
    modulo_two,
    number_distinct,
    only_columns,
    parity_matrix,
    row_hashes,
    row_sizes,
)
from sinter_coset.sampling.channels import CircuitNoise

SLOTS = 4


class Noise(NamedTuple):
    """Bits are the detectors, then from a new word the observables, then from another a spare."""

    num_detectors: int
    num_observables: int
    rates: Array  # Each distinct effect has a rate, which is infinite for p = 1/2.
    # A row for each effect, and then one for what every shot flips. Spare bits fill a short row, and a
    # negative last slot names the row where a long one goes on.
    slots: Array
    origin: Array  # The likeliest of the circuit's faults that have each effect.
    channels: Array  # Each effect has a channel, or NONE. This is empty if all are independent.
    detectors: Sparse  # It has a row for each effect and a column for each detector.
    observables: Sparse


def noise_of(source: CircuitNoise, needed: Array, presumed: Array) -> Noise:
    """Keeps only the `needed` detectors, and reports each by whether it differs from `presumed`."""
    faults = source.faults.whole()
    num_detectors, num_observables = faults.detectors.shape[1], faults.observables.shape[1]
    first_observable = 64 * -(-num_detectors // 64)
    detectors = only_columns(faults.detectors, needed)
    detectors.resize((detectors.shape[0], first_observable))
    effects = scipy.sparse.hstack([detectors, faults.observables], format="csr")
    effects, chance, channel, origin, always = _unlikely_cases(effects, faults.probability, source.channel)
    always[:num_detectors] ^= presumed & needed

    with np.errstate(divide="ignore"):
        rate = np.where(
            channel == NONE, -np.log1p(-2 * np.minimum(chance, 0.5)) / 2, _case_rates(chance, channel)
        )
    kind, first = _kinds(effects, channel, rate)
    rates = np.bincount(kind, rate, len(first))
    first, rates = first[rates > 0], rates[rates > 0]
    rows = scipy.sparse.vstack([effects[first], scipy.sparse.csr_array(always[None])], format="csr")
    slots = _slots(rows.indptr, rows.indices, first_observable + 64 * -(-num_observables // 64))
    channels = channel[first] if np.any(channel != NONE) else channel[:0]
    flips = rows[:-1, :num_detectors], rows[:-1, first_observable:]
    return Noise(num_detectors, num_observables, rates, slots, origin[first], channels, *flips)


def _unlikely_cases(
    effects: Sparse, chance: Array, channel: Array
) -> tuple[Sparse, Array, Array, Array, Array]:
    """Returns the effects, chances, channels and origins of distinct cases, and what every shot flips.

    A case that is likelier than its channel's doing nothing always occurs, and the others undo it. A channel
    with one case left is an independent fault.
    """
    origin = np.flatnonzero((row_sizes(effects) > 0) & (chance > 0))
    is_case = channel[origin] != NONE
    origin, cases = origin[~is_case], origin[is_case]
    kind, first = _kinds(effects[cases], channel[cases], chance[cases])
    chance = np.append(chance[origin], np.bincount(kind, chance[cases], len(first)))
    group = np.append(np.arange(len(origin)), len(origin) + channel[cases[first]])
    origin = np.append(origin, cases[first])
    effects, idle = effects[origin], np.maximum(0, 1 - np.bincount(group, chance))[group]
    base = _strongest(group, chance)[group]
    is_moved, is_base = chance[base] > idle, base == np.arange(len(base))
    always = np.bincount(effects[is_moved & is_base].indices, minlength=effects.shape[1]) % 2
    if (others := np.flatnonzero(is_moved & ~is_base)).size:
        effects = modulo_two(effects + parity_matrix(others, base[others], (len(base),) * 2) @ effects)
    channel = np.where(np.bincount(group)[group] > 1, channel[origin], NONE)
    return effects, np.where(is_moved & is_base, idle, chance), channel, origin, always


def _case_rates(chance: Array, channel: Array) -> Array:
    """Each case is tried in turn, as in a chain of ELSE_CORRELATED_ERROR, and occurs if it arrives at all."""
    order, earlier = np.argsort(channel, kind="stable"), np.zeros(len(chance))
    order = order[channel[order] != NONE]
    place = np.arange(len(order)) - np.searchsorted(channel[order], channel[order])
    by_place = np.argsort(place, kind="stable")
    # A running sum over all channels would round tiny chances away.
    for rows in np.split(by_place, np.flatnonzero(np.diff(place[by_place])) + 1)[1:]:
        earlier[order[rows]] = earlier[order[rows - 1]] + chance[order[rows - 1]]
    return -np.log1p(-chance / (1 - earlier))


def _kinds(effects: Sparse, channel: Array, strength: Array) -> tuple[Array, Array]:
    """Numbers the distinct effects of each channel. Returns the numbers, and the strongest row of each."""
    words = np.random.PCG64(0).random_raw(effects.shape[1])
    kind, _ = number_distinct(row_hashes(effects, words) + channel.astype(np.uint64) * np.uint64(0x9E3779B9))
    return kind, _strongest(kind, strength)


def _strongest(group: Array, strength: Array) -> Array:
    most, row = np.zeros(group.max(initial=-1) + 1), np.zeros(group.max(initial=-1) + 1, np.int64)
    np.maximum.at(most, group, strength)
    row[group[strength == most[group]]] = np.flatnonzero(strength == most[group])
    return row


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
