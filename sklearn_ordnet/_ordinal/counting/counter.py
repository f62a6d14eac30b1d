"""What the two ways of counting share: blur, orientations, bands, and images that are too small."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.cached_property import cached_property
from ..._filters import blur
from ..networks import NetworkCounts, PatternCounts
from ..options import CountOptions
from ..symbols import symbol_grid
from ..symmetry import FLIPS, IDENTITY, TRANSPOSE, Symmetry
from ..window import Window

_BAND_PIXELS = 2**22


class Images(NamedTuple):
    pixels: np.ndarray  # (n_images, height, width)
    hidden: np.ndarray | None  # (height, width)

    def oriented(self, symmetry: Symmetry) -> "Images":
        return Images(symmetry(self.pixels), None if self.hidden is None else symmetry(self.hidden))


@dataclass(eq=False)
class PatternCounter(ABC):
    """Counts the patterns and edges of some images at one scale, reading each pixel once.

    The s*s sub-images of scale s are never cut out. Their windows are those of the whole image
    with the pixels s times as far apart, and their edges join windows s times as far apart.
    """

    pixels: np.ndarray
    hidden: np.ndarray | None
    options: CountOptions
    scale: int

    @abstractmethod
    def count_patterns(self) -> PatternCounts: ...

    @abstractmethod
    def count_edges(self, connections: str) -> NetworkCounts: ...

    def require_patterns(self, image_name: str) -> PatternCounts:
        """`count_patterns`, or an error that names the image if it holds no window."""
        if self._window_fits and (found := self.count_patterns()).occurrences[0].any():
            return found
        raise self.window.too_small(image_name, "window", self.scale)

    def require_edges(self, connections: str, image_name: str) -> NetworkCounts:
        if self._window_fits and (found := self.count_edges(connections)).counts[0].any():
            return found
        lacking = "edge" if connections == "all" else f"{connections} edge"
        raise self.window.too_small(image_name, lacking, self.scale)

    def oriented_images(self) -> Iterator[Images]:
        """Yield the smoothed images in each orientation whose counts are pooled."""
        for images in self._smoothed:
            yield from map(images.oriented, FLIPS if self.options.symmetry else [IDENTITY])

    def bands(self, images: Images, window: Window) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        """Yield the pixels and symbols of a band, and how many rows of windows it answers for.

        Its further rows hold those windows' lower neighbours, and belong to the next band.
        """
        pixels, hidden = images
        _, height, width = pixels.shape
        (down, _), (reach, _) = window.hops(self.scale), window.reach(self.scale)
        rows = down * max(1, _BAND_PIXELS // (width * down))
        for top in range(0, height - reach, rows):
            band = slice(top, top + rows + down + reach)
            mask = None if hidden is None else hidden[band]
            symbols = symbol_grid(pixels[:, band], mask, window, self.scale)
            yield pixels[:, band], symbols, min(rows, height - reach - top)

    @property
    def window(self) -> Window:
        return self.options.window

    @property
    def _is_smoothed(self) -> bool:
        return self.scale > 1 and self.options.smoothing > 0

    @property
    def _window_fits(self) -> bool:
        (rows, columns), (_, height, width) = self.window.reach(self.scale), self.pixels.shape
        return rows < height and columns < width

    def _connections_that_fit(self, connections: str) -> str:
        """Narrow "all" to one direction for a time series, or any single line of windows."""
        if connections != "all" or self.options.symmetry:
            return connections
        needed = np.add(self.window.reach(self.scale), self.window.hops(self.scale))
        if self.pixels.shape[1] <= needed[0]:
            return "horizontal"
        return "vertical" if self.pixels.shape[2] <= needed[1] else "all"

    @cached_property
    def _smoothed(self) -> list[Images]:
        # The blur commutes exactly with flips. With transposition it does only up to rounding.
        symmetries = (IDENTITY, TRANSPOSE) if self.options.symmetry else (IDENTITY,)
        oriented = list(map(Images(self.pixels, self.hidden).oriented, symmetries))
        if not self._is_smoothed:
            return oriented
        sigma = self.options.smoothing * self.scale
        return [Images(blur(pixels, hidden, sigma), hidden) for pixels, hidden in oriented]
