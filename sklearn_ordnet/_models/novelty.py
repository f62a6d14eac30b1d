"""How far an image lies from the landmarks, for how closely they lie together there.

A plain distance would let the most varied class set the bar for all the others. The ratio is a
simple form of the local outlier factor (Breunig and others 2000).
"""

import numpy as np

_N_SPACING, _N_AROUND = 3, 5  # nearest landmarks: few, since a class may have only a few images
_ROUNDING = 1e-6  # of a squared distance, so that a copy of a landmark lies at 0


def spacings_of(distances: np.ndarray, images: np.ndarray) -> np.ndarray:
    """Return each landmark's mean distance to the nearest that are of other ``images``."""
    if not (n := min(_N_SPACING, np.sum(images != images[0]))):
        return np.ones(len(images))
    others = np.where(images[:, np.newaxis] == images, np.inf, distances)
    spacings = np.partition(others, n - 1)[:, :n].mean(axis=1)
    return np.maximum(spacings, 0.1 * np.median(spacings) + _ROUNDING)  # images may be repeated


def remoteness(distances: np.ndarray, spacings: np.ndarray) -> np.ndarray:
    """Return a number for each row of distances to the landmarks."""
    around = np.argpartition(distances, min(_N_AROUND, len(spacings)) - 1)[:, :_N_AROUND]
    return np.maximum(distances.min(axis=1) - _ROUNDING, 0) / spacings[around].mean(axis=1)
