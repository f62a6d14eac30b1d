import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage.data import brick

from sklearn_ordnet import EdgeWeightVectorizer, GLCMFeatures, ordinal_network
from sklearn_ordnet.plotting import EdgeImportanceDisplay, OrdinalNetworkDisplay

IMAGE = brick()[:40, :40]


def drawn(display, kind):
    return [patch for patch in display.ax_.patches if patch.get_gid() == kind]


def tiles(display):
    return np.reshape(drawn(display, None), (-1, display.patterns.shape[1]))


def centre(tile):
    return np.mean([pixel.get_center() for pixel in tile], axis=0)


def test_every_edge_and_loop_is_drawn_and_nodes_grow_with_in_strength():
    network = ordinal_network(IMAGE)
    display = OrdinalNetworkDisplay.from_network(network)
    display.figure_.canvas.draw()
    loops = np.count_nonzero(network.adjacency.diagonal())
    assert len(drawn(display, "self-loop")) == loops
    assert len(drawn(display, "edge")) == network.adjacency.nnz - loops
    widths = np.array([tile[0].get_width() for tile in tiles(display)])
    assert (np.diff(widths[np.argsort(network.adjacency.sum(axis=0))]) > -1e-12).all()
    assert "showing" not in display.ax_.get_xlabel()


def test_a_node_looks_like_its_window_and_keeps_its_place():
    ramp = -np.arange(12).reshape(3, 4)
    [tile] = tiles(OrdinalNetworkDisplay.from_image(ramp))
    by_brightness = sorted(tile, key=lambda pixel: pixel.get_facecolor())
    sides = [np.sign(pixel.get_center() - centre(tile)).tolist() for pixel in by_brightness]
    assert sides == [[1, -1], [-1, -1], [1, 1], [-1, 1]]
    assert_allclose(centre(tile), centre(tiles(OrdinalNetworkDisplay.from_image(brick()))[-1]))


def test_a_large_network_shows_its_heaviest_part_and_says_so():
    network = ordinal_network(IMAGE, 3, 3)
    display = OrdinalNetworkDisplay.from_network(network, max_nodes=5)
    assert f"showing 5 of {len(network.patterns):,} nodes" in display.ax_.get_xlabel()
    assert network.patterns[network.adjacency.sum(axis=0).argmax()].tolist() in (
        display.patterns.tolist()
    )
    other = OrdinalNetworkDisplay.from_image(np.eye(4), 3, 3, patterns=display.patterns)
    assert_array_equal(other.patterns, display.patterns)


def test_importance_shows_the_largest_values_with_their_patterns():
    vectorizer = EdgeWeightVectorizer(scales=(1, 2)).fit([IMAGE])
    names = vectorizer.get_feature_names_out()
    values = 2.0 * (names == "edge_0123_0123_s1") - 3 * (names == "edge_2301_1320_s2")
    display = EdgeImportanceDisplay.from_vectorizer(vectorizer, values, max_edges=2)
    display.figure_.canvas.draw()
    assert display.names.tolist() == ["edge_2301_1320_s2", "edge_0123_0123_s1"]
    assert [bar.get_width() for bar in display.ax_.patches] == [-3, 2]
    assert_allclose(display.tiles[0] * 3, [[[2, 3], [0, 1]], [[3, 0], [2, 1]]])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match=r"each of the 416 columns, got shape \(3, 416\)"):
        EdgeImportanceDisplay.from_vectorizer(EdgeWeightVectorizer().fit([IMAGE]), np.eye(3, 416))
    with pytest.raises(TypeError, match="must be an EdgeWeightVectorizer"):
        EdgeImportanceDisplay.from_vectorizer(GLCMFeatures(), [1])
    with pytest.raises(TypeError, match="from_image"):
        OrdinalNetworkDisplay.from_network(IMAGE)
    with pytest.raises(ValueError, match="no pattern of this window"):
        OrdinalNetworkDisplay.from_image(IMAGE, patterns=[[0, 0, 1, 2]])


def test_a_missing_matplotlib_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        OrdinalNetworkDisplay.from_image(IMAGE)


def test_pictures_can_share_a_colour_scale(rng):
    noise = rng.random((40, 40))
    own, shared = (OrdinalNetworkDisplay.from_image(noise, max_weight=each) for each in (None, 0.5))
    assert shared.figure_.axes[1].get_ylim() == (0, 0.5)
    reds = [min(edge.get_edgecolor()[0] for edge in drawn(each, "edge")) for each in (own, shared)]
    assert reds[0] < 0.1 < 0.7 < reds[1]
    with pytest.raises(ValueError, match="max_weight"):
        OrdinalNetworkDisplay.from_image(noise, max_weight=0)
