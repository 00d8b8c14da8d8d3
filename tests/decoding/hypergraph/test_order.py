"""The order of the checks decides the sweeps, so it must be the same on every machine."""

import numpy as np
import pytest
import scipy.sparse

from sinter_coset.decoding.hypergraph.tables import _cuthill_mckee


def plain_cuthill_mckee(links):
    by_degree, order = sorted(range(len(links)), key=lambda node: (links[node].sum(), node)), []
    for first in by_degree:
        queue = [] if first in order else [first]
        for node in queue:
            queue += [other for other in by_degree if links[node, other] and other not in queue]
        order += queue
    return order


@pytest.mark.parametrize("density", [0, 0.01, 0.03, 0.3])
def test_ties_in_degree_go_to_the_lower_number(density):
    links = np.triu(np.random.default_rng(1).random((80, 80)) < density, 1)
    links |= links.T
    assert _cuthill_mckee(scipy.sparse.csr_array(links)).tolist() == plain_cuthill_mckee(links)
