import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from skimage.feature import graycomatrix, graycoprops

from benchmarks.speed._peers import HARALICK, mahotas_haralick
from sklearn_ordnet import GLCMFeatures

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
IMAGES = {
    "photograph": data.gravel()[:150, :201],
    "tied": RNG.integers(3, size=(14, 19), dtype=np.uint8),
    "constant": np.full((9, 9), 7, np.uint8),
    "tiny": RNG.integers(256, size=(4, 4), dtype=np.uint8),
}
each_image = pytest.mark.parametrize("image", IMAGES.values(), ids=IMAGES)
SKIMAGE = ["contrast", "dissimilarity", "homogeneity", "energy", "correlation"]
SKIMAGE += ["ASM", "mean", "variance", "std", "entropy"]


def levels_of(values, training=None, **options):
    """Find the level of each value, as the mean of an image that holds only it."""
    images = np.repeat(values, 2).reshape(-1, 1, 2)
    features = GLCMFeatures(angles=0, properties="mean", **options)
    return features.fit(images if training is None else training).transform(images).ravel().tolist()


@each_image
@pytest.mark.parametrize("symmetric", [False, True])
def test_values_and_order_are_scikit_images(image, symmetric):
    distances, angles = (1, 3), (0, math.pi / 4, math.pi / 2, 3 * math.pi / 4, 4.0, -0.6)
    matrices = graycomatrix(image, distances, angles, symmetric=symmetric)
    expected = np.ravel([graycoprops(matrices, name) for name in SKIMAGE])
    features = GLCMFeatures(distances, angles, properties=SKIMAGE, symmetric=symmetric)
    assert_allclose(features.fit_transform([image])[0], expected, rtol=1e-9, atol=1e-9)


@each_image
def test_haralicks_13_are_mahotas(image):
    expected = mahotas_haralick(image).reshape(13, 4)
    row = GLCMFeatures(properties=HARALICK, symmetric=True).fit_transform([image])
    assert_allclose(row.reshape(13, 4), expected, rtol=1e-9, atol=1e-9)


def test_halves_round_as_in_scikit_image():
    image = IMAGES["photograph"]
    distances = (2.5, 5)
    angles = (0, math.pi / 6, math.pi / 3, math.pi)
    expected = graycoprops(graycomatrix(image, distances, angles)).ravel()
    assert_allclose(
        GLCMFeatures(distances, angles, properties="contrast").fit_transform([image])[0], expected
    )


def test_equal_offsets_warn_and_keep_scikit_images_values():
    image = IMAGES["tied"]
    with pytest.warns(UserWarning, match="same offset.*d1_a45 and d2_a45") as caught:
        row = GLCMFeatures((1, 2), math.pi / 4, properties="contrast").fit_transform([image])
    assert len(caught) == 1
    assert_allclose(row[0], graycoprops(graycomatrix(image, (1, 2), [math.pi / 4])).ravel())


def test_constant_image_is_finite_and_correlates_fully():
    features = GLCMFeatures(properties="all").set_output(transform="pandas")
    table = features.fit_transform(np.full((1, 5, 5), 0.3))
    assert table.shape == (1, 17 * 4)
    assert np.isfinite(table.to_numpy()).all()
    assert table["correlation_d1_a45"].item() == 1


def test_aggregates_summarise_the_angles_of_each_distance():
    images = [IMAGES["photograph"]]
    plain = GLCMFeatures((1, 3)).fit_transform(images).reshape(10, 4)
    features = GLCMFeatures((1, 3), aggregate="mean_range")
    expected = np.column_stack([plain.mean(axis=1), np.ptp(plain, axis=1)])
    assert_allclose(features.fit_transform(images)[0], expected.ravel())
    names = ["contrast_d1_mean", "contrast_d1_range", "contrast_d3_mean"]
    assert list(features.get_feature_names_out()[:3]) == names
    assert_allclose(features.set_params(aggregate="mean").fit_transform(images)[0], expected[:, 0])


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, ["std_d1_a0", "std_d1_a45", "std_d1_a90", "std_d1_a135"]),
        ({"distances": 1.5, "angles": -math.pi / 8}, ["std_d1p5_am22p5"]),
        ({"offsets": np.array([[0, 10], [1, -2]])}, ["std_r0_c10", "std_r1_cm2"]),
        ({"offsets": [(0, 1), (1, 0)], "aggregate": "mean"}, ["std_mean"]),
    ],
)
def test_names(options, names):
    features = GLCMFeatures(properties="std", **options).fit([IMAGES["tied"]])
    assert list(features.get_feature_names_out()) == names


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        (np.array([3.0, 17.0, 200.0]), {}, [3, 17, 200]),
        (np.arange(256, dtype=np.uint8), {"levels": 32}, list(np.arange(256) // 8)),
        (np.array([0, 7, 8, 255]), {"levels": 32, "value_range": (0, 255)}, [0, 0, 1, 31]),
        (np.array([300, 535, 770], np.uint16), {}, [0, 127, 255]),
        (np.array([0, 0.249, 0.25, 1]), {"levels": 4}, [0, 0, 1, 3]),
        (np.array([0.1, 0.6, 0.99]), {"levels": 4, "value_range": (0, 1)}, [0, 2, 3]),
        (np.array([-128, -1, 0, 127], np.int8), {}, [0, 127, 128, 255]),
        (np.array([0, 4095, 65535], np.uint16), {"levels": 4096}, [0, 255, 4095]),
        (2**60 + np.arange(4), {"levels": 4}, [0, 1, 2, 3]),
        (np.array([0, 2**63 - 1, 2**63, 2**64 - 1], np.uint64), {"levels": 2}, [0, 0, 1, 1]),
        (np.array([-1.7e308, 1.0e307, 1.7e308]), {"levels": 4}, [0, 2, 3]),
        (np.array([0, 5e-324, 1e-323]), {"levels": 2}, [0, 1, 1]),
    ],
)
def test_levels(values, options, expected):
    assert levels_of(values, **options) == expected


def test_clipping_warns_once_a_call_and_names_an_image():
    with pytest.warns(UserWarning, match="In 2 of 3 images, first in image 0.*clipped") as caught:
        assert levels_of(np.array([-5, 5, 300]), training=[IMAGES["tied"]], n_jobs=2) == [0, 5, 255]
    assert [each.filename for each in caught] == [__file__]


def test_one_outlier_does_not_warn_but_a_single_level_does(rng):
    features, image = GLCMFeatures().fit([IMAGES["tied"]]), IMAGES["tied"].astype(int)
    image[0, 0] = 1000
    assert_array_equal(features.transform([image]), features.transform([image.clip(0, 255)]))
    with pytest.warns(UserWarning, match="one grey level"):
        features.transform([rng.random((8, 8))])


def test_image_range_ignores_brightness_and_the_batch(rng):
    image = rng.random((20, 20))
    rows = GLCMFeatures(value_range="image").fit_transform([image, image * 4, image / 1024])
    assert (rows == rows[0]).all()


def test_row_is_the_same_beside_a_brighter_image(rng):
    dark, features = rng.integers(40, size=(50, 50), dtype=np.uint8), GLCMFeatures(properties="all")
    assert_array_equal(features.fit_transform([dark, dark * 6])[0], features.transform([dark])[0])


def test_a_saturated_tile_is_binned_like_other_floats():
    features = GLCMFeatures(angles=0, properties="dissimilarity", value_range=(0, 1))
    assert features.fit_transform([[[0.0, 1.0]], [[0.001, 1.0]]]).tolist() == [[255], [255]]


def test_floats_in_0_to_1_warn_where_bytes_were_fitted():
    image = np.arange(256).reshape(1, 16, 16)
    with pytest.warns(UserWarning, match="one grey level") as caught:
        GLCMFeatures().fit(image).transform(image / 255)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("distance", [1, 3, 5])
def test_offsets_are_scikit_images_at_every_angle(distance):
    image, angles = IMAGES["photograph"][:20, :20] // 32, np.deg2rad(np.arange(-360, 361, 7.5))
    expected = graycoprops(graycomatrix(image, [distance], angles, levels=8))
    with pytest.warns(UserWarning, match="same offset"):
        ours = GLCMFeatures(distance, angles, properties="contrast").fit_transform([image])
    assert_allclose(ours, expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("outlier", [np.s_[0, 3, 3], np.s_[:, 3, 3]])
def test_an_outlier_that_squeezes_the_levels_is_told_and_the_advice_works(outlier, rng):
    X = rng.integers(300, 900, size=(5, 40, 40))
    clean = GLCMFeatures(properties="contrast").fit_transform(X)
    X[outlier] = 60_000
    with pytest.warns(UserWarning, match="outlier") as caught:
        GLCMFeatures().fit(X)
    advised = eval(str(caught[0].message).split("value_range=")[1][:-1])
    mended = GLCMFeatures(properties="contrast", value_range=advised).fit_transform(X)
    assert_allclose(mended, clean, rtol=0.05)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (0, 255)),
        ({"levels": 8}, (3, 40)),
        ({"levels": 8, "color": "channels"}, [(3, 20), (6, 40), (3, 20)]),
        ({"value_range": (1, 50)}, (1, 50)),
        ({"value_range": "image"}, None),
        ({"bin_width": 2}, None),
    ],
)
def test_the_learned_range_is_shown(options, expected):
    image = np.array([[3, 20, 9], [11, 15, 5]])
    X = [np.dstack([image, 2 * image, image])] if "color" in options else [image, 2 * image]
    assert not hasattr(GLCMFeatures(**options), "value_range_")
    assert GLCMFeatures(**options).fit(X).value_range_ == expected
