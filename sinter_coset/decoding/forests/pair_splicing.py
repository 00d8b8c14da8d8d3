"""Splicing for pairings: two candidates differ by loops, and each loop can be taken or left on its own."""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import Array, Bits, inline_kernel
from sinter_coset.decoding.forests.region import GROUND


@inline_kernel
def splice_pairings(first: Array, second: Array, num_vertices: int, loop: Array, seen: Array) -> None:
    """On each loop that flips no observable, gives both pairings the lighter one's side."""
    for vertex in range(1, num_vertices):
        seen[vertex] = (
            first[vertex].mate == second[vertex].mate and first[vertex].label == second[vertex].label
        )
    for vertex in range(1, num_vertices):
        if seen[vertex]:
            continue
        size, excess, label = _trace_loop(first, second, vertex, loop, seen)
        if label == ZERO:
            lighter, heavier = (second, first) if excess > 0 else (first, second)
            for position in range(size):
                heavier[loop[position]] = lighter[loop[position]]


@inline_kernel
def _trace_loop(first: Array, second: Array, start: int, loop: Array, seen: Array) -> tuple[int, int, Bits]:
    """Lists the loop's vertices. Returns their number, how much heavier `first` is on it, and its label."""
    loop[0], seen[start] = start, True
    head, size, excess, label = 0, 1, 0, ZERO
    while head < size:
        vertex = loop[head]
        head += 1
        for pair, sign in ((first[vertex], 1), (second[vertex], -1)):
            if pair.mate < vertex:
                excess += sign * pair.weight
                label ^= pair.label
            if pair.mate != GROUND and not seen[pair.mate]:
                loop[size], seen[pair.mate] = pair.mate, True
                size += 1
    return size, excess, label
