"""The steps from labelled images to a coarse model.

A texture varies across its region, and a stroke shows only a part. So the model learns again from
the cells that it assigns, which is self-training (Yarowsky 1995). It trusts only those that join a
stroke of their class: a wrong claim elsewhere would confirm itself in each round.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial, reduce
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..examples import Example, Examples
from ..sample import draw_sample
from ..scores import confusion, mean_overlap
from ..tiles import Patch, Tiling
from .codes import N_BINS, Codes, measure
from .discriminant import Sums
from .model import CELLS_IN_A_WINDOW, Coarse, cell_side, tile_side, votes

# Strokes show few windows, so their covariance is trusted less than that of the later rounds.
_SHRINKAGES = (0.8, 0.2, 0.2, 0.2, 0.2)
_PIXEL_SHRINKAGE = 0.1  # cells do not overlap, and so give far more independent samples
_TYPICAL_LEAD = 3.2  # in logits; windows overlap so much that LDA's own are far too sure
_SURE = 0.3  # of the votes, from which a leading class is learned from
_N_PIXELS = 6000  # that set the bins, and that are held out
_KEPT_TILES = 6  # more tiles than this are computed anew in each round


class LabelledTile(NamedTuple):
    windows: np.ndarray  # (rows, columns, n_codes): root shares in the window around each cell
    cells: np.ndarray  # and plain shares in the cell itself
    painted: np.ndarray  # (rows, columns, n_classes): the share of the cell that is painted so

    @classmethod
    def of(cls, size: int, borders: np.ndarray, n_classes: int, example: Example) -> "LabelledTile":
        codes, cell = Codes.of(example.patch.image, size, borders), cell_side(size)
        painted = example.labels[..., np.newaxis] == np.arange(n_classes)
        for axis, side in enumerate(example.labels.shape):
            painted = np.add.reduceat(painted, range(0, side, cell), axis, dtype=int)
        return cls(np.sqrt(codes.shares(cell, size)), codes.shares(cell, cell), painted / cell**2)

    def members(self, weights: np.ndarray | None, inner_only: bool = False) -> np.ndarray:
        """Return the painted cells and, given a model, those that it joins to them.

        Votes may misplace a border by half a window. ``inner_only`` leaves those cells out.
        """
        if weights is None:
            return self.painted
        shares, is_painted = votes(self.windows, weights), self.painted > 0
        leads = (shares == shares.max(axis=2, keepdims=True)) | is_painted
        sideways = ndimage.generate_binary_structure(2, 1)[..., np.newaxis]
        are_sure = ndimage.binary_propagation(is_painted, sideways, leads) & (shares > _SURE)
        are_sure &= self.cells.any(axis=2, keepdims=True)
        if inner_only:
            side = CELLS_IN_A_WINDOW + 1
            are_sure &= ndimage.minimum_filter(leads, (side, side, 1), mode="nearest")
        return np.where(is_painted.any(axis=2, keepdims=True), self.painted, are_sure)


class CoarseFit:
    def __init__(self, examples: Examples, size: int) -> None:
        self._examples, self._size, self._tiling = examples, size, Tiling(tile_side(size), 0)

    @cached_property
    def borders(self) -> np.ndarray:
        """Of bins that are about equally full. Each class has a say, however little it covers."""
        describe = partial(_measures_at, self._size)
        sample = draw_sample(self._examples, describe, self._tiling, _N_PIXELS)
        quantiles = np.linspace(0.005, 0.995, 100)
        own = (sample.rows[sample.classes == each] for each in np.unique(sample.classes))
        pooled = np.vstack([np.quantile(each, quantiles, axis=0) for each in own])
        borders = np.quantile(pooled, np.arange(1, N_BINS) / N_BINS, axis=0)
        # On the value of a flat area, rounding would pick the bin, and differently in each tile.
        return (borders + 1e-4 * np.ptp(pooled[:, 0])).T

    def held_out_score(self) -> float:
        """Return the mean IoU of the windows' own votes."""
        describe = partial(_windows_at, self._size, self.borders)
        sample = draw_sample(self._examples, describe, self._tiling, _N_PIXELS)
        n, weights = self._examples.n_classes, sample.weights(sample.priors)
        table, members = np.zeros((n, n)), np.eye(n)[sample.classes]
        for train, test in sample.splits():
            slopes = Sums.of(sample.rows[train], members[train]).weights(_SHRINKAGES[-1])
            found = (sample.rows[test] @ slopes[:-1] + slopes[-1]).argmax(axis=1)
            table += confusion(sample.classes[test], found, n, weights[test])
        return mean_overlap(table) if table.any() else 0.0

    def finish(self) -> Coarse:
        def all_tiles() -> Iterator[LabelledTile]:
            prepare = partial(LabelledTile.of, self._size, self.borders, self._examples.n_classes)
            return self._examples.map(prepare, self._tiling)

        first = list(islice(all_tiles(), _KEPT_TILES + 1))
        tiles = all_tiles if len(first) > _KEPT_TILES else first.__iter__
        weights = None
        for shrinkage in _SHRINKAGES[-2:] if self._examples.show_borders else _SHRINKAGES:
            sums = _total(Sums.of(each.windows, each.members(weights)) for each in tiles())
            weights = window_weights = _tempered(sums, shrinkage)
        sums = _total(Sums.of(each.cells, each.members(weights, True)) for each in tiles())
        return Coarse(self._size, self.borders, window_weights, sums.weights(_PIXEL_SHRINKAGE))


def _measures_at(size: int, patch: Patch, places: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.transpose([each[places] for each in measure(patch.image, size)[0]])


def _windows_at(
    size: int, borders: np.ndarray, patch: Patch, places: tuple[np.ndarray, ...]
) -> np.ndarray:
    shares = Codes.of(patch.image, size, borders).shares(cell := cell_side(size), size)
    return np.sqrt(shares[places[0] // cell, places[1] // cell])


def _tempered(sums: Sums, shrinkage: float) -> np.ndarray:
    """Return LDA's weights, scaled so that a class's mean typically leads by a fixed amount."""
    weights = sums.weights(shrinkage)
    scores = np.sort(sums.means @ weights[:-1] + weights[-1])
    return weights * _TYPICAL_LEAD / (np.median(scores[:, -1] - scores[:, -2]) + 1e-9)


def _total(sums: Iterable[Sums]) -> Sums:
    return reduce(Sums.plus, sums)
