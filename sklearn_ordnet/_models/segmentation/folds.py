"""Which labelled pixels a report holds out together: whole images, or else strokes or bands."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .examples import NONE, Examples

_N_PARTS = 3  # of one image. Smaller parts would lie close to what is learned from.


class Folds(NamedTuple):
    numbers: list[np.ndarray]  # each pixel's fold, or `NONE` if it is never held out
    are_whole: bool  # whether no image had to be split


def deal_folds(examples: Examples, groups: np.ndarray, n_folds: int) -> Folds:
    """Every class stays known in every fold, so one that a single fold holds is split up."""
    has_labels = examples.counts.any(axis=1)
    names = np.unique(groups[has_labels])
    numbers = [
        np.where(labels == NONE, labels, np.int8(np.searchsorted(names, group) % min(n_folds, 100)))
        for labels, group in zip(examples.labels, groups, strict=True)
    ]
    are_whole, n_parts = len(names) > 1, min(n_folds, _N_PARTS)
    if not are_whole and examples.show_borders:
        _deal_bands(numbers, [each != NONE for each in examples.labels], n_parts)
    for place in range(examples.n_classes):
        own = [labels == place for labels in examples.labels]
        if len(_folds_at(numbers, own)) == 1:
            are_whole = False
            if examples.show_borders or not _deal_strokes(numbers, own, n_parts):
                _deal_bands(numbers, own, n_parts)
    return Folds(numbers, are_whole)


def _folds_at(numbers: list[np.ndarray], own: list[np.ndarray]) -> set[int]:
    return {fold for each, at in zip(numbers, own, strict=True) for fold in np.unique(each[at])}


def _deal_strokes(numbers: list[np.ndarray], own: list[np.ndarray], n_parts: int) -> bool:
    """Tell whether there were several."""
    n_dealt = 0
    for each, at in zip(numbers, own, strict=True):
        strokes, n_strokes = ndimage.label(at, np.ones((3, 3)))
        each[at] = (strokes[at] - 1 + n_dealt) % n_parts
        n_dealt += n_strokes
    return n_dealt > 1


def _deal_bands(numbers: list[np.ndarray], own: list[np.ndarray], n_parts: int) -> None:
    """Cut some pixels into equal parts, in reading order. A lone pixel is always learned from."""
    sizes = [np.count_nonzero(at) for at in own]
    borders = np.arange(n_parts + 1) * sum(sizes) // n_parts
    parts = np.repeat(np.arange(n_parts, dtype=np.int8), np.diff(borders))
    for each, at, part in zip(numbers, own, np.split(parts, np.cumsum(sizes)[:-1]), strict=True):
        each[at] = part if len(parts) > 1 else NONE
