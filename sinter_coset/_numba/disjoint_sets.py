"""The one union-find. `parent[node]` is another node of the same set, and a set's root is its own parent."""

from typing import Any

from sinter_coset._numba.jit import inline_kernel


def find_root(parent: Any, node: int) -> int:
    """Returns the root of the node's set, and halves the path to it. Kernels call this as `root_of`."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


root_of = inline_kernel(find_root)
