"""Volumes, beside mahotas and, if it is installed, pyradiomics."""

import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter
from skimage.exposure import rescale_intensity

from benchmarks.speed import _peers
from benchmarks.speed._timing import Comparison, Work, compare, transforming
from sklearn_ordnet import GLCMFeatures, OrdinalNetworkFeatures, Volume


def volumes(X: np.ndarray, rounds: int) -> Iterator[Comparison]:
    versus, noise = partial(compare, rounds), np.random.default_rng(0).normal(size=(128,) * 3)
    field = rescale_intensity(gaussian_filter(noise, 1), out_range=np.uint8)

    def ours(transformer: Any, voxels: np.ndarray, mask: np.ndarray | None = None) -> Work:
        return transforming(transformer, np.array([Volume(voxels, mask=mask)]))

    for levels in (32, 256):
        voxels = field // (256 // levels)
        glcm = GLCMFeatures(properties=_peers.HARALICK, symmetric=True, levels=levels)
        work, peer = ours(glcm, voxels), Work(partial(_peers.mahotas_haralick, voxels))
        # The two list the directions in different orders.
        found, expected = (np.sort(each.run().reshape(13, 13)) for each in (work, peer))
        assert_allclose(found, expected, rtol=1e-8)
        title = f"Haralick's 13 of 128x128x128, {levels} levels"
        yield versus(title, work, "mahotas", peer, check=False)._replace(checked=True)
    if find_spec("radiomics"):
        glcm = GLCMFeatures(
            properties=_peers.HARALICK, symmetric=True, bin_width=8, aggregate="mean"
        )
        peer = Work(partial(_peers.pyradiomics_glcm, field, 8))
        yield versus("the same, bins of 8", ours(glcm, field), "pyradiomics", peer, check=False)
    else:
        print("pyradiomics is left out: it is not installed.", file=sys.stderr)

    slices = transforming(OrdinalNetworkFeatures(), field)._replace(n_images=1)
    work = ours(OrdinalNetworkFeatures(2, 1, dz=2), field)
    yield versus("six measures, 2x1x2", work, "its slices, 2x2", slices, check=False)
    scan, mask = np.tile(field, (2, 4, 4)), np.zeros((256, 512, 512), bool)
    mask[:64, :64, :64] = np.linalg.norm(np.mgrid[-32:32, -32:32, -32:32], axis=0) < 32
    glcm, box = GLCMFeatures(bin_width=8), np.s_[:64, :64, :64]
    alone = "its box alone", ours(glcm, scan[box].copy(), mask[box].copy())
    title = "GLCM of a ball of 64 in 256x512x512"
    yield versus(title, ours(glcm, scan, mask), *alone)
    yield versus(title, ours(glcm, scan, mask), "the whole scan", ours(glcm, scan), check=False)
