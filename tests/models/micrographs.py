"""Made-up micrographs with known phases."""

import numpy as np
from scipy import ndimage


def alloy(seed, shape=(128, 144)):
    """Return an image and its mask: 0 is the matrix, 1 particles, and 2 cracks two pixels wide."""
    rng, (rows, columns) = np.random.default_rng(seed), np.indices(shape)
    mask = (ndimage.gaussian_filter(rng.normal(size=shape), 2.5) > 0.09).astype(np.uint8)
    mask[(columns + 6 * np.sin(rows / 9 + seed) + 11 * seed) % 50 < 2] = 2
    image = ndimage.gaussian_filter(np.array([120.0, 165, 60])[mask], 0.7)
    return (image + rng.normal(0, 12, shape)).clip(0, 255).astype(np.uint8), mask
