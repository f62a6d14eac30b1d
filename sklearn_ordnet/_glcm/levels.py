"""Cutting a range of values into grey levels."""

import math
from ast import literal_eval
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._core.jit import frozen, kernel
from .._core.messages import advice, option

MAX_LEVELS = 4096
_EXACT = 2**39  # up to here, (value - low) * levels is exact in a float
_MUCH = 0.05
_OWN_RANGE = "; pass " + option("value_range", "image")
_CLIPPED = f"over {_MUCH:.0%} of the pixels lie outside the grey range and were clipped" + advice(
    _OWN_RANGE, ", or a wider range"
)
_ONE_LEVEL = "the pixels vary but span only one grey level" + advice(
    _OWN_RANGE, ", a narrower range or more levels"
)


class Range(NamedTuple):
    """The least and greatest value, as Python numbers, and whether all values are whole."""

    low: float
    high: float
    is_whole: bool

    def union(self, other: "Range") -> "Range":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Range(low, high, self.is_whole and other.is_whole)


def ranges_of(pixels: np.ndarray, hidden: np.ndarray | None) -> list[Range]:
    """Return the range of each image's visible pixels."""
    values = pixels if hidden is None else pixels[:, np.newaxis, ~hidden]
    if values.dtype.kind == "f":
        is_whole = [_is_whole(frozen(image).ravel()) for image in values]
    else:
        is_whole = [True] * len(values)
    lows, highs = values.min(axis=(1, 2)).tolist(), values.max(axis=(1, 2)).tolist()
    return list(map(Range, lows, highs, is_whole))


def bulk_of(pixels: np.ndarray, hidden: np.ndarray | None) -> np.ndarray:
    """Return each image's range without its outliers, as rows (low, high), from a sample."""
    values = pixels.reshape(len(pixels), -1) if hidden is None else pixels[:, ~hidden]
    sample = np.sort(values[:, :: values.shape[1] // 256 | 1], axis=1)
    outliers = sample.shape[1] // 100
    return sample[:, [outliers, -1 - outliers]].astype(np.float64)


def squeeze_warning(seen: Range, bulks: np.ndarray, levels: int) -> str | None:
    """Tell if the range of all images leaves the typical image only a few levels."""
    bulks = bulks[bulks[:, 0] < bulks[:, 1]]
    span = seen.high / 2 - seen.low / 2  # halved, so that no difference overflows
    shares = (bulks[:, 1] / 2 - bulks[:, 0] / 2) / (span or 1)
    squeezed = bulks[shares < min(1 / 16, 16 / levels)]
    if 2 * len(squeezed) < len(bulks) or not len(squeezed):
        return None
    low, high = squeezed.min(), squeezed.max()
    fits = high / 2 - low / 2 < span / 4
    better = tuple(literal_eval(f"{each:.9g}") for each in (low, high)) if fits else "image"
    return (
        f"The images' values run from {seen.low:.6g} to {seen.high:.6g}, perhaps for an outlier, "
        f"which leaves most images only a few of the {levels} grey levels."
        + advice(" Pass ", option("value_range", better), ".")
    )


def grey_levels(
    pixels: np.ndarray, hidden: np.ndarray | None, rule: Any, levels: int
) -> tuple[np.ndarray, list[tuple[str, int]]]:
    """Return each pixel's level, and warnings as pairs of (message, index of the image).

    ``rule`` is "image", (low, high), or the three fields of a `Range`. A hidden pixel gets the
    level ``levels``, one past the last.
    """
    bytes_as_they_are = rule in ((0, 255), (0, 255, True)) and levels == 256
    if bytes_as_they_are and pixels.dtype == np.uint8 and hidden is None:
        return pixels, []
    grey = np.empty(pixels.shape, np.uint8 if levels + (hidden is not None) <= 256 else np.uint16)
    warnings: list[tuple[str, int]] = []
    for index, own in enumerate(ranges_of(pixels, hidden)):
        applied = applied_range(rule, own, pixels.dtype)
        _quantise(pixels[index], applied, levels, grey[index])
        visible = ... if hidden is None else ~hidden
        if own.low < applied.low or own.high > applied.high:
            values = pixels[index][visible]
            if np.mean((values < applied.low) | (values > applied.high)) > _MUCH:
                warnings.append((_CLIPPED, index))
        # An image no wider than a level may still touch two, as 0..1 does where 0..255 was fitted.
        is_narrow = (own.high - own.low) * levels <= applied.high - applied.low + applied.is_whole
        if own.low < own.high and (
            (is_narrow and not own.is_whole) or _is_constant(frozen(grey[index][visible]).ravel())
        ):
            warnings.append((_ONE_LEVEL, index))
    if hidden is not None:
        grey[:, hidden] = levels
    return grey, warnings


def applied_range(rule: Any, own: Range, dtype: np.dtype) -> Range:
    if rule == "image":
        return own
    if len(rule) == 3:
        return Range(*rule)
    low, high = rule
    # Floats in 0..1 or -1..1 are continuous, even in a tile that happens to hold only the ends.
    is_unit = dtype.kind == "f" and high - low <= 2
    return Range(low, high, own.is_whole and not is_unit and low % 1 == high % 1 == 0)


def _quantise(image: np.ndarray, value_range: Range, levels: int, out: np.ndarray) -> None:
    low, high, is_whole = value_range
    if max(abs(low), abs(high)) < _EXACT:
        width = float(high - low + is_whole) or math.ulp(0)
        _cut(frozen(image).ravel(), float(low), width, levels, out.ravel())
    else:
        out[...] = np.searchsorted(_bin_starts(value_range, levels, image.dtype), image, "right")


def _bin_starts(value_range: Range, levels: int, dtype: np.dtype) -> np.ndarray:
    """Return where each level but the first begins, computed without rounding or overflow."""
    low, high = Fraction(value_range.low), Fraction(value_range.high)
    width = high - low + value_range.is_whole
    starts = [low + width * level / levels for level in range(1, levels)]
    if dtype.kind == "f":
        return np.array(starts, np.float64)
    limits = np.iinfo(dtype)
    reached = [max(math.ceil(start), limits.min) for start in starts if start <= limits.max]
    return np.array(reached, dtype)


@kernel
def _cut(values: np.ndarray, low: float, width: float, levels: int, out: np.ndarray) -> None:
    for at in range(len(values)):
        level = (np.float64(values[at]) - low) * levels / width
        out[at] = np.int32(min(level, levels - 1.0) if level > 0 else 0.0)


@kernel
def _is_whole(values: np.ndarray) -> bool:
    for value in values:
        if value != np.floor(value):
            return False
    return True


@kernel
def _is_constant(values: np.ndarray) -> bool:
    for value in values:
        if value != values[0]:
            return False
    return True
