"""Other features, and the choice of the classifier that does best on each."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np
from skimage.feature import local_binary_pattern
from sklearn.kernel_ridge import KernelRidge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from benchmarks._common import read_grey
from benchmarks.textures._sets import Images
from sklearn_ordnet import GLCMFeatures, make_texture_classifier

Split = tuple[np.ndarray, np.ndarray]


def extractors(with_networks: bool) -> dict[str, Callable[[Images], np.ndarray]]:
    glcm = GLCMFeatures((1, 3, 5, 8), properties="all", levels=64, symmetric=True)
    found = {"GLCM": glcm.fit_transform, "LBP": lambda X: np.array([_lbp(read_grey(x)) for x in X])}
    if with_networks and find_spec("torch") and find_spec("transformers"):
        from benchmarks.textures._networks import NETWORKS, Network

        found |= {name: Network(name).cached for name in NETWORKS}
    elif with_networks:
        print("The networks are left out: they need the resnet extra.", file=sys.stderr)
    return found


def best_last_step(
    features: np.ndarray, y: np.ndarray, splits: list[Split]
) -> tuple[str, Callable[..., float]]:
    """Return the classifier that does best on these splits, as a function that scores a split."""
    classes = np.unique(y, return_inverse=True)[1]
    scorers = {name: partial(_score, model, features, classes) for name, model in _last_steps()}
    return max(scorers.items(), key=lambda item: sum(item[1](*split) for split in splits))


def _last_steps() -> Iterator[tuple[str, Any]]:
    for shrinkage in (0.001, 0.01, 0.1, 0.5):
        yield (
            f"LDA {shrinkage}",
            make_texture_classifier()[1:].set_params(classifier__shrinkage=shrinkage),
        )
    for scales, gamma, alpha in product((False, True), (0.1, 1), (0.001, 0.1)):
        steps = (
            StandardScaler(with_std=scales),
            Normalizer(),
            KernelRidge(alpha, kernel="rbf", gamma=gamma),
        )
        yield f"kernel ridge {gamma} {alpha}{' standardised' * scales}", make_pipeline(*steps)


def _score(
    model: Any, features: np.ndarray, y: np.ndarray, train: np.ndarray, test: np.ndarray
) -> float:
    is_ridge = isinstance(model[-1], KernelRidge)
    targets = np.eye(y.max() + 1)[y] if is_ridge else y
    predicted = model.fit(features[train], targets[train]).predict(features[test])
    return float(np.mean((predicted.argmax(axis=1) if is_ridge else predicted) == y[test]))


def _lbp(image: np.ndarray) -> np.ndarray:
    """Histograms of uniform patterns: at four radii without their direction, and at two with it."""
    histograms = []
    for points, radius in [(8, 1), (16, 2), (24, 3), (24, 5)]:
        codes = local_binary_pattern(image, points, radius, "uniform").astype(int)
        histograms.append(np.bincount(codes.ravel(), minlength=points + 2))
    for radius in (1, 3):
        codes = local_binary_pattern(image, 8, radius, "nri_uniform").astype(int)
        histograms.append(np.bincount(codes.ravel(), minlength=59))
    return np.concatenate(histograms) / image.size
