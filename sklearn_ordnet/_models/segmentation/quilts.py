"""Made-up pictures of a single class, sewn from squares that lie inside it.

A new image may show one phase alone. A model that has only seen that phase as particles would take
any wide, even area for the matrix.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .examples import Example
from .tiles import Patch, Tile

_N_SQUARES, _SIDE = 12, 5  # along a quilt's side, and of a square. Cracks are too thin to have any.


def quilts(example: Example, rng: np.random.Generator) -> Iterator[tuple[int, float, Patch]]:
    """Yield a class, the number of pixels that its quilt stands for, and the quilt."""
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
