"""A volume of grey levels as one line, in which a neighbour is always a fixed hop away.

Loops over such a line have no branch and vectorise. They take it block by block, and only the
increments, which cannot be vectorised, are kept to the valid voxels.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from .jit import kernel

BLOCK = 2048


class Padded(NamedTuple):
    """Masked voxels and the padding, which takes what wraps round, hold the level ``levels``."""

    line: np.ndarray
    places: np.ndarray  # of the valid voxels, each within its block
    starts: np.ndarray  # where those of each block begin
    margin: int  # before the first block, and after the last
    levels: int
    strides: tuple[int, int, int]

    @classmethod
    def of(cls, grey: np.ndarray, levels: int, reach: Sequence[int]) -> Self:
        """``grey`` is (depth, height, width), and ``reach`` the longest step along each."""
        (depth, height, width), (deeper, down, right) = grey.shape, reach
        shape = depth, height + down, width + right
        strides, size = (shape[1] * shape[2], shape[2], 1), math.prod(shape)
        margin, n_blocks = deeper * strides[0] + down * strides[1] + right, -(-size // BLOCK)
        line = np.full(2 * margin + n_blocks * BLOCK, levels, np.uint8 if levels < 256 else "u2")
        line[margin : margin + size].reshape(shape)[:, :height, :width] = grey
        places, starts = np.empty(grey.size + 1, np.uint16), np.zeros(n_blocks + 1, np.int64)
        _list_valid(line[margin:], levels, places, starts)
        return cls(line, places[: starts[-1]], starts, margin, levels, strides)

    def hops(self, steps: Any) -> np.ndarray:
        """Return how far each step of (z, rows, columns) goes along the line."""
        return np.asarray(steps, np.int64) @ self.strides


@kernel
def _list_valid(line: np.ndarray, levels: int, places: np.ndarray, starts: np.ndarray) -> None:
    n, absent = np.uint64(0), line.dtype.type(levels)
    for block in range(len(starts) - 1):
        values = line[block * BLOCK :]
        for at in range(BLOCK):
            places[n] = at
            n += np.uint64(values[at] != absent)
        starts[block + 1] = n
