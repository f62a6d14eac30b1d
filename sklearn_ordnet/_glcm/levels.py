"""Cutting a range of values into grey levels."""

import math
from ast import literal_eval
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from .._core.jit import frozen, kernel
from .._core.messages import advice, option

MAX_LEVELS = 4096
_EXACT = 2**39  # up to here, (value - low) * levels is exact in a float
_MUCH = 0.05
_PIECE = 2**22  # values
_OWN_RANGE = "; pass " + option("value_range", "image")
_CLIPPED = f"over {_MUCH:.0%} of the pixels lie outside the grey range and were clipped" + advice(
    _OWN_RANGE, ", or a wider range"
)
_ONE_LEVEL = "the pixels vary but span only one grey level" + advice(
    _OWN_RANGE, ", a narrower range or more levels"
)
_ONE_BIN = "the pixels vary but span only one grey level; pass a smaller " + option("bin_width")


class Range(NamedTuple):
    """The least and greatest value, as Python numbers, and whether all values are whole."""

    low: float
    high: float
    is_whole: bool

    def union(self, other: "Range") -> "Range":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Range(low, high, self.is_whole and other.is_whole)


class TooManyLevels(ValueError):
    """Holds what completes a sentence about an image, and that image's index."""


class Cut(NamedTuple):
    """How one sample's values become levels."""

    levels: int
    fill: Callable[[np.ndarray, np.ndarray], None] | None  # None if they are levels as they are
    warnings: Sequence[str]

    def grey(self, values: np.ndarray, hidden: np.ndarray | None) -> np.ndarray:
        """A hidden pixel gets the level ``levels``, one past the last."""
        dtype = np.uint8 if self.levels + (hidden is not None) <= 256 else np.uint16
        if self.fill is None and hidden is None:
            return values.astype(dtype, copy=False)
        out = np.empty(values.shape, dtype)
        if self.fill is None:
            np.copyto(out, values, "unsafe")
        else:
            self.fill(values, out)
        if hidden is not None:
            np.putmask(out, hidden, self.levels)
        return out


def ranges_of(pixels: np.ndarray, hidden: np.ndarray | None) -> list[Range]:
    """Return the range of each image's visible pixels."""
    if hidden is not None or pixels[0].size > _PIECE:
        return [reduce(Range.union, map(_range, _visible(each, hidden))) for each in pixels]
    values = pixels.reshape(len(pixels), -1)
    is_whole = [values.dtype.kind != "f" or _is_whole(frozen(each)) for each in values]
    return list(map(Range, values.min(axis=1).tolist(), values.max(axis=1).tolist(), is_whole))


def bulk_of(pixels: np.ndarray, hidden: np.ndarray | None) -> np.ndarray:
    """Return each image's range without its outliers, as rows (low, high), from a sample."""
    if pixels.ndim == 4:  # a few of a volume's slices will do
        shown = (
            np.arange(pixels.shape[1]) if hidden is None else np.flatnonzero(~hidden.all((1, 2)))
        )
        some = shown[:: len(shown) // 16 + 1]
        pixels, hidden = pixels[:, some], None if hidden is None else hidden[some]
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
    fits = high / 2 - low / 2 < span / 4 and 2 * len(squeezed) > len(bulks)
    better = tuple(literal_eval(f"{each:.9g}") for each in (low, high)) if fits else "image"
    return (
        f"The images' values run from {seen.low:.6g} to {seen.high:.6g}, perhaps for an outlier, "
        f"which leaves most images only a few of the {levels} grey levels."
        + advice(" Pass ", option("value_range", better), ".")
    )


def cuts_of(pixels: np.ndarray, hidden: np.ndarray | None, rule: Any, levels: int) -> list[Cut]:
    """``rule`` is "image", "ranks", a bin's width, (low, high), or the fields of a `Range`."""
    if rule in ((0, 255), (0, 255, True)) and levels == 256 and pixels.dtype == np.uint8:
        return [Cut(levels, None, [])] * len(pixels)
    if rule == "ranks":
        return [_by_ranks(each, hidden, levels) for each in pixels]
    ranges = ranges_of(pixels, hidden)
    if isinstance(rule, float):
        return [_by_width(own, rule, index) for index, own in enumerate(ranges)]
    return [_by_range(*each, hidden, rule, levels) for each in zip(pixels, ranges, strict=True)]


def grey_levels(pixels: np.ndarray, hidden: np.ndarray | None, cuts: list[Cut]) -> np.ndarray:
    if not any(each.fill for each in cuts) and hidden is None:
        return cuts[0].grey(pixels, None)
    return np.stack([cut.grey(each, hidden) for cut, each in zip(cuts, pixels, strict=True)])


def _by_range(
    image: np.ndarray, own: Range, hidden: np.ndarray | None, rule: Any, levels: int
) -> Cut:
    applied, warnings = applied_range(rule, own, image.dtype), []
    is_clipped = own.low < applied.low or own.high > applied.high
    if applied == (0, levels - 1, True) and image.dtype.kind != "f" and not is_clipped:
        return Cut(levels, None, [])
    fill = partial(_quantise, applied, levels)
    if is_clipped:
        outside = (
            np.stack([each < applied.low, each > applied.high]) for each in _visible(image, hidden)
        )
        n_clipped, size = np.sum([(np.count_nonzero(each), each[0].size) for each in outside], 0)
        warnings += [_CLIPPED] * bool(n_clipped / size > _MUCH)
    # An image no wider than a level may still touch two, as 0..1 does where 0..255 was fitted.
    is_narrow = (own.high - own.low) * levels <= applied.high - applied.low + applied.is_whole
    if own.low < own.high and (is_narrow or is_clipped):
        fill(np.array(own[:2], image.dtype), ends := np.empty(2, np.uint16))
        warnings += [_ONE_LEVEL] * bool((is_narrow and not own.is_whole) or ends[0] == ends[1])
    return Cut(levels, fill, warnings)


def _by_width(own: Range, width: float, index: int) -> Cut:
    first, last = np.floor(np.array(own[:2], float) / width).tolist()
    if not last - first < MAX_LEVELS:
        raise TooManyLevels(
            f"has values from {own.low:.6g} to {own.high:.6g}, of which "
            + option("bin_width", width)
            + f" makes more than {MAX_LEVELS} levels. Use wider bins.",
            index,
        )
    levels = int(last - first) + 1

    def fill(values: np.ndarray, out: np.ndarray) -> None:
        _cut_by_width(frozen(values).ravel(), width, first, levels, out.ravel())

    return Cut(levels, fill, [_ONE_BIN] * (levels == 1 and own.low < own.high))


def _by_ranks(image: np.ndarray, hidden: np.ndarray | None, levels: int) -> Cut:
    """Tied pixels all get the level of the middle one."""
    if image.dtype.kind in "iu" and image.itemsize <= 2:
        least, n = np.iinfo(image.dtype).min, 256**image.itemsize
        counts: Any = sum(
            np.bincount(each.astype(np.intp) - least, minlength=n)
            for each in _visible(image, hidden)
        )
        values, counts = (np.flatnonzero(counts) + least).astype(image.dtype), counts[counts > 0]
    else:
        values, counts = np.unique(image if hidden is None else image[~hidden], return_counts=True)
    ends = counts.cumsum()
    own = (2 * ends - counts) * levels // (2 * ends[-1])
    firsts = np.flatnonzero(np.diff(own, prepend=-1))

    def fill(pixels: np.ndarray, out: np.ndarray) -> None:
        out[...] = own[firsts].astype(out.dtype)[
            np.searchsorted(values[firsts[1:]], pixels, "right")
        ]

    return Cut(levels, fill, [])


def _visible(image: np.ndarray, hidden: np.ndarray | None) -> Iterator[np.ndarray]:
    """Yield the visible values a piece at a time, since a volume may not fit in memory twice."""
    step = max(1, _PIECE // image[0].size)
    for piece in (slice(start, start + step) for start in range(0, len(image), step)):
        values = image[piece].ravel() if hidden is None else image[piece][~hidden[piece]]
        if len(values):
            yield values


def _range(values: np.ndarray) -> Range:
    is_whole = values.dtype.kind != "f" or _is_whole(frozen(values))
    return Range(values.min().item(), values.max().item(), is_whole)


def applied_range(rule: Any, own: Range, dtype: np.dtype) -> Range:
    if rule == "image":
        return own
    if len(rule) == 3:
        return Range(*rule)
    low, high = rule
    # Floats in 0..1 or -1..1 are continuous, even in a tile that happens to hold only the ends.
    is_unit = dtype.kind == "f" and high - low <= 2
    return Range(low, high, own.is_whole and not is_unit and low % 1 == high % 1 == 0)


def _quantise(value_range: Range, levels: int, image: np.ndarray, out: np.ndarray) -> None:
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
def _cut_by_width(
    values: np.ndarray, width: float, first: float, levels: int, out: np.ndarray
) -> None:
    for at in range(len(values)):
        level = np.floor(np.float64(values[at]) / width) - first
        out[at] = np.int32(min(level, levels - 1.0) if level > 0 else 0.0)


@kernel
def _is_whole(values: np.ndarray) -> bool:
    for value in values:
        if value != np.floor(value):
            return False
    return True
