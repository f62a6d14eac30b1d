"""Maps and regions, beside the fastest peers that are installed."""

import sys
from collections.abc import Iterator
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from skimage.filters import rank

from benchmarks.speed import _peers
from benchmarks.speed._timing import Comparison, Work, compare
from sklearn_ordnet import GLCMFeatures, OrdinalNetworkFeatures, feature_map, region_features

_WITH_ENTROPY = ("contrast", "homogeneity", "energy", "correlation", "entropy")


def maps(X: np.ndarray, rounds: int) -> Iterator[Comparison]:
    image = np.block([[X[0], X[1]], [X[2], X[3]]]) // 8
    versus = partial(compare, rounds, check=False)

    def mapping(transformer: Any, size: int = 15) -> Work:
        feature_map(transformer.fit([image]), image[:40, :40], size)
        return Work(partial(feature_map, transformer, image, size))

    for size in (15, 31):
        ours, start = mapping(GLCMFeatures(levels=32), size), 100 - size // 2
        crop = image[start : start + size, start : start + size]
        assert_allclose(ours.run()[100, 100], _peers.skimage_glcm(crop), rtol=1e-9)
        square = np.ones((size, size), bool)
        peer = "rank.entropy", Work(partial(rank.entropy, image, square))
        # In 16 bits it keeps only as many bins as there are levels.
        best = "rank.entropy, uint16", Work(partial(rank.entropy, image.astype(np.uint16), square))
        yield versus(f"GLCM map, size {size}", ours, *peer)
        if _has_xarray_spatial():
            _peers.xarray_spatial_map(image[:40, :40], size)
            spatial = Work(partial(_peers.xarray_spatial_map, image, size))
            yield versus(f"GLCM map, size {size}", ours, "xarray-spatial", spatial)
        ours = mapping(GLCMFeatures(properties=_WITH_ENTROPY, levels=32), size)
        yield from (
            versus(f"GLCM map with entropy, size {size}", ours, *each) for each in (peer, best)
        )
        ours = mapping(OrdinalNetworkFeatures(measures="global_node_entropy"), size)
        yield from (
            versus(f"global node entropy, size {size}", ours, *each) for each in (peer, best)
        )
    for title, measures in [
        ("permutation entropy", ["permutation_entropy"]),
        ("global node entropy", ["global_node_entropy"]),
        ("entropy and complexity", ["permutation_entropy", "statistical_complexity"]),
    ]:
        small = mapping(OrdinalNetworkFeatures(measures=measures))
        for dy in (2, 3):
            ours = mapping(OrdinalNetworkFeatures(3, dy, measures=measures))
            yield versus(f"{title}, 3x{dy}, size 15", ours, "the 2x2 map", small)


def regions(X: np.ndarray, rounds: int) -> Iterator[Comparison]:
    image = np.maximum(X[:16].reshape(4, 4, 256, 256).swapaxes(1, 2).reshape(1024, 1024), 1)
    disc = np.hypot(*np.mgrid[-16:16, -16:16]) <= 13
    labels = np.kron(np.arange(1, 1025).reshape(32, 32), disc)
    haralick = GLCMFeatures(properties=_peers.HARALICK, symmetric=True).fit([image])
    ours = Work(lambda: region_features(haralick, image, labels)[1])
    peer = Work(partial(_peers.cp_measure_regions, image, labels))
    assert_allclose(ours.run()[:, _peers.AS_CP_MEASURE], peer.run(), rtol=1e-9)
    yield compare(
        rounds, "Haralick's 13 of 1,024 discs", ours, "cp_measure", peer, check=False
    )._replace(checked=True)


def _has_xarray_spatial() -> bool:
    try:
        return bool(metadata.version("xarray-spatial"))
    except metadata.PackageNotFoundError:
        print(
            "xarray-spatial is left out: it needs Python 3.12 and the bench extra.", file=sys.stderr
        )
        return False
