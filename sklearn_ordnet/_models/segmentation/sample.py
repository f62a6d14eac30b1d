"""The pixels that are learned from: a draw in which rare classes have more than their share."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .augmentation import Augmentation, Places
from .examples import Example, Examples
from .tiles import Patch, Tiling

N_FOLDS, QUILTED = 3, -1

_POWER = 0.6  # a class's share of the draw goes by its size to this power
_LEAST_SHARE = 0.15  # of an equal share, so that a class of a few pixels is still learned
_OF_ORIGINALS = 0.34  # their share of a draw with copies
_OF_QUILTS = 0.3  # the most that they add to a class

Describe = Callable[[Patch, Places], np.ndarray]  # gives a row for each place


class Sample(NamedTuple):
    rows: np.ndarray  # (n_pixels, n_features)
    classes: np.ndarray
    are_copies: np.ndarray
    folds: np.ndarray  # `QUILTED` for the pixels of quilts, which are never held out
    shares: np.ndarray  # (n_classes,): how often each is shown in training
    priors: np.ndarray  # and how common it is. Strokes do not tell, so theirs equal the shares.

    def take(self, chosen: np.ndarray) -> "Sample":
        return self._replace(**{name: getattr(self, name)[chosen] for name in self._fields[:4]})

    def weights(self, totals: np.ndarray) -> np.ndarray:
        """Return a weight for each row, such that those of a class add up to its total."""
        return (totals / np.bincount(self.classes, minlength=len(totals)).clip(1))[self.classes]

    def splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the rows to learn from and the originals to hold out, where a fold has both."""
        masks = [(self.folds != at, (self.folds == at) & ~self.are_copies) for at in range(N_FOLDS)]
        return [(np.flatnonzero(a), np.flatnonzero(b)) for a, b in masks if a.any() and b.any()]


def draw_sample(
    examples: Examples,
    describe: Describe,
    tiling: Tiling,
    n_pixels: int,
    augmentation: Augmentation | None = None,
) -> Sample:
    """The same examples and tiles give the same pixels and copies, whatever describes them."""
    counts = examples.counts.sum(axis=0)
    shares = np.maximum(_fractions(counts**_POWER), _LEAST_SHARE / len(counts))
    rates = n_pixels * shares / counts.clip(1)
    found = examples.map(partial(_draw, describe, rates, augmentation), tiling)
    views = [view for of_tile in found for view in of_tile]
    rows, classes, are_copies, positions = map(np.concatenate, zip(*views, strict=True))
    priors = _fractions(counts if examples.show_borders else shares)
    return Sample(rows, classes, are_copies, _bands(classes, positions), _fractions(shares), priors)


def _draw(
    describe: Describe, rates: np.ndarray, augmentation: Augmentation | None, example: Example
) -> list[tuple[np.ndarray, ...]]:
    """Return the rows of the tile itself and of each copy, with what a `Sample` needs of them."""
    rng = np.random.default_rng([example.number, *(each.start for each in example.tile)])
    n_copies, found = augmentation.n_copies if augmentation else 0, list[tuple[np.ndarray, ...]]()
    parts = [_OF_ORIGINALS, *[(1 - _OF_ORIGINALS) / n_copies] * n_copies] if n_copies else [1]
    for index, part in enumerate(parts):
        chances = np.append(part * rates, 0)[example.labels]  # the last is for unlabelled pixels
        places = np.nonzero(rng.random(chances.shape, np.float32) < chances)
        view = example.patch, places
        rows = describe(*(augmentation.copy(*view, rng) if augmentation and index else view))
        down, across = (own.start + at for own, at in zip(example.tile, places, strict=True))
        classes, positions = example.labels[places], down << 32 | across
        found.append((rows, classes.astype(np.intp), np.full(len(rows), index > 0), positions))
    for each, n_pixels, quilt in augmentation.quilts(example, rng) if augmentation else ():
        if n := int(_OF_QUILTS * min(rates[each], len(parts)) * n_pixels):
            rows = describe(quilt, tuple(rng.integers(quilt.inner.shape[0], size=(2, n))))
            found.append((rows, np.full(n, each), np.full(n, True), np.full(n, QUILTED)))
    return found


def _bands(classes: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Cut each class into bands, in reading order.

    A band takes the same place in every image, since consecutive sections are nearly alike.
    """
    folds = np.full(len(classes), QUILTED)
    for own in ((classes == each) & (positions != QUILTED) for each in np.unique(classes)):
        folds[own] = np.searchsorted(np.sort(positions[own]), positions[own]) * N_FOLDS // own.sum()
    return folds


def _fractions(values: np.ndarray) -> np.ndarray:
    return values / values.sum()
