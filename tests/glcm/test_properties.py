"""Seeded random shapes, dtypes, strides, masks and parameters, against the naive versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage.feature import graycoprops

from sklearn_ordnet import (
    GLCMFeatures,
)
from sklearn_ordnet._glcm import counting
from tests import naive
from tests.random_images import pick, random_image


@pytest.mark.parametrize("seed", range(60))
def test_glcm(seed, monkeypatch):
    monkeypatch.setattr(counting, "_CELLS_PER_PIXEL", [0, 10**9][seed % 2])  # list, or sweep
    rng = np.random.default_rng(seed)
    image = random_image(rng, rng.random() < 0.4, smallest=6)
    levels, symmetric = pick(rng, [2, 7, 100, 256, 300]), rng.random() < 0.5
    offset = (int(rng.integers(-3, 4)), pick(rng, [-3, -1, 1, 2]))
    low, span = int(image.min()), int(image.max()) - int(image.min()) + 1
    matrix = naive.cooccurrence((image.astype(int) - low) * levels // span, levels, *offset)
    matrix = (matrix + symmetric * matrix.T)[..., None, None]

    names = ["contrast", "dissimilarity", "homogeneity", "energy", "mean", "variance", "entropy"]
    features = GLCMFeatures(
        offsets=offset, properties=names, levels=levels, value_range="image", symmetric=symmetric
    )
    expected = [graycoprops(matrix, name).item() for name in names]
    assert_allclose(features.fit_transform([image])[0], expected, rtol=1e-9, atol=1e-9)
