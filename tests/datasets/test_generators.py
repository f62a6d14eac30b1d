"""What all generators promise, and the ornaments and the noise."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ordnet.datasets import (
    add_salt_and_pepper,
    make_fbm_surfaces,
    make_ising_surfaces,
    make_ornaments,
)

each_generator = pytest.mark.parametrize(
    "make",
    [
        partial(make_fbm_surfaces, size=9),
        partial(make_ising_surfaces, size=9, n_steps=200),
        partial(make_ornaments, size=9),
    ],
    ids=["fbm", "ising", "ornaments"],
)
IMAGES = np.arange(200).reshape(2, 10, 10)


@each_generator
def test_data_depends_on_the_seed_alone(make):
    images, labels = make([0.9, 0.8], 70, random_state=0)
    assert images.shape == (140, 9, 9)
    assert_array_equal(labels, [0] * 70 + [1] * 70)
    assert len(np.unique(images, axis=0)) == 140
    assert_array_equal(make(np.array([0.9, 0.8]), 70, random_state=0, n_jobs=2)[0], images)
    assert not np.array_equal(make([0.9, 0.8], 70, random_state=1)[0], images)


@each_generator
@pytest.mark.parametrize("source", [np.random.RandomState, np.random.default_rng])
def test_a_random_source_is_used_and_advanced(make, source):
    shared = source(0)
    first, second, again = (
        make(0.9, 1, random_state=rng)[0] for rng in (shared, shared, source(0))
    )
    assert_array_equal(first, again)
    assert not np.array_equal(first, second)


@each_generator
def test_progress_shows_only_on_request(make, capsys):
    make(0.5, 3)
    assert capsys.readouterr().err == ""
    make(0.5, 3, verbose=True)
    assert "0/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (partial(make_fbm_surfaces, [0.5, 1.0]), ValueError, "hurst must be strictly.*got 1.0"),
        (partial(make_fbm_surfaces, 0), ValueError, "hurst must be strictly"),
        (partial(make_fbm_surfaces, []), ValueError, "hurst is empty"),
        (partial(make_fbm_surfaces, [0.5, 0.5]), ValueError, "hurst holds a value twice"),
        (partial(make_fbm_surfaces, "0.5"), TypeError, "hurst must be a number"),
        (partial(make_fbm_surfaces, 0.5, 0), ValueError, "n_per_class must be at least 1"),
        (partial(make_fbm_surfaces, 0.5, size=1), ValueError, "size must be at least 2"),
        (partial(make_fbm_surfaces, 0.5, random_state="a"), TypeError, "random_state must be"),
        (partial(make_fbm_surfaces, 0.5, random_state=-1), ValueError, "random_state must be"),
        (partial(make_fbm_surfaces, 0.5, n_jobs=0), ValueError, "n_jobs must not be 0"),
        (partial(make_ising_surfaces, 0), ValueError, "temperatures must be above 0"),
        (partial(make_ising_surfaces, 300), ValueError, "units of the critical temperature"),
        (partial(make_ising_surfaces, np.nan), ValueError, "temperatures must be finite"),
        (partial(make_ising_surfaces, 1, n_steps=1e3), TypeError, "n_steps must be an integer"),
        (partial(make_ising_surfaces, 1, start="randm"), ValueError, "Did you mean random"),
        (partial(make_ornaments, 1.5), ValueError, "probabilities must be between 0 and 1"),
        (partial(add_salt_and_pepper, IMAGES, 10), ValueError, "fraction must be between 0 and 1"),
        (partial(add_salt_and_pepper, IMAGES[0], 0.1), ValueError, r"single image as \[image\]"),
        (partial(add_salt_and_pepper, np.ones((20, 20, 3)), 0.1), ValueError, "one colour image"),
        (partial(add_salt_and_pepper, ["a.png"], 0.1), TypeError, "Image 0 must be an array"),
        (partial(add_salt_and_pepper, [], 0.1), ValueError, "no images"),
        (partial(add_salt_and_pepper, None, 0.1), TypeError, "X must be an array or a list"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_ornaments_are_stripes_with_a_share_of_pixels_shuffled():
    (clean, noisy, shuffled), _ = make_ornaments([0, 0.3, 1], 1, random_state=0)
    assert_array_equal(clean[1:, 1:], clean[:-1, :-1])
    assert_allclose(clean[:, 0], np.sin(2 * np.pi * np.arange(250) / 20 / 2**0.5), atol=1e-12)
    assert_array_equal(np.sort(noisy, axis=None), np.sort(clean, axis=None))
    assert np.mean(noisy != clean) == pytest.approx(0.3, abs=0.01)
    assert abs(np.corrcoef(shuffled.ravel(), clean.ravel())[0, 1]) < 0.02


def test_noise_sets_the_fraction_to_each_images_own_extremes(rng):
    images = np.asfortranarray(rng.normal(size=(3, 50, 40)).astype(np.float32))
    images.flags.writeable = False
    noisy = add_salt_and_pepper(images, 0.25, random_state=0)
    assert noisy.dtype == np.float32
    for before, after in zip(images, noisy, strict=True):
        replaced = after[after != before]
        assert 498 <= len(replaced) <= 500  # the two extremes may be replaced by themselves
        assert set(replaced) == {before.min(), before.max()}
        assert np.mean(replaced == before.max()) == pytest.approx(0.5, abs=0.1)
    assert np.mean((noisy != images).all(axis=0)) == pytest.approx(0.25**3, abs=0.01)
    assert_array_equal(add_salt_and_pepper(images, 0.25, random_state=0, n_jobs=2), noisy)
    assert_array_equal(add_salt_and_pepper(images, 0), images)


def test_noise_takes_lists_colour_and_missing_pixels(rng):
    colour = rng.integers(256, size=(8, 6, 3), dtype=np.uint8)
    gapped = np.array([[np.nan, 1, 2], [3, 4, 5]])
    masked = np.ma.masked_equal([[99, 1, 2], [3, 4, 5]], 99)
    noisy = add_salt_and_pepper([colour, gapped, masked], 1, random_state=0)
    assert {*map(tuple, noisy[0].reshape(-1, 3))} == {(colour.min(),) * 3, (colour.max(),) * 3}
    assert np.isnan(noisy[1][0, 0])
    assert set(noisy[1].ravel()[1:]) <= {1, 5}
    assert_array_equal(noisy[2].mask, masked.mask)
    assert set(noisy[2].compressed()) <= {1, 5}
    stacked = add_salt_and_pepper(np.ma.stack([masked, masked]), 1, random_state=0)
    assert_array_equal(stacked.mask, [masked.mask] * 2)
