"""A large image in tiles of about equal size, which bound the memory."""

from itertools import pairwise, product, starmap
from typing import NamedTuple

import numpy as np

from ..._io.images import Stack


class Tile(NamedTuple):
    """It also serves as an index."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def widened(self, margin: int, shape: tuple[int, ...]) -> tuple["Tile", "Tile"]:
        """Return the tile with a margin, as far as ``shape`` goes, and its own place in that."""
        outer, inner = [], []
        for own, length in zip(self, shape, strict=True):
            start = max(own.start - margin, 0)
            outer.append(slice(start, min(own.stop + margin, length)))
            inner.append(slice(own.start - start, own.stop - start))
        return Tile(*outer), Tile(*inner)


class Patch(NamedTuple):
    """A tile's pixels with a margin around them: all that a worker needs."""

    image: Stack
    inner: Tile  # where the tile lies in ``image``

    def portable(self) -> "Patch":
        return self._replace(image=self.image.copy())


class Tiling(NamedTuple):
    side: int  # the longest, but for rounding
    margin: int
    grain: int = 1  # tiles start at its multiples

    def tiles(self, image: Stack) -> list[Tile]:
        """Return those that have a valid pixel."""
        tiles = starmap(Tile, product(*map(self._ranges, image.pixels.shape[2:])))
        return [each for each in tiles if image.masked is None or not image.masked[each].all()]

    def patch(self, image: Stack, tile: Tile) -> Patch:
        (rows, columns), inner = tile.widened(self.margin, image.pixels.shape[2:])
        return Patch(image.cut(rows.start, rows.stop, columns.start, columns.stop), inner)

    def _ranges(self, length: int) -> list[slice]:
        starts = np.linspace(0, length, -(-length // self.side) + 1, dtype=int)[:-1]
        return list(starmap(slice, pairwise([*(starts - starts % self.grain).tolist(), length])))
