"""Bit tricks shared by the kernels."""

import numpy as np

from sinter_coset._numba.intrinsics import lowest_set_bit
from sinter_coset._numba.jit import Array, Bits, inline_kernel

ZERO = np.uint64(0)
ONE = np.uint64(1)


@inline_kernel
def word_at(data: Array, start: int) -> Bits:
    """Reads eight bytes from anywhere in an array, with zeros past its end."""
    word = ZERO
    if start + 8 <= len(data):
        for index in range(8):  # The loop has a fixed length, so that it compiles to one load.
            word |= np.uint64(data[np.uint64(start + index)]) << np.uint64(8 * index)
        return word
    for index in range(len(data) - start):
        word |= np.uint64(data[start + index]) << np.uint64(8 * index)
    return word


@inline_kernel
def list_bits(word: Bits, base: int, listed: Array, end: int) -> int:
    """Appends the places of the set bits, counted from `base`. Returns the list's new end."""
    while word:
        listed[np.uint64(end)] = base + lowest_set_bit(word)
        word &= word - ONE
        end += 1
    return end


@inline_kernel
def keyed_hash(key: Bits, value: int | Bits) -> Bits:
    """Mixes a value into a key with the SplitMix64 finaliser."""
    mixed = key + (np.uint64(value) + ONE) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inline_kernel
def hash_below(key: Bits, value: int | Bits, limit: int) -> int:
    """The paper's HashToUnit, scaled to the integers below `limit`."""
    return (np.int64(keyed_hash(key, value) >> np.uint64(40)) * limit) >> 24  # type: ignore[return-value]


def pack_words(bits: Array) -> Array:
    """Packs a boolean vector into little-endian 64-bit words."""
    padded = np.zeros(-(-len(bits) // 64) * 64, np.bool_)
    padded[: len(bits)] = bits
    return np.packbits(padded, bitorder="little").view(np.uint64)


@inline_kernel
def copy_words(source: Array, target: Array) -> None:
    """Copies by a loop, because numba's slice assignment checks for overlap and may allocate."""
    for index in range(len(source)):
        target[index] = source[index]
