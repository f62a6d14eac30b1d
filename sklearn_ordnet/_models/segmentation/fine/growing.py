"""Strokes say nothing of borders, so grow them to the nearest edges in the picture.

The strokes and the pixels that a first network is sure of seed a watershed on the gradient
(Beucher and Meyer 1993). Learning from the sure pixels alone would only confirm that network.
"""

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from ..examples import NONE

_SURE = 0.97
_EDGE_BLUR = 1.5  # pixels


def grown(strokes: np.ndarray, probabilities: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Return a class for each pixel of a tile."""
    smooth = ndimage.gaussian_filter(probabilities, (0, 1, 1))
    classes, sureness = smooth.argmax(axis=0), smooth.max(axis=0)
    seeds = np.full(strokes.shape, NONE)
    for each in np.unique(classes):
        own = classes == each  # of which half are seeds at least, or a faint class would be lost
        seeds[own & (sureness >= min(_SURE, np.median(sureness[own])))] = each
    seeds = np.where(strokes == NONE, seeds, strokes)
    edges = sum(ndimage.gaussian_gradient_magnitude(each, _EDGE_BLUR) ** 2 for each in planes)
    # Only the seeds at the rim can spread, and flooding from all would take far longer.
    is_open = ndimage.maximum_filter(seeds == NONE, 3)
    flooded = watershed(edges, seeds - NONE, mask=is_open) + NONE
    return np.where(is_open, flooded, seeds).astype(np.int8)
