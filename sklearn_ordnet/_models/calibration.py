"""From the ridge's outputs to calibrated probabilities, learned on held-out outputs.

A linear discriminant gives logits, and one factor scales them: temperature scaling (Guo and others
2017), fitted to targets that are softened as in Platt (1999).
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from .samples import N_FOLDS, Samples

_UNTESTED_SHARPNESS = 4  # with nothing held out, an ideal output gets odds of 55 to 1
_LEAST_SLOPE = 0.05  # outputs that follow their targets less than this do so by chance


class Calibration(NamedTuple):
    """Logits are ``outputs @ weights + intercept``."""

    weights: np.ndarray
    intercept: np.ndarray
    errors: np.ndarray  # for each image, the probability of the wrong classes; 0 if untested


def calibrate(outputs: np.ndarray, samples: Samples) -> Calibration:
    """Fit a linear discriminant, which undoes the ridge's neglect of classes between others.

    Its sharpness is fitted on logits that are held out once more.
    """
    classes, folds, n_classes = samples.classes, samples.folds(), outputs.shape[1]
    priors = np.log(np.bincount(classes, minlength=n_classes) + 1)
    # An image says nothing if its whole class was held out with it.
    is_known = np.bincount(np.unique([classes, folds], axis=1)[0])[classes] > 1
    outputs, classes, folds = outputs[is_known], classes[is_known], folds[is_known]
    errors = np.zeros(len(is_known))
    if not is_known.any():
        return Calibration(_UNTESTED_SHARPNESS * np.eye(n_classes), priors, errors)

    logits = np.empty_like(outputs)
    for fold in np.unique(folds):
        weights, intercept = _discriminant(outputs[folds != fold], classes[folds != fold])
        logits[folds == fold] = outputs[folds == fold] @ weights + intercept
    own = np.arange(len(outputs))
    doubt = 1 / (len(np.unique(samples.groups[is_known])) + 2)  # one error that might have been

    def log_probabilities(log_sharpness: float) -> np.ndarray:
        return special.log_softmax(np.exp(log_sharpness) * logits + priors, axis=1)

    def loss(log_sharpness: float) -> float:
        each = log_probabilities(log_sharpness)
        return -((1 - doubt) * each[own, classes].sum() + doubt * each.mean(axis=1).sum())

    best = optimize.minimize_scalar(
        loss, bounds=(-5, 3), method="bounded", options={"xatol": 1e-3}
    ).x
    weights, intercept = _discriminant(outputs, classes)
    errors[is_known] = 1 - np.exp(log_probabilities(best)[own, classes])
    sharpness = np.exp(best) * N_FOLDS / (N_FOLDS - 1)  # the model itself learns from every fold
    return Calibration(sharpness * weights, sharpness * intercept + priors, errors)


def _discriminant(outputs: np.ndarray, classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With few images a class, it shrinks toward choosing the largest output."""
    n_images, n_classes = outputs.shape
    members, identity = np.eye(n_classes)[classes], np.eye(n_classes)
    shrinkage = n_classes / max(n_images - n_classes, n_classes)
    ideal = identity - 1 / n_classes
    slope = (outputs * ideal[classes]).sum() / max((ideal[classes] ** 2).sum(), 1e-9)
    if slope < _LEAST_SLOPE:
        slope, shrinkage = _LEAST_SLOPE, 1
    sizes = members.sum(axis=0)[:, np.newaxis]
    means = np.where(sizes > 0, members.T @ outputs / np.maximum(sizes, 1), slope * ideal)
    means += shrinkage * (slope * ideal - means)
    deviations = outputs - means[classes]
    covariance = deviations.T @ deviations / max(n_images, 1)
    covariance += shrinkage * (np.trace(covariance) / n_classes * identity - covariance)
    weights = np.linalg.solve(covariance + 1e-6 * identity, means.T)
    return weights, -0.5 * np.einsum("ij,ji->i", means, weights)
