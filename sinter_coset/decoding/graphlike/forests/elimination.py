"""Reverse-order elimination (the paper's Algorithm 3)."""

from sinter_coset._numba.jit import inline_kernel
from sinter_coset._numba.lists import NONE
from sinter_coset.decoding.graphlike.forests.forests import Forest


@inline_kernel
def reverse_order_elimination(forest: Forest, size: int) -> None:
    """Pushes each node's parity to its parent, children first.

    On entry `odd` is the syndrome. On return it marks, roots aside, the nodes whose way to their
    parent is in the correction.
    """
    for position in range(size - 1, -1, -1):
        node = forest.nodes[forest.order[position]]
        if node.parent != NONE:
            forest.nodes[node.parent].odd ^= node.odd
