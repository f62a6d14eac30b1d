"""Choosing between the fine model and the coarse one, from the training images alone."""

import numpy as np
from scipy import ndimage

from .coarse import CoarseFit
from .examples import NONE, Examples
from .fine import FineFit

_MOSTLY = 0.8  # of a class's pixels
# Of mean IoU on held-out strokes. Patches of texture pass the first, and leave single pixels far
# behind. Both were set on strokes in training micrographs, and in mosaics of other seeds.
_NEARLY_ALL, _FAR_BEHIND = 0.92, 0.15


def needs_fine(examples: Examples, size: int, fine: FineFit, coarse: CoarseFit) -> bool:
    if _has_narrow_class(examples, size):
        return True
    by_windows = coarse.held_out_score()
    if examples.show_borders:
        return fine.choice.score >= by_windows
    # Strokes that lie far apart do not show how wide a class is. But a narrow one shares its
    # windows with the others, so that windows confuse them.
    if by_windows >= _NEARLY_ALL:
        return False
    return by_windows - fine.choice.score < min(_FAR_BEHIND, 1 - by_windows)  # or twice the errors


def _has_narrow_class(examples: Examples, size: int) -> bool:
    """Tell whether most pixels of some class have another class in their window."""
    mixed = np.zeros(examples.n_classes)
    for labels in examples.labels:
        # As a byte, `NONE` is the largest value, so neither filter sees it.
        least = ndimage.minimum_filter(labels.view(np.uint8), size).view(np.int8)
        is_mixed = (least != ndimage.maximum_filter(labels, size)) & (labels != NONE)
        mixed += [np.count_nonzero(is_mixed & (labels == c)) for c in range(len(mixed))]
    return bool(np.any(mixed > _MOSTLY * examples.counts.sum(axis=0)))
