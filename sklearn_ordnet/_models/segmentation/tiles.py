"""A large image in tiles of about equal size, which bound the memory."""

from itertools import pairwise, product, starmap
from typing import NamedTuple

import numpy as np

from ..._io.images import Stack

_SIDE = 512


class Tile(NamedTuple):
    """It also serves as an index."""

    rows: slice
    columns: slice

    def with_margin(self, image: Stack, margin: int) -> Stack:
        top, left = (max(each.start - margin, 0) for each in self)
        return image.cut(top, self.rows.stop + margin, left, self.columns.stop + margin)

    def without_margin(self, values: np.ndarray, margin: int) -> np.ndarray:
        top, left = (min(each.start, margin) for each in self)
        height, width = (each.stop - each.start for each in self)
        return values[top : top + height, left : left + width]


def visible_tiles(image: Stack, size: int) -> list[Tile]:
    longest = max(_SIDE, 8 * size)
    rows, columns = (
        starmap(slice, pairwise(np.linspace(0, side, -(-side // longest) + 1, dtype=int).tolist()))
        for side in image.pixels.shape[2:]
    )
    tiles = starmap(Tile, product(rows, columns))
    return [each for each in tiles if image.hidden is None or not image.hidden[each].all()]
