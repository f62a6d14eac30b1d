import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage.data import brick, grass

from sklearn_ordnet import OrdinalNetworkFeatures, TextureSegmenter, feature_map
from sklearn_ordnet.plotting import FeatureMapDisplay, SegmentationDisplay

IMAGE = np.hstack([brick()[:64, :48], grass()[:64, :48]])


def test_a_map_is_drawn_in_the_coordinates_of_its_image():
    display = FeatureMapDisplay.from_image(
        OrdinalNetworkFeatures(), IMAGE, 9, feature="gini", step=4
    )
    expected = feature_map(OrdinalNetworkFeatures(measures="gini"), IMAGE, 9, step=4)
    assert_array_equal(display.image_.get_array(), expected[..., 0])
    assert list(display.image_.get_extent()) == [-2, 94, 62, -2]
    assert display.image_.colorbar.ax.get_ylabel() == "gini"
    with pytest.raises(ValueError, match="gini"):
        FeatureMapDisplay.from_image(OrdinalNetworkFeatures(), IMAGE, feature="gin")
    with pytest.raises(ValueError, match="choose one feature"):
        FeatureMapDisplay(expected)


def test_strokes_have_the_colours_of_the_legend():
    strokes = np.zeros(IMAGE.shape, int)
    strokes[:, 20], strokes[:, 80] = 30, 4
    segmenter = TextureSegmenter(16).fit([IMAGE], [strokes])
    display = SegmentationDisplay.from_estimator(segmenter, IMAGE, strokes=strokes)
    legend, shown = display.ax_.get_legend(), display.ax_.images[0].get_array()
    assert [each.get_text() for each in legend.texts] == ["4", "30"]
    colours = [each.get_facecolor()[:3] for each in legend.get_patches()]
    assert_allclose(shown[30, [80, 20]] / 255, colours)
    assert_array_equal(display.labels, segmenter.predict([IMAGE])[0])
