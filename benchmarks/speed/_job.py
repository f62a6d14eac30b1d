"""A whole grid search on KTH-TIPS, from the files on, beside the same one with the peers."""

import time
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from skimage.io import imread
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from benchmarks._common import reference_data
from benchmarks.speed import _peers
from benchmarks.speed._timing import Comparison
from sklearn_ordnet import GLCMFeatures, OrdinalNetworkFeatures
from sklearn_ordnet.datasets import load_image_folder

_WINDOWS = list(product((2, 3), (2, 3)))
_PEER_CLASSES, _PEER_IMAGES = 2, 5  # ordpy takes about 20 s for one image's four windows


def job(crops: np.ndarray, rounds: int) -> Iterator[Comparison]:
    """Run each search once. The peers take a subset, on which we run as well."""
    paths, labels = load_image_folder(reference_data("kth_tips"))
    firsts = np.unique(labels, return_index=True)[1]
    few = np.add.outer(firsts[:_PEER_CLASSES], np.arange(_PEER_IMAGES)).ravel()
    _search(_our_features, paths[few], labels[few])  # compiles
    seconds, features = _search(_our_features, paths[few], labels[few])
    peer_seconds, expected = _search(_peer_features, paths[few], labels[few])
    assert_allclose(features, expected, rtol=1e-9)
    peer = "ordpy, scikit-image"
    yield Comparison(f"grid search, {len(few)} files", peer, seconds, peer_seconds, True)
    seconds, _ = _search(_our_features, paths, labels)
    yield Comparison(f"grid search, {len(paths)} files", peer, seconds, peer_seconds, False)


def _search(
    extract: Callable[[np.ndarray], np.ndarray], paths: np.ndarray, y: np.ndarray
) -> tuple[float, Any]:
    """Extract once for each window, then search over windows and k. Return the time an image."""
    start = time.perf_counter()
    features = extract(paths)
    glcm = list(range(len(_WINDOWS), features.shape[1]))
    choices = [[("kept", "passthrough", [window, *glcm])] for window in range(len(_WINDOWS))]
    pipeline = make_pipeline(ColumnTransformer([]), StandardScaler(), KNeighborsClassifier())
    grid = {
        "columntransformer__transformers": choices,
        "kneighborsclassifier__n_neighbors": [1, 3, 5],
    }
    GridSearchCV(pipeline, grid, error_score="raise").fit(features, y)
    return (time.perf_counter() - start) / len(paths), features


def _our_features(paths: np.ndarray) -> np.ndarray:
    entropies = [OrdinalNetworkFeatures(*size, measures="global_node_entropy") for size in _WINDOWS]
    return make_union(*entropies, GLCMFeatures()).fit_transform(paths)


def _peer_features(paths: np.ndarray) -> np.ndarray:
    rows = []
    for image in map(imread, paths):
        entropies = [_peers.ordpy_entropy(image, *size)[0] for size in _WINDOWS]
        rows.append([*entropies, *_peers.skimage_glcm(image)])
    return np.array(rows)
