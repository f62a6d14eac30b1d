"""Other features, and the choice of the classifier that does best on each."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np
from skimage.feature import local_binary_pattern
from sklearn.compose import make_column_transformer
from sklearn.kernel_ridge import KernelRidge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from benchmarks._common import default_cache, read_grey
from benchmarks.textures._sets import Images
from sklearn_ordnet import GLCMFeatures, TextureFeatures, make_texture_classifier

_EMBEDDING = 768  # columns of DINOv2
_LBP_KINDS = [("uniform", [(8, 1), (16, 2), (24, 3), (24, 5)]), ("nri_uniform", [(8, 1), (8, 3)])]

Split = tuple[np.ndarray, np.ndarray]


Forms = dict[str, np.ndarray]  # a peer's features, in each of its usual forms

JOINED = "TextureFeatures and DINOv2"


def extractors(with_networks: bool) -> dict[str, Callable[[Images], Forms]]:
    found: dict[str, Callable[[Images], Forms]] = {"GLCM": _glcm, "LBP": _lbp}
    if with_networks and find_spec("torch") and find_spec("transformers"):
        from benchmarks.textures._networks import NETWORKS, Network

        networks = {name: Network(name).cached for name in NETWORKS}
        found |= {name: partial(_embedded, each) for name, each in networks.items()}
        found[JOINED] = partial(_joined, networks["DINOv2-small"])
    elif with_networks:
        print("The networks are left out: they need the resnet extra.", file=sys.stderr)
    return found


def best_last_step(
    forms: Forms, y: np.ndarray, splits: list[Split]
) -> tuple[str, Callable[..., float]]:
    """Return the form and classifier that do best on these splits, as a scorer of a split."""
    classes = np.unique(y, return_inverse=True)[1]
    scorers = {
        f"{form}, {name}": partial(_score, model, features, classes)
        for form, features in forms.items()
        for name, model in (_joined_steps() if form == "joined" else _last_steps())
    }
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


def _joined_steps() -> Iterator[tuple[str, Any]]:
    """Each half is scaled to one length, so that the wider one does not drown the other."""
    scale = make_pipeline(StandardScaler(), Normalizer())
    halves = make_column_transformer((scale, slice(-_EMBEDDING)), (scale, slice(-_EMBEDDING, None)))
    yield (
        "kernel ridge 0.1 0.001",
        make_pipeline(halves, KernelRidge(0.001, kernel="rbf", gamma=0.1)),
    )


def _score(
    model: Any, features: np.ndarray, y: np.ndarray, train: np.ndarray, test: np.ndarray
) -> float:
    is_ridge = isinstance(model[-1], KernelRidge)
    targets = np.eye(y.max() + 1)[y] if is_ridge else y
    predicted = model.fit(features[train], targets[train]).predict(features[test])
    return float(np.mean((predicted.argmax(axis=1) if is_ridge else predicted) == y[test]))


def _glcm(images: Images) -> Forms:
    common: dict[str, Any] = {"properties": "all", "levels": 64, "symmetric": True}
    return {
        f"{color}, {aggregate or 'each angle'}": GLCMFeatures(
            (1, 3, 5, 8), aggregate=aggregate, color=color, **common
        ).fit_transform(images)
        for color in ["gray", "channels"][: images[0].ndim - 1]
        for aggregate in (None, "mean", "mean_range")
    }


def _lbp(images: Images) -> Forms:
    planes = {"gray": [[read_grey(each)] for each in images]}
    if images[0].ndim == 3:
        planes["channels"] = [list(np.moveaxis(each, -1, 0)) for each in images]
    forms = {}
    for color, by_image in planes.items():
        invariant, directed = (
            np.array(
                [np.hstack([_histograms(plane, *kind) for plane in each]) for each in by_image]
            )
            for kind in _LBP_KINDS
        )
        forms[f"{color}, rotation-invariant"] = invariant
        forms[f"{color}, with direction"] = np.hstack([invariant, directed])
    return forms


def _histograms(plane: np.ndarray, method: str, circles: list[tuple[int, int]]) -> np.ndarray:
    counts = [
        np.bincount(
            local_binary_pattern(plane, points, radius, method).astype(int).ravel(),
            minlength=points + 2 if method == "uniform" else points * (points - 1) + 3,
        )
        for points, radius in circles
    ]
    return np.concatenate(counts) / plane.size


def _embedded(network: Callable[[Images], np.ndarray], images: Images) -> Forms:
    return {"embedding": network(images)}


def _joined(network: Callable[[Images], np.ndarray], images: Images) -> Forms:
    return {
        "joined": np.hstack(
            [
                TextureFeatures(recipe=2, memory=default_cache()).fit_transform(images),
                network(images),
            ]
        )
    }
