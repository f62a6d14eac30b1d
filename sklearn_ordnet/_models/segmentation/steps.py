"""The two steps from a tile's codes to its classes: votes on a grid, and then single pixels."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import softmax

from ..._io.images import Stack
from .codes import Codes
from .discriminant import Sums

_CELLS_IN_A_WINDOW = 4
_TYPICAL_LEAD = 3.2  # in logits; windows overlap so much that LDA's own are far too sure
_SURE = 0.7  # of the votes, from which a cell is learned from: self-training (Yarowsky 1995)
_PIXEL_TRUST = 0.3  # a pixel's codes repeat each other, so their evidence is discounted


class LabelledTile(NamedTuple):
    windows: np.ndarray  # (rows, columns, n_codes): root shares in the window around each cell
    cells: np.ndarray  # and plain shares in the cell itself
    painted: np.ndarray  # (rows, columns, n_classes): the share of the cell that is painted so

    @classmethod
    def of(
        cls, tile: Stack, labels: np.ndarray, classes: np.ndarray, size: int, borders: np.ndarray
    ) -> "LabelledTile":
        codes, cell = Codes.of(tile, size, borders), cell_side(size)
        painted = labels[..., np.newaxis] == classes
        for axis in (0, 1):
            painted = np.add.reduceat(painted, range(0, labels.shape[axis], cell), axis, dtype=int)
        return cls(np.sqrt(codes.shares(cell, size)), codes.shares(cell, cell), painted / cell**2)

    def members(self, weights: np.ndarray | None, inner_only: bool = False) -> np.ndarray:
        """Return the painted cells and, given a model, the others that it is sure of.

        Votes may misplace a border by half a window. ``inner_only`` leaves those cells out.
        """
        if weights is None:
            return self.painted
        shares = votes(self.windows, weights)
        are_sure = (shares > _SURE) & self.cells.any(axis=2, keepdims=True)
        if inner_only:
            leads, side = shares == shares.max(axis=2, keepdims=True), _CELLS_IN_A_WINDOW + 1
            are_sure &= ndimage.minimum_filter(leads, (side, side, 1), mode="nearest")
        return np.where(self.painted.any(axis=2, keepdims=True), self.painted, are_sure)


def cell_side(size: int) -> int:
    return size // _CELLS_IN_A_WINDOW


def window_weights(sums: Sums, shrinkage: float) -> np.ndarray:
    """Return LDA's weights, scaled so that a class's mean typically leads by a fixed amount."""
    weights = sums.weights(shrinkage)
    scores = np.sort(sums.firsts / sums.sizes[:, np.newaxis] @ weights[:-1] + weights[-1])
    return weights * _TYPICAL_LEAD / (np.median(scores[:, -1] - scores[:, -2]) + 1e-9)


def votes(windows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weights = weights.astype(np.float32)
    probabilities = softmax(windows @ weights[:-1] + weights[-1], axis=2)
    return ndimage.gaussian_filter(probabilities, (1.5, 1.5, 0), mode="nearest")


def classify_pixels(tile: Stack, size: int, arrays: dict[str, np.ndarray]) -> np.ndarray:
    """Return each pixel's class. Where the votes are split, its own codes place the border."""
    codes, cell = Codes.of(tile, size, arrays["borders"]), cell_side(size)
    prior = votes(np.sqrt(codes.shares(cell, size)), arrays["window_weights"])
    for axis, side in enumerate(codes.planes[0].shape):
        prior = _enlarge(prior, axis, side, cell)
    scores = ndimage.gaussian_filter(codes.scores(arrays["pixel_weights"]), (cell / 4, cell / 4, 0))
    probabilities = softmax(_PIXEL_TRUST * scores + np.log(prior + 1e-4), axis=2)
    smoothed = ndimage.gaussian_filter(probabilities, (0.6 * cell, 0.6 * cell, 0), mode="nearest")
    return smoothed.argmax(axis=2)


def _enlarge(grid: np.ndarray, axis: int, side: int, cell: int) -> np.ndarray:
    """Interpolate between the cells' centres, along one axis."""
    places = np.clip((np.arange(side) + 0.5) / cell - 0.5, 0, grid.shape[axis] - 1)
    before, after = (grid.take(each(places).astype(int), axis) for each in (np.floor, np.ceil))
    fractions = (places % 1).astype(np.float32).reshape(-1, *[1] * (2 - axis))
    return before + (after - before) * fractions
