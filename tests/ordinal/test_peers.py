"""Ordinal results against published values, ordpy, networkx and bctpy."""

import csv
import math

import bct
import networkx as nx
import numpy as np
import ordpy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csgraph

from sklearn_ordnet import (
    OrdinalNetworkFeatures,
    OrdinalPatternVectorizer,
    ordinal_network,
    ordinal_patterns,
)

RNG = np.random.default_rng(0)
IMAGES = {
    "tied": RNG.integers(3, size=(14, 19), dtype=np.uint8),
    "tie-free": RNG.normal(size=(21, 13)),
    "constant": np.full((9, 9), 7, np.uint8),
    "tiny": RNG.integers(256, size=(4, 4), dtype=np.uint8),
}
each_image = pytest.mark.parametrize("image", IMAGES.values(), ids=IMAGES)


@pytest.fixture(scope="module")
def brodatz(reference):
    return [reference(f"brodatz/D{number}.tif") for number in range(1, 113)]


def test_brodatz_entropies_are_the_published_ones(reference, brodatz):
    with reference("brodatz_published.csv").open() as file:
        published = {name: values for name, *values in csv.reader(file)}
    features = OrdinalNetworkFeatures(measures="global_node_entropy", connections="separate")
    expected = np.array([published[path.stem] for path in brodatz], float)
    assert_allclose(features.fit_transform(brodatz), expected, rtol=0, atol=1e-12)


def test_brodatz_findings_of_the_paper(brodatz):
    entropy, gini, path = OrdinalNetworkFeatures().fit_transform(brodatz).T[:3]
    for measure in (entropy, path):
        assert (brodatz[measure.argmin()].stem, brodatz[measure.argmax()].stem) == ("D49", "D71")
    assert round(np.corrcoef(entropy, path)[0, 1], 2) == 0.92
    assert round(np.corrcoef(entropy, gini)[0, 1], 2) == -0.97


@pytest.mark.parametrize(("dx", "dy"), [(3, 2), (2, 3)])
def test_ising_entropy_and_complexity_are_the_published_ones(reference, dx, dy):
    published = np.load(reference("ising_published.npz"))
    features = OrdinalNetworkFeatures(
        dx, dy, measures=["permutation_entropy", "statistical_complexity"]
    )
    expected = [published[f"{name}_dx{dx}_dy{dy}"] for name in ("entropy", "complexity")]
    assert_allclose(features.fit_transform(published["surfaces"]).T, expected, rtol=0, atol=1e-9)


@each_image
@pytest.mark.parametrize("connections", ["all", "horizontal", "vertical"])
@pytest.mark.parametrize(
    "window",
    [{}, {"dx": 3}, {"dy": 3, "taux": 2}, {"dx": 3, "dy": 3}, {"overlapping": False}],
    ids=str,
)
def test_network_is_ordpys(image, window, connections):
    window = {"dx": 2, "dy": 2, **window}
    assert_array_equal(ordinal_patterns(image, **window), ordpy.ordinal_sequence(image, **window))
    network = ordinal_network(image, connections=connections, **window)
    _, edges, weights = ordpy.ordinal_network(image, connections=connections, **window)
    ours = {
        tuple("|".join(map(str, end)) for end in ends): weight
        for *ends, weight in network.to_networkx().edges(data="weight")
    }
    assert ours == pytest.approx(dict(zip(map(tuple, edges), weights, strict=True)), abs=1e-12)
    nats = ordpy.global_node_entropy(image, connections=connections, **window)
    assert network.measure("global_node_entropy") == pytest.approx(nats / math.log(2), abs=1e-9)


@each_image
@pytest.mark.parametrize("order", [0, 0.5, 1, 2, 7])
@pytest.mark.parametrize("window", [(2, 2, 1, 1), (3, 1, 1, 1), (2, 3, 2, 1)], ids=str)
def test_pattern_measures_are_ordpys(image, window, order):
    dx, dy, taux, tauy = window
    expected = {
        "permutation_entropy": ordpy.permutation_entropy(image, *window),
        "statistical_complexity": ordpy.complexity_entropy(image, *window)[1],
        "fisher_information": ordpy.fisher_shannon(image, *window)[1],
        "tsallis_entropy": ordpy.tsallis_entropy(image, order, *window),
        "renyi_entropy": ordpy.renyi_entropy(image, order, *window),
        "missing_patterns": ordpy.missing_patterns(image, *window, return_missing=False),
    }
    if image.std():
        expected["weighted_permutation_entropy"] = ordpy.weighted_permutation_entropy(
            image, *window
        )
    if dx == dy:
        expected["smoothness"], expected["curve_structure"] = ordpy.smoothness_structure(image)
    features = OrdinalNetworkFeatures(
        dx, dy, taux=taux, tauy=tauy, measures=list(expected), entropy_order=order
    )
    assert_allclose(features.fit_transform([image])[0], list(expected.values()), atol=1e-9, rtol=0)


@each_image
def test_missing_links_and_anisotropy_follow_ordpy(image):
    network = ordinal_network(image)
    missing = ordpy.missing_links(image, 2, 2, return_missing=False)
    across, down = (
        ordpy.global_node_entropy(image, 2, 2, connections=each) / math.log(2)
        for each in ("horizontal", "vertical")
    )
    assert network.measure("missing_links") == pytest.approx(missing, abs=1e-9)
    assert network.measure("anisotropy") == pytest.approx(across - down, abs=1e-9)


@pytest.mark.parametrize("dx", [3, 5])
def test_time_series_follow_ordpy(rng, dx):
    series = rng.normal(size=40).cumsum()
    features = OrdinalNetworkFeatures(
        dx, 1, measures=["global_node_entropy", "missing_links"], image_shape=(1, -1)
    )
    expected = [
        ordpy.global_node_entropy(series, dx) / math.log(2),
        ordpy.missing_links(series, dx, return_missing=False),
    ]
    assert_allclose(features.fit_transform([series])[0], expected, atol=1e-9)


def test_the_75_patterns_are_ordpys(rng):
    image = rng.integers(4, size=(30, 30), dtype=np.uint8)
    vectorizer = OrdinalPatternVectorizer(ties="equal")
    [row] = vectorizer.fit_transform([image])
    expected = {
        f"pattern_{key[1:-1]}": share for key, share in ordpy.two_by_two_patterns(image).items()
    }
    assert dict(zip(vectorizer.get_feature_names_out(), row, strict=True)) == pytest.approx(
        expected
    )


def test_shortest_path_is_networkxs_and_transitivity_is_bctpys(rng):
    network = ordinal_network(rng.random((30, 30)))
    weights = network.adjacency.toarray()
    np.fill_diagonal(weights, 0)
    path = nx.average_shortest_path_length(network.to_networkx(), weight="weight")
    assert network.measure("average_shortest_path") == pytest.approx(path, rel=1e-12)
    assert network.measure("weighted_transitivity") == pytest.approx(
        bct.transitivity_wd(weights), rel=1e-12
    )


@pytest.mark.parametrize(
    ("dy", "side", "tolerance"), [(2, 60, 1e-12), (3, 33, 1e-12), (3, 50, 0.03)]
)
def test_shortest_path_of_large_networks_is_exact_up_to_1024_nodes(rng, dy, side, tolerance):
    network = ordinal_network(rng.random((side, side)), 3, dy)
    assert (len(network.patterns) > 1024) == (tolerance > 1e-12)
    lengths = csgraph.dijkstra(network.adjacency)
    exact = lengths[np.isfinite(lengths) & (lengths > 0)].mean()
    assert network.measure("average_shortest_path") == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize("order", [0, 0.5, 1, 2, 7.5])
@pytest.mark.parametrize("window", [(2, 2), (3, 3)])
def test_the_complexities_are_ordpys(window, order, rng):
    image = rng.integers(4, size=(12, 14), dtype=np.uint8)
    names = ["tsallis_complexity", "renyi_complexity"]
    [ours] = OrdinalNetworkFeatures(*window, measures=names, entropy_order=order).fit_transform(
        [image]
    )
    peers = ordpy.tsallis_complexity_entropy, ordpy.renyi_complexity_entropy
    assert_allclose(ours, [each(image, order, *window)[1] for each in peers], rtol=1e-9, atol=1e-12)
    extreme = OrdinalNetworkFeatures(*window, measures=names, entropy_order=5000)
    assert np.isfinite(extreme.fit_transform([image, 0 * image])).all()


@pytest.mark.parametrize("ties", ["position", "equal"])
def test_the_types_are_ordpys(ties, rng):
    image = rng.integers(5, size=(40, 40), dtype=np.uint8)
    types = OrdinalPatternVectorizer(types=True, ties=ties)
    theirs = ordpy.two_by_two_patterns(image, tie_patterns=ties == "equal", group_patterns=True)
    assert_allclose(types.fit_transform([image])[0], list(theirs.values()))
    assert types.get_feature_names_out().tolist() == [f"type_{x.strip('()')}" for x in theirs]
    with pytest.raises(ValueError, match="needs a 2x2 window"):
        types.set_params(dx=3).fit([image])


def test_an_order_within_rounding_of_one_is_shannons(rng):
    names = [
        f"{each}_{kind}" for kind in ("entropy", "complexity") for each in ("tsallis", "renyi")
    ]
    near, one = (OrdinalNetworkFeatures(measures=names, entropy_order=x) for x in (1 - 1e-16, 1))
    X = rng.integers(3, size=(1, 20, 20))
    assert_allclose(near.fit_transform(X), one.fit_transform(X))


def test_a_series_under_the_default_window_is_told_to_take_one_row():
    with pytest.raises(ValueError, match="For a time series, pass dy=1"):
        ordinal_network(np.arange(50), dx=3)
