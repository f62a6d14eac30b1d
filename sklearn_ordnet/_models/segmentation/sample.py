"""The pixels that are learned from: a draw in which rare classes have more than their share."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .examples import Example, Examples
from .tiles import Patch, Tiling
from .variants import quilts

N_FOLDS = 3

_POWER = 0.6  # a class's share of the draw goes by its size to this power
_LEAST_SHARE = 0.15  # of an equal share, so that a class of a few pixels is still learned

Describe = Callable[[Patch, tuple[np.ndarray, ...]], np.ndarray]  # a row for each of some places


class Sample(NamedTuple):
    rows: np.ndarray  # (n_pixels, n_features)
    classes: np.ndarray
    are_quilted: np.ndarray
    folds: np.ndarray
    shares: np.ndarray  # (n_classes,): how often each is shown in training
    priors: np.ndarray  # and how common it is. Strokes do not tell, so theirs equal the shares.
    has_whole_folds: bool  # whether no image had to be cut into bands

    def take(self, chosen: np.ndarray) -> "Sample":
        return self._replace(**{name: getattr(self, name)[chosen] for name in self._fields[:4]})

    def weights(self, totals: np.ndarray) -> np.ndarray:
        """Return a weight for each row, such that those of a class add up to its total."""
        return (totals / np.bincount(self.classes, minlength=len(totals)).clip(1))[self.classes]

    def splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the rows to learn from and those to hold out, for each fold that has both."""
        masks = (self.folds == fold for fold in range(N_FOLDS))
        return [(np.flatnonzero(~m), np.flatnonzero(m)) for m in masks if m.any() and not m.all()]


def draw_sample(
    examples: Examples, describe: Describe, tiling: Tiling, n_pixels: int, quilted: float = 0
) -> Sample:
    """The same examples and tiles give the same pixels, whatever describes them.

    Up to the share ``quilted`` is added from `quilts`.
    """
    counts = examples.counts.sum(axis=0)
    shares = np.maximum(_fractions(counts**_POWER), _LEAST_SHARE / len(counts))
    rates = n_pixels * shares / counts.clip(1)
    found = list(examples.map(partial(_draw, describe, rates, quilted), tiling))
    rows, classes, are_quilted, numbers = map(np.concatenate, zip(*found, strict=True))
    priors = _fractions(counts if examples.show_borders else shares)
    folds, are_whole = _folds(classes, numbers)
    return Sample(rows, classes, are_quilted, folds, _fractions(shares), priors, are_whole)


def _draw(
    describe: Describe, rates: np.ndarray, quilted: float, example: Example
) -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng([example.number, *(each.start for each in example.tile)])
    chances = np.append(rates, 0)[example.labels]  # the last is for pixels without a class
    places = np.nonzero(rng.random(chances.shape, np.float32) < chances)
    rows, classes = [describe(example.patch, places)], example.labels[places].astype(np.intp)
    for each, n_pixels, quilt in quilts(example, rng) if quilted else ():
        if n := int(quilted * min(rates[each], 1) * n_pixels):
            rows.append(describe(quilt, tuple(rng.integers(quilt.inner.shape[0], size=(2, n)))))
            classes = np.append(classes, [each] * n)
    are_quilted = np.arange(len(classes)) >= len(places[0])
    return np.vstack(rows), classes, are_quilted, np.full(len(classes), example.number)


def _folds(classes: np.ndarray, numbers: np.ndarray) -> tuple[np.ndarray, bool]:
    """Hold out whole images. A class that would then be unknown is cut into bands instead."""
    folds, are_whole = np.unique(numbers, return_inverse=True)[1] % N_FOLDS, True
    for own in (classes == each for each in np.unique(classes)):
        if len(np.unique(folds[own])) == 1:
            folds[own], are_whole = np.arange(own.sum()) * N_FOLDS // own.sum(), False
    return folds, are_whole


def _fractions(values: np.ndarray) -> np.ndarray:
    return values / values.sum()
