"""TextureFeatures beside ResNet-50, and how it and the classifier grow with their input."""

import sys
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.speed._timing import Comparison, Work, compare, transforming
from sklearn_ordnet import TextureClassifier, TextureFeatures


def textures(X: np.ndarray, rounds: int) -> Iterator[Comparison]:
    grey = X[:32, :200, :200].copy()
    colour = np.moveaxis(X[:96].reshape(3, 32, 256, 256), 0, -1).copy()
    if find_spec("torch") and find_spec("transformers"):
        import torch

        from benchmarks.textures._networks import Network

        torch.set_num_threads(1)
        resnet = Network("ResNet-50")
        for name, images in [("200x200 grey", grey), ("256x256 colour", colour)]:
            ours = transforming(TextureFeatures(recipe=2), images)
            peer = Work(partial(resnet, list(images[:8])), 8)
            yield compare(rounds, f"recipe 2, {name}", ours, "ResNet-50", peer, check=False)
    else:
        print("ResNet-50 is left out: it needs the resnet extra.", file=sys.stderr)

    photograph = np.tile(colour[0], (15, 20, 1))[np.newaxis]
    for recipe in (1, 2):
        large = Work(transforming(TextureFeatures(recipe=recipe), photograph).run, 15 * 20)
        usual = "the usual size", transforming(TextureFeatures(recipe=recipe), colour)
        yield compare(rounds, f"recipe {recipe}, 20 megapixels", large, *usual, check=False)
    seconds = _fit(X, 50_000), _fit(X, 5000)
    yield Comparison("fit on 50,000 tiles of 32x32", "on 5,000", *seconds, False)


def tiles(X: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut tiles of 32x32 at random places from ten textures."""
    y = np.arange(count) % 10
    (tops, lefts) = np.random.default_rng(0).integers(224, size=(2, count))
    return np.lib.stride_tricks.sliding_window_view(X, (32, 32), (1, 2))[y, tops, lefts], y


def _fit(X: np.ndarray, count: int) -> float:
    images, y = tiles(X, count)
    start = time.perf_counter()
    TextureClassifier().fit(images, y)
    return time.perf_counter() - start
