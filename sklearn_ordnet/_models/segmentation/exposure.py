"""How bright and how colourful the training images are, and whether a new image is like them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._io.images import Stack
from .examples import Example, Examples
from .tiles import Tiling

_N_LOOKED_AT = 20_000  # pixels of a tile, a class or a new image
_TOP = 0.99  # the quantile that stands for the largest value, which hot pixels do not move
_OTHER_DEPTH = 2.5  # two more bits make values four times as large
_SAME_CLASS = 1.5  # an image this near to one class may show that phase alone
_DRIFT, _DRIFTS = 0.25, (0.3, 4)  # of the brightness; and its bounds, where 0 is not black
_OTHER_SCALE = "values are far larger or smaller than in training, as with another number of bits"


class Exposure(NamedTuple):
    n_channels: int
    has_colour: bool
    centre: float  # of the brightness
    spread: float
    tops: tuple[float, ...]  # for each class, about the largest of its absolute values

    @classmethod
    def of(cls, examples: Examples) -> "Exposure":
        n_channels, has_colour, own = _looks(examples)
        values = np.concatenate(own)
        # Each class counts alike, or one that fills most of the picture would leave no spread.
        pooled = [np.quantile(each, np.linspace(1 - _TOP, _TOP, 50)) for each in own]
        low, centre, high = np.quantile(pooled, [0.05, 0.5, 0.95]).tolist()
        spread = (high - low) / 3.3 or float(np.ptp(values)) or 1.0  # a normal's standard deviation
        tops = tuple(float(np.quantile(np.abs(each), _TOP)) for each in own)
        return cls(n_channels, has_colour, centre, spread, tops)

    @property
    def drift(self) -> float:
        """How far the brightness may move on another day: a standard deviation, in spreads.

        It goes by the brightness itself. So phases that differ much can still be told by theirs.
        """
        return float(np.clip(_DRIFT * abs(self.centre) / self.spread, *_DRIFTS))

    def differences(self, image: Stack) -> Iterator[str]:
        """Say in what a new image is unlike the training images."""
        channels = _some_pixels(image)
        is_colour = _has_colour(channels)
        if self.has_colour and not is_colour:
            yield "the picture is grey, but the model learned in colour"
        elif is_colour and not self.has_colour:
            yield "colour was ignored, since the model learned from grey pictures"
        elif is_colour and len(channels) != self.n_channels:
            yield "the number of bands or colour channels is another than in training"
        top, tops = np.quantile(np.abs(channels.mean(axis=0)), _TOP), np.array(self.tops)
        is_one_phase = np.any((tops <= _SAME_CLASS * top) & (top <= _SAME_CLASS * tops))
        if not (is_one_phase or top / _OTHER_DEPTH <= tops.max() <= top * _OTHER_DEPTH):
            yield _OTHER_SCALE


def told_by_brightness(examples: Examples) -> list[int]:
    """Return the classes whose middle half of brightness is apart from every other's."""
    lows, highs = np.transpose([np.quantile(each, [0.25, 0.75]) for each in _looks(examples)[2]])
    overlap = (lows[:, np.newaxis] <= highs) & (lows <= highs[:, np.newaxis])
    return np.flatnonzero(overlap.sum(axis=1) == 1).tolist()


def first_recipes_differences(image: Stack, brightnesses: np.ndarray) -> Iterator[str]:
    """Those models know only the borders of their bins of brightness."""
    top, known = np.quantile(np.abs(_some_pixels(image)), _TOP), np.abs(brightnesses).max()
    if known and not known / 10 <= top <= 100 * known:
        yield _OTHER_SCALE


def _looks(examples: Examples) -> tuple[int, bool, list[np.ndarray]]:
    """Return the number of channels, whether there is colour, and each class's brightnesses."""
    n_channels, has_colour, *parts = zip(*examples.map(_look, Tiling(1024, 0)), strict=True)
    values, classes = map(np.concatenate, parts)
    return (
        max(n_channels),
        any(has_colour),
        [values[classes == x] for x in range(examples.n_classes)],
    )


def _look(example: Example) -> tuple[int, bool, np.ndarray, np.ndarray]:
    channels, labels = example.patch.image.pixels[0], example.labels
    places = [np.flatnonzero(labels == each) for each in np.unique(labels[labels >= 0])]
    chosen = np.concatenate([each[:: len(each) // _N_LOOKED_AT | 1] for each in places])
    values = channels[:, *np.unravel_index(chosen, labels.shape)].astype(float)
    return len(channels), _has_colour(values), values.mean(axis=0), labels.take(chosen)


def _some_pixels(image: Stack) -> np.ndarray:
    """Return (channels, pixels), from an even grid over what is valid."""
    image = image.cropped()
    step = int((image.pixels[0, 0].size / _N_LOOKED_AT) ** 0.5) | 1
    if image.masked is None:
        return image.pixels[0, :, ::step, ::step].reshape(image.pixels.shape[1], -1).astype(float)
    step = 1 if image.masked[::step, ::step].all() else step
    return image.pixels[0, :, ::step, ::step][:, ~image.masked[::step, ::step]].astype(float)


def _has_colour(channels: np.ndarray) -> bool:
    return bool((channels != channels[0]).any())
