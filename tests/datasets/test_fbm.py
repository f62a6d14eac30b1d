"""Fractional Brownian surfaces against their definition."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from sklearn_ordnet.datasets import make_fbm_surfaces
from sklearn_ordnet.datasets._fbm import _draw_surface, _embed


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.75, 0.9])
def test_structure_function_has_slope_2h_in_each_direction(hurst):
    surfaces, _ = make_fbm_surfaces(hurst, 600, size=32, random_state=0)
    lags = np.array([1, 2, 4, 8])
    for down, across in [(1, 0), (0, 1), (1, 1), (1, -1)]:
        oriented = surfaces[:, :, ::-1] if across < 0 else surfaces
        variances = [
            np.mean((oriented[:, rows:, columns:] - oriented[:, : 32 - rows, : 32 - columns]) ** 2)
            for rows, columns in np.outer(lags, [down, abs(across)])
        ]
        slope, intercept = np.polyfit(np.log(lags * np.hypot(down, across)), np.log(variances), 1)
        assert slope == pytest.approx(2 * hurst, abs=0.03)
        assert np.exp(intercept) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("size", [2, 3, 8])
@pytest.mark.parametrize("hurst", [0.01, 0.1, 0.5, 0.75, 0.76, 0.9, 0.999])
def test_covariance_is_exact(hurst, size):
    """A surface is linear in its normal draws, so feeding them in one by one gives the matrix."""
    shape = _embed(hurst, size)[0].shape
    responses = []
    for unit in np.eye(np.prod(shape) + 2):
        draws = {shape: unit[:-2].reshape(shape), (2, 1): unit[-2:, None]}
        responses.append(_draw_surface(hurst, size, SimpleNamespace(standard_normal=draws.get)))
    matrix = np.reshape(responses, (-1, size * size))
    pixels = np.argwhere(np.ones((size, size)))
    variogram = cdist(pixels, pixels) ** (2 * hurst)
    assert_allclose(
        matrix.T @ matrix, (variogram[:1] + variogram[:, :1] - variogram) / 2, atol=1e-9
    )
