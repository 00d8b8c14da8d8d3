"""Remembers the answers to small syndromes, which small codes and low noise repeat. It changes none."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.bits import ONE, ZERO
from sinter_coset._numba.jit import Array, Bits, Record, inline_kernel, record

_SLOT_BITS = 16
_KEY_BITS = 61  # The other three bits of a key tell the kinds of call apart.

ANSWER = record(key=np.uint64, label=np.uint64, gap=np.int64)


class Memo(NamedTuple):
    answers: Array
    bits_per_event: int  # 0 if the key has a bit for each detector.
    max_events: int


def new_memo(num_detectors: int) -> Memo:
    bits = num_detectors.bit_length() if num_detectors > _KEY_BITS else 0
    return Memo(np.zeros(1 << _SLOT_BITS, ANSWER), bits, _KEY_BITS // max(1, bits))


@inline_kernel
def key_of(memo: Memo, fired: Array, kind: int) -> Bits:
    """Spells out the syndrome, so no two share a key, or is zero if it does not fit. `kind` is below 4."""
    if len(fired) > memo.max_events:
        return ZERO
    key, shift = ZERO, np.uint64(memo.bits_per_event)
    for index in range(len(fired)):
        key = key << shift | (np.uint64(fired[index]) + ONE if shift else ONE << np.uint64(fired[index]))
    return key | np.uint64(4 + kind) << np.uint64(_KEY_BITS)


@inline_kernel
def slot_of(memo: Memo, key: Bits) -> Record:
    """Returns the one place where a key's answer can be stored."""
    return memo.answers[key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _SLOT_BITS)]
