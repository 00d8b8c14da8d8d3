"""Random draws: Blackman and Vigna's xoshiro256++ generator, and Walker's alias tables."""

import math

import numpy as np
import scipy.special

from sinter_coset._numba.jit import Array, Bits, entry_point, inline_kernel, record

# A draw picks a column by its low bits, and keeps it if the other bits are below the threshold.
COLUMN = record(threshold=np.uint64, alias=np.uint32)


def new_generator(seed: int | np.random.SeedSequence | None) -> Array:
    """With no seed, the state comes from the operating system."""
    sequence = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    return sequence.generate_state(4, np.uint64)


@inline_kernel
def _rotated(word: Bits, places: int) -> Bits:
    """Rotates a word to the left."""
    return word << np.uint64(places) | word >> np.uint64(64 - places)


@inline_kernel
def random_word(state: Array) -> Bits:
    """Returns 64 random bits, from the generator xoshiro256++, and advances its state."""
    first, second = state[0], state[1]
    third, fourth = state[2] ^ first, state[3] ^ second
    result = _rotated(first + state[3], 23) + first
    state[0], state[1] = first ^ fourth, second ^ third
    state[2], state[3] = third ^ second << np.uint64(17), _rotated(fourth, 45)
    return result


@inline_kernel
def draw(table: Array, state: Array) -> int:
    """Returns a random index from an alias table, for the price of one random word."""
    word, mask = random_word(state), np.uint64(len(table) - 1)
    index = np.uint32(word & mask)
    return index if word | mask < table[index].threshold else table[index].alias  # type: ignore[return-value]


def alias_table(weights: Array) -> Array:
    """Each index is drawn with its share of the weights, to within about 2^-64."""
    table = np.zeros(1 << max(0, len(weights) - 1).bit_length(), COLUMN)
    shares = np.zeros(len(table))
    shares[: len(weights)] = weights / (weights.sum() or 1) * len(table)
    _fill_columns(shares, np.argsort(shares >= 1, kind="stable"), table)
    return table


def poisson_table(mean: float) -> Array:
    """Leaves out a tail that is far rarer than 2^-64."""
    counts = np.arange(int(mean + 12 * math.sqrt(mean)) + 30)
    return alias_table(np.exp(scipy.special.xlogy(counts, mean) - mean - scipy.special.gammaln(counts + 1)))


@entry_point
def _fill_columns(shares: Array, order: Array, table: Array) -> None:
    """`order` has the columns that are short first. The last that has too much tops up each in turn."""
    donor = len(order) - 1
    for index in range(len(table)):
        table[index].alias = index
    for position in range(len(order)):
        short = order[position]
        while position < donor and shares[short] < 1:
            table[short].threshold, table[short].alias = np.uint64(shares[short] * 2.0**64), order[donor]
            shares[order[donor]] -= 1 - shares[short]
            if shares[order[donor]] >= 1:
                break
            short, donor = order[donor], donor - 1
