import itertools
from collections import Counter

import numpy as np
import ordpy
import pytest
from numpy.testing import assert_allclose

from sklearn_ordnet import ordinal_network, random_ordinal_network
from tests import naive


def test_counts_of_the_paper():
    network = random_ordinal_network()
    graph = network.to_networkx()
    assert (len(network.patterns), network.adjacency.nnz) == (24, 416)
    assert (graph.out_degree((0, 1, 2, 3)), graph.out_degree((0, 1, 3, 2))) == (16, 20)
    for window in ((3, 2), (2, 3)):
        assert random_ordinal_network(*window).adjacency.nnz == 104_184


def test_square_window_is_ordpys():
    network = random_ordinal_network()
    assert_allclose(np.sort(network.adjacency.data), np.sort(ordpy.random_ordinal_network(2, 2)[2]))
    assert network.measure("global_node_entropy") == pytest.approx(3.924116690846774, abs=1e-12)
    assert network.measure("gini") == pytest.approx(0.283867521367521, abs=1e-12)
    assert network.measure("strength_variance") == network.measure("strength_kurtosis") == 0
    assert network.measure("anisotropy") == pytest.approx(0, abs=1e-12)
    assert network.measure("missing_links") == 0


@pytest.mark.parametrize(
    ("dx", "dy", "overlapping"), [(2, 2, True), (3, 1, True), (1, 2, True), (1, 3, False)]
)
def test_weights_are_the_shares_of_all_orderings(dx, dy, overlapping):
    right, down = (1, 1) if overlapping else (dx, dy)
    nodes, edges = Counter(), Counter()
    for direction, shape in (("horizontal", (dy, dx + right)), ("vertical", (dy + down, dx))):
        orderings = list(itertools.permutations(range(shape[0] * shape[1])))
        for ordering in orderings:
            image = np.reshape(ordering, shape)
            seen, [edge], _ = naive.count(image, direction, dx=dx, dy=dy, overlapping=overlapping)
            nodes.update(seen)
            edges[edge] += 1 / len(orderings)
    network = random_ordinal_network(dx, dy, overlapping=overlapping)
    assert_allclose(network.adjacency.toarray(), naive.adjacency(nodes, edges), atol=1e-14)


@pytest.mark.parametrize(("dx", "connections"), [(2, "all"), (3, "all"), (3, "vertical")])
def test_noise_converges_to_it(rng, dx, connections):
    exact = random_ordinal_network(dx, 2, connections=connections)
    noises = (rng.random((side, side)) for side in (500, 2000))
    small, large = (ordinal_network(noise, dx, 2, connections=connections) for noise in noises)
    errors = [abs(each.adjacency - exact.adjacency).sum() for each in (small, large)]
    assert errors[1] < errors[0] / 3  # sampling error falls with the side; a bias would not
    for name in ("global_node_entropy", "weighted_permutation_entropy"):
        assert large.measure(name) == pytest.approx(exact.measure(name), abs=0.02)


@pytest.mark.parametrize("window", [(3, 3), (4, 2), (4, 4)])
def test_large_windows_are_refused(window):
    with pytest.raises(ValueError, match="too large to enumerate"):
        random_ordinal_network(*window)
