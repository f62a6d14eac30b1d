"""Seeded random shapes, dtypes, strides and masks, for the property tests."""

import numpy as np

DTYPES = ["uint8", "int16", "float64", ">f8"]
LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    lambda image: image[::-1, ::-1].copy()[::-1, ::-1],
    lambda image: image.repeat(3, axis=1)[:, ::3],
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_image(rng, masked=False, smallest=1):
    shape = rng.integers(smallest, smallest + 18, size=2)
    image = rng.integers(pick(rng, [1, 2, 4, 100, 100]), size=shape).astype(pick(rng, DTYPES))
    image = pick(rng, LAYOUTS)(image)
    if not masked:
        return image
    mask = rng.random(shape) < 0.05
    mask[0, 0] = mask[-1, -1] = False
    return np.ma.array(image, mask=mask)
