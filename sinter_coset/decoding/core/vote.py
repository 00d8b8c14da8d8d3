"""The vote: candidates are filed by coset, and the lightest cosets are ranked by their votes."""

import numpy as np

from sinter_coset._numba.jit import Array, Bits, inline_kernel, record
from sinter_coset._numba.lists import NONE

MAX_COSETS = 4  # Past this, a lighter coset takes the heaviest one's place.
UNSEEN = 1 << 60  # A free place on the ballot has this weight.

COSET = record(label=np.uint64, weight=np.int64, votes=np.int64)


def new_ballot() -> Array:
    return np.zeros(MAX_COSETS, COSET)


@inline_kernel
def clear_ballot(ballot: Array) -> None:
    """Frees every place on the ballot."""
    for place in range(MAX_COSETS):
        ballot[place].weight, ballot[place].votes = UNSEEN, 0


@inline_kernel
def cast_vote(ballot: Array, label: Bits, weight: int, votes: int) -> int:
    """Counts a candidate. Returns its coset's place if it is the lightest there, or else NONE."""
    chosen = 0
    for place in range(MAX_COSETS):
        if ballot[place].weight == UNSEEN or ballot[place].label == label:
            chosen = place
            break
        if ballot[place].weight > ballot[chosen].weight:
            chosen = place
    coset = ballot[chosen]
    if coset.label == label:
        coset.votes += votes
    elif weight < coset.weight:
        coset.label, coset.votes = label, votes
    if weight >= coset.weight:
        return NONE
    coset.weight = weight
    return chosen


@inline_kernel
def lightest_coset(ballot: Array) -> tuple[int, int]:
    """Returns the winner's place and its lead in weight over the next coset, which is huge if none is."""
    winner, lead = 0, UNSEEN
    for place in range(1, MAX_COSETS):
        margin = ballot[place].weight - ballot[winner].weight
        if margin < 0 or (margin == 0 and ballot[place].votes > ballot[winner].votes):
            winner, lead = place, -margin
        else:
            lead = min(lead, margin)
    return winner, lead


@inline_kernel
def runner_up(ballot: Array, winner: int) -> int:
    """Returns the place of the lightest coset but the winner. That place is free if there is no other."""
    rival = int(winner == 0)
    for place in range(MAX_COSETS):
        if place != winner and ballot[place].weight < ballot[rival].weight:
            rival = place
    return rival
