import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from sklearn.utils.estimator_checks import check_estimator

from sklearn_ordnet import FunctionFeatures, Volume, feature_map, region_features


def ends(pixels):
    return [pixels.min(), pixels.max()]


@pytest.mark.filterwarnings("ignore")
def test_estimator_checks():
    results = check_estimator(FunctionFeatures(ends, image_shape=(1, -1)), on_fail=None)
    assert not [each["check_name"] for each in results if each["status"] == "failed"]
    assert sum(each["status"] == "passed" for each in results) >= 40


def test_masks_colour_volumes_and_a_pickle(rng):
    voxels, colour = rng.random((3, 4, 5)), rng.random((2, 6, 6, 3))
    ours = pickle.loads(pickle.dumps(FunctionFeatures(ends).fit([Volume(voxels)])))
    assert_array_equal(
        ours.transform([Volume(voxels, mask=voxels > 0.5)]), [ends(voxels[voxels > 0.5])]
    )
    means = FunctionFeatures(np.mean, color="channels", n_jobs=2)
    assert_allclose(means.fit_transform(colour), colour.mean(axis=(1, 2)))
    assert means.get_feature_names_out().tolist() == ["mean_c0", "mean_c1", "mean_c2"]


def test_the_function_may_change_its_pixels():
    X = np.ones((2, 3, 3))
    assert (
        FunctionFeatures(lambda x: np.add(x, 1, out=x).sum()).fit_transform(X).tolist()
        == [[18]] * 2
    )
    assert (X == 1).all()


def test_maps_and_regions(rng):
    image, labels = rng.random((9, 11)), rng.integers(1, 4, (9, 11))
    highest = FunctionFeatures(np.max, names="top")
    assert_array_equal(feature_map(highest, image, 3)[..., 0], ndimage.maximum_filter(image, 3))
    assert_array_equal(
        region_features(highest, image, labels)[1][:, 0], ndimage.maximum(image, labels, [1, 2, 3])
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"func": "mean"}, "func must be a function"),
        ({"func": np.abs}, r"for image 0 gave an array of shape \(2, 2\)"),
        ({"func": lambda x: None}, "gave None"),
        ({"func": np.unique}, r"gave 1 value\(s\) for image 1, but there are 2"),
        ({"func": ends, "names": ["a", "b", "c"]}, "there are 3 column"),
        ({"func": lambda x: 1 / int(x.max())}, "raised by func, for image 1"),
    ],
)
def test_a_bad_function_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError, ZeroDivisionError), match=message):
        FunctionFeatures(**arguments).fit_transform([np.eye(2), np.zeros((2, 2))])
