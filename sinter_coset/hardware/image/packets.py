"""Rounds as the beats that a control system sends."""

import numpy as np

from sinter_coset._numba.jit import Array, record
from sinter_coset.model.rounds import Rounds

# `gap` is the idle cycles since the beat before was accepted.
BEAT = record(data=np.uint64, gap=np.int64, keep=np.uint8, last=np.bool_)
WHEN_IDLE = -1  # The twin reads this gap as a wait until the decoder has nothing left to do.
LAST_ROUND = 1 << 31  # This bit of a header marks the last round.
ROUND_MASK = LAST_ROUND - 1


def beats_in_round(detectors: int) -> int:
    return 1 + -(-detectors // 64)


def round_packets(bits: Array, experiment: Array | int, number: Array | int, gap: Array | int) -> Array:
    """`bits` has detectors on its last axis, and that becomes the beats. `number` may include LAST_ROUND."""
    data = np.packbits(bits, axis=-1, bitorder="little")
    beats = np.zeros((*bits.shape[:-1], beats_in_round(bits.shape[-1])), BEAT)
    padded = np.zeros((*beats.shape[:-1], 8 * (beats.shape[-1] - 1)), np.uint8)
    padded[..., : data.shape[-1]] = data
    beats["data"][..., 0] = np.asarray(experiment, np.uint64) << np.uint64(32) | np.asarray(number, np.uint64)
    beats["data"][..., 1:], beats["gap"][..., 0], beats["keep"] = padded.view("<u8"), gap, 0xFF
    beats["keep"][..., -1], beats["last"][..., -1] = 0xFF >> -data.shape[-1] % 8, True
    return beats


def experiment_packets(
    rounds: Rounds, shots: Array, round_cycles: int, *, first_number: int = 0, gap: int = WHEN_IDLE
) -> Array:
    """Takes experiments by detectors, with any whole number of rounds, and returns experiments by beats."""
    count, numbers = rounds.count(shots.shape[1]), (first_number + np.arange(len(shots))) % 2**32
    middle = shots[:, rounds.first : -rounds.last].reshape(len(shots), count - 2, rounds.middle)
    # Rounds start `round_cycles` apart.
    gaps = np.full(count - 1, max(0, round_cycles - beats_in_round(rounds.middle)))
    gaps[0] = max(0, round_cycles - beats_in_round(rounds.first))
    between = round_packets(middle, numbers[:, None], np.arange(1, count - 1) & ROUND_MASK, gaps[:-1])
    parts = [
        round_packets(shots[:, : rounds.first], numbers, 0, gap),
        between.reshape(len(shots), (count - 2) * between.shape[-1]),
        round_packets(shots[:, -rounds.last :], numbers, (count - 1) & ROUND_MASK | LAST_ROUND, gaps[-1]),
    ]
    return np.concatenate(parts, axis=1, dtype=BEAT)
