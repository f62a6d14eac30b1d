import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.feature import local_binary_pattern

from sklearn_ordnet import LBPFeatures, Volume
from tests.random_images import pick

pytestmark = pytest.mark.filterwarnings("ignore:Applying `local_binary_pattern` to floating")


def shares(ours, codes):
    listed = [int(name.rpartition("_")[2]) for name in ours.get_feature_names_out()]
    return np.bincount(codes.astype(int).ravel(), minlength=max(listed) + 1)[listed] / codes.size


@pytest.mark.parametrize("seed", range(60))
def test_the_codes_are_scikit_images(seed):
    """Few levels make flat areas, where rounding decides each tie."""
    rng = np.random.default_rng(seed)
    method = pick(rng, ["uniform", "nri_uniform", "ror", "default"])
    n_points = pick(rng, [1, 3, 4, 8, 8, 12, 16] + [17, 24, 64] * ("uniform" in method))
    radius, shape = (
        pick(rng, [0.5, 1, 1, 1.5, 2, 2.7, 3]),
        pick(rng, [(9, 14), (40, 33), (70, 600)]),
    )
    levels = rng.integers(pick(rng, [1, 2, 3, 200]), size=shape) + 7
    image = pick(rng, [levels.astype("u1"), (levels * 300).astype("u2"), levels / 3])
    ours, margin = LBPFeatures(n_points, radius, method=method), math.ceil(radius)
    codes = local_binary_pattern(image, n_points, radius, method)[margin:-margin, margin:-margin]
    [found] = ours.fit_transform([image])
    assert_array_equal(found, shares(ours, codes))
    assert found.sum() == pytest.approx(1)


def test_a_circle_that_touches_a_masked_pixel_does_not_count(rng):
    image, mask = rng.integers(4, size=(30, 40)), np.pad(rng.random((28, 38)) < 0.05, 1)
    codes = local_binary_pattern(image, 8, 1, "uniform")[
        ndimage.binary_erosion(~mask, np.ones((3, 3)))
    ]
    ours = LBPFeatures(nan_policy="omit")
    assert_array_equal(ours.fit_transform([np.where(mask, np.nan, image)])[0], shares(ours, codes))


def test_circles_lie_side_by_side_and_slices_are_pooled(rng):
    slices = rng.random((3, 12, 12))
    parts = [LBPFeatures(*each).fit_transform(slices) for each in [(8, 1), (16, 2.5)]]
    both = LBPFeatures((8, 16), (1, 2.5))
    assert_allclose(both.fit_transform([Volume(slices)])[0], np.hstack(parts).mean(axis=0))
    assert both.get_feature_names_out()[[0, -1]].tolist() == ["lbp_p8_r1_0", "lbp_p16_r2p5_17"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_points": (8, 16), "radius": (1, 2, 3)}, "one for each"),
        ({"n_points": 24, "method": "ror"}, "too many codes"),
        ({"radius": (1, 1)}, "twice"),
        ({"radius": 0}, "radius must be"),
        ({"radius": 4}, "too small to hold a circle of radius 4"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        LBPFeatures(**options).fit_transform([np.eye(8)])
