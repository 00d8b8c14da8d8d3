"""The paper's Algorithms 1 to 3 in plain Python, as an oracle for the forest engines and their twin.

A cluster is `odd`, which gives each vertex's parity, and `edges`, as (u, v, weight, mask).
"""

import collections


def xorshift_stream(state):
    while True:
        state ^= state << 7 & 0xFFFF
        state ^= state >> 9
        state ^= state << 8 & 0xFFFF
        yield state


def priority_forest(vertices, edges, draws):
    """Algorithm 2, with each edge's one-bit priority drawn when the search first needs it."""
    parent = {min(vertices, key=lambda _: next(draws) & 0xFF): None}
    queue = collections.deque(parent)
    while queue:
        vertex = queue.popleft()
        for may_defer in (True, False):
            for u, v, weight, mask in reversed(edges):
                other = u + v - vertex
                if vertex in (u, v) and other in vertices and other not in parent:
                    if next(draws) & 1 and may_defer:
                        continue
                    parent[other] = vertex, weight, mask
                    queue.append(other)
    return parent


def reverse_order_elimination(parent, odd):
    """Algorithm 3. `parent` is in order of discovery."""
    odd, correction = dict(odd), []
    for vertex in reversed(parent):
        if parent[vertex] and odd[vertex]:
            odd[parent[vertex][0]] ^= True
            correction.append(parent[vertex])
    return correction


def candidate_of(odd, edges, draws):
    weight = mask = 0
    for _, edge_weight, edge_mask in reverse_order_elimination(
        priority_forest(sorted(odd), edges, draws), odd
    ):
        weight, mask = weight + edge_weight, mask ^ edge_mask
    return weight, mask


def majority_vote(candidates):
    lightest = min(weight for weight, _ in candidates)
    return collections.Counter(mask for weight, mask in candidates if weight == lightest).most_common(1)[0][0]


def coset_ensemble_vote(odd, edges, engines):
    """Algorithm 1's second phase, with the engines' generators at seed 0."""
    streams = (xorshift_stream(1 + 0x9E37 * (engine + 1) % 0xFFFF) for engine in range(engines))
    return majority_vote([candidate_of(odd, edges, draws) for draws in streams])
