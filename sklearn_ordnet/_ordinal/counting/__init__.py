"""Pixels to counts of patterns and edges."""

from collections.abc import Iterator

import numpy as np

from ..options import CountOptions
from ..symbols import count_symbols, patterns_of, symbol_grid
from ..window import Window
from .counter import PatternCounter
from .large_grids import LargeGrids
from .large_windows import LargeWindowCounter
from .rois import OrdinalGrids, ROICounter
from .small_windows import SmallWindowCounter

_SMOOTHED_PIXELS = 2**18  # blurred copies take 8 bytes a pixel, and should stay in cache


def make_counters(
    pixels: np.ndarray, masked: np.ndarray | None, options: CountOptions, scale: int
) -> Iterator[PatternCounter]:
    """Yield counters that cover the images in order."""
    if options.window.size > 4:
        yield from (LargeWindowCounter(image[None], masked, options, scale) for image in pixels)
        return
    step = max(1, _SMOOTHED_PIXELS // pixels[0].size) if options.smoothing else len(pixels)
    for start in range(0, len(pixels), step):
        yield SmallWindowCounter(pixels[start : start + step], masked, options, scale)


def pattern_grid(image: np.ndarray, masked: np.ndarray | None, window: Window) -> np.ndarray:
    """Return the pattern of each window of one image, masked where it touches a masked pixel."""
    corners = np.subtract(image.shape, window.reach(1, image.ndim))
    grid = tuple(map(slice, [0] * image.ndim, corners, window.hops(1, image.ndim)))
    symbols = symbol_grid(image[np.newaxis], masked, window, 1)[0][grid]
    patterns = patterns_of(symbols.ravel(), window).reshape(*symbols.shape, -1)
    absent = symbols == count_symbols(window)
    if not absent.any():
        return patterns
    patterns[absent] = -1
    return np.ma.masked_less(patterns, 0, copy=False)
