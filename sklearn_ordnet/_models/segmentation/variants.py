"""Made-up pictures, which show what a few training images do not."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .examples import Example
from .tiles import Patch, Tile

_N_SQUARES, _SIDE = 12, 5  # along a quilt's side, and of a square. Cracks are too thin to have any.
# In spreads of brightness, and in pixels. With one training micrograph they add two points of IoU.
_SHADE, _NOISE, _SHADE_WIDTH = 0.6, 0.2, 100


def shaded(patch: Patch, spread: float, seed: int) -> Patch:
    """Return the patch under uneven light, and with more noise."""
    rng, shape = np.random.default_rng(seed), patch.image.pixels.shape[2:]
    knots = rng.normal(0, _SHADE, [2 + side // _SHADE_WIDTH for side in shape])
    down, across = (
        np.sinc(np.arange(side)[:, np.newaxis] / _SHADE_WIDTH - np.arange(n))
        for side, n in zip(shape, knots.shape, strict=True)
    )
    added = down @ knots @ across.T + rng.normal(0, _NOISE, shape)
    return patch._replace(image=patch.image._replace(pixels=patch.image.pixels + spread * added))


def quilts(example: Example, rng: np.random.Generator) -> Iterator[tuple[int, float, Patch]]:
    """Yield a class, the pixels that it stands for, and a picture sewn from squares inside it.

    A new image may show one phase alone. A model that has only seen that phase as particles would
    take any wide, even area for the matrix.
    """
    image, labels = example.patch.image, example.labels
    pixels, steps = image.pixels[..., *example.patch.inner], np.arange(_N_SQUARES * _SIDE)
    squares, offsets = np.ix_(*[steps // _SIDE] * 2), steps % _SIDE - _SIDE // 2
    for each in range(labels.max() + 1):
        own = labels == each
        centres = np.argwhere(ndimage.minimum_filter(own, _SIDE + 2, mode="constant"))
        if len(centres):
            chosen = rng.choice(centres, (_N_SQUARES, _N_SQUARES))[squares]
            sewn = pixels[..., chosen[..., 0] + offsets[:, np.newaxis], chosen[..., 1] + offsets]
            whole = Tile(*[slice(0, len(steps))] * 2)
            n_pixels = (len(centres) * np.count_nonzero(own)) ** 0.5
            yield each, n_pixels, Patch(image._replace(pixels=sewn, hidden=None), whole)
