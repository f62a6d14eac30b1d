"""The columns of `GLCMFeatures`, for whole images and for areas of one."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._core.areas import Areas, make_grid
from .._core.checks import TooSmall
from .._core.messages import advice, option
from .._glcm.areas import area_statistics, pair_grids
from .._glcm.counting import pair_statistics
from .._glcm.levels import Range, applied_range, grey_levels, ranges_of
from .._glcm.offsets import Offsets
from .._glcm.properties import PROPERTIES
from .._glcm.statistics import Detail, Statistics
from .._io.images import ImageWarning, Stack
from .rows import AreaFunction, Inside, Rows

AGGREGATES = {None: (), "mean": ("mean",), "mean_range": ("mean", "range")}


@dataclass(frozen=True)
class GLCMExtractor:
    offsets: Offsets
    ranges: list[Any]
    properties: tuple[str, ...]
    levels: int
    symmetric: bool
    aggregate: str | None

    def __call__(self, stack: Stack, channel: int) -> Rows:
        steps = self.offsets.steps.reshape(-1, 2)
        _check_pairs(stack, (np.abs(steps) < stack.pixels.shape[1:]).all(axis=1), steps)
        grey, remarks = grey_levels(stack.pixels, stack.hidden, self.ranges[channel], self.levels)
        pairs = pair_statistics(grey, self.levels, steps, self.symmetric, self._detail)
        _check_pairs(stack, pairs.n_pairs[0] > 0, steps)
        named = tuple(ImageWarning(message, stack.names[index]) for message, index in remarks)
        return Rows(self._columns(pairs), named)

    def names(self, channel: int) -> list[str]:
        summaries = AGGREGATES[self.aggregate]
        suffixes = [f"{group}_{each}" for group in self.offsets.group_names for each in summaries]
        return [name + each for name in self.properties for each in suffixes or self.offsets.names]

    def inside(self, image: Stack, channel: int, are_windows: bool) -> Inside:
        [own], rule = ranges_of(image.pixels, image.hidden), self.ranges[channel]
        rule = tuple(own) if rule == "image" else rule
        fixed = replace(self, ranges=[rule] * len(self.ranges))
        _, remarks = grey_levels(image.pixels, image.hidden, rule, self.levels)
        warnings = [ImageWarning(message, image.names[0]) for message, _ in remarks]
        of_crops, of_areas = (
            partial(fixed, channel=channel),
            partial(fixed._for_areas, own, channel),
        )
        return Inside(of_crops, of_areas, warnings=warnings)

    def _for_areas(
        self, image: Range, channel: int, tile: Stack, labels: np.ndarray | None
    ) -> AreaFunction:
        """``image`` is the range of the whole image, of which this is a tile."""
        rule, steps = self.ranges[channel], self.offsets.steps.reshape(-1, 2)
        applied = applied_range(rule, image, tile.pixels.dtype)
        [grey], _ = grey_levels(tile.pixels, tile.hidden, tuple(applied), self.levels)
        grids = pair_grids(grey, self.levels, steps, self.symmetric, labels)
        # A given range is cut differently for whole numbers, which a part of the image may hold.
        if_whole = applied_range(rule, image._replace(is_whole=True), tile.pixels.dtype)
        kinds = None
        if if_whole != applied:
            [other], _ = grey_levels(tile.pixels, tile.hidden, tuple(if_whole), self.levels)
            has_fraction = (tile.pixels[0] % 1 > 0) & (grey != self.levels)
            kinds = make_grid(
                np.where(has_fraction, 0, np.where(other != grey, 1, 2)), [(0, 0)], None, 2
            )

        def rows(areas: Areas) -> tuple[np.ndarray, np.ndarray]:
            pairs = area_statistics(grids, areas, self.levels, self.symmetric, self._detail)
            values = self._columns(pairs)
            values[(pairs.n_pairs == 0).any(axis=1)] = np.nan
            n_fractions, n_differing = (
                areas.tally([kinds], 2).T if kinds else np.zeros((2, len(values)))
            )
            return values, (n_fractions == 0) & (n_differing > 0)

        return rows

    @property
    def _detail(self) -> Detail:
        return max(PROPERTIES[name].detail for name in self.properties)

    def _columns(self, pairs: Statistics) -> np.ndarray:
        values = np.stack([PROPERTIES[name].function(pairs) for name in self.properties], axis=1)
        if self.aggregate:
            groups = values.reshape(len(values), -1, self.offsets.steps.shape[1])
            summaries = np.stack([groups.mean(axis=-1), np.ptp(groups, axis=-1)], axis=-1)
            values = summaries[..., : len(AGGREGATES[self.aggregate])]
        return values.reshape(len(values), -1)


def _check_pairs(stack: Stack, has_pairs: np.ndarray, steps: np.ndarray) -> None:
    if not has_pairs.all():
        raise TooSmall(
            f"{stack.describe()} is too small to hold a pair of pixels at the offset "
            f"{tuple(steps[has_pairs.argmin()].tolist())}."
            + advice(" Use smaller ", option("distances"), " or other angles.")
        )
