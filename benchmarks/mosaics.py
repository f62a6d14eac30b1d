"""Segmentation from one painted disc a region, beside scikit-image's trainable segmentation.

python -m benchmarks.mosaics
"""

import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage
from skimage.feature import multiscale_basic_features
from skimage.io import imread
from sklearn.ensemble import RandomForestClassifier
from threadpoolctl import threadpool_limits

from benchmarks._common import (
    RESULTS,
    MissingData,
    brodatz_paths,
    print_table,
    read_grey,
    reference_data,
    save_result,
)
from sklearn_ordnet import TextureSegmenter

Mosaic = tuple[np.ndarray, np.ndarray]  # an image, and its regions from 1

_RADIUS, _SIDE = 24, 512


def outex() -> Iterator[Mosaic]:
    regions = np.unique(imread(reference_data("outex_mosaics/regions.png")), return_inverse=True)[1]
    for path in sorted(reference_data("outex_mosaics/images").glob("*.png")):
        yield imread(path), regions.reshape(_SIDE, _SIDE) + 1


def brodatz() -> Iterator[Mosaic]:
    """Twelve Voronoi cells, filled from all 112 textures, even those that vary across a picture."""
    rng, (rows, columns) = np.random.default_rng(0), np.indices((_SIDE, _SIDE))
    for _ in range(10):
        centres = (np.argwhere(np.ones((3, 4))) + rng.uniform(0.25, 0.75, (12, 2))) * _SIDE / (3, 4)
        regions = np.argmin([np.hypot(rows - a, columns - b) for a, b in centres], axis=0)
        paths = [brodatz_paths()[at] for at in rng.permutation(112)[:12]]
        yield np.choose(regions, [read_grey(each)[:_SIDE, :_SIDE] for each in paths]), regions + 1


def discs(regions: np.ndarray) -> np.ndarray:
    """Label a disc at the deepest point of each region."""
    strokes, (rows, columns) = np.zeros_like(regions), np.indices(regions.shape)
    for label in np.unique(regions):
        depth = ndimage.distance_transform_edt(np.pad(regions == label, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        strokes[(np.hypot(rows - row, columns - column) <= _RADIUS) & (regions == label)] = label
    return strokes


def ours(image: np.ndarray, strokes: np.ndarray) -> np.ndarray:
    return TextureSegmenter().fit([image], [strokes]).predict([image])[0]


def random_forest(image: np.ndarray, strokes: np.ndarray) -> np.ndarray:
    """With the best of nine settings that were tried on the first three Outex mosaics."""
    features = multiscale_basic_features(image, intensity=False, sigma_max=2, workers=1)
    forest = RandomForestClassifier(50, max_depth=10, random_state=0)
    forest.fit(features[strokes > 0], strokes[strokes > 0])
    votes = forest.predict_proba(features.reshape(image.size, -1)).reshape(*image.shape, -1)
    return forest.classes_[ndimage.gaussian_filter(votes, (12, 12, 0)).argmax(axis=2)]


def main() -> None:
    methods: dict[str, Callable[..., np.ndarray]] = {
        "TextureSegmenter": ours,
        "random forest": random_forest,
    }
    rows = []
    for name, mosaics in [
        ("Outex, 5 regions", list(outex())),
        ("Brodatz, 12 regions", list(brodatz())),
    ]:
        found: dict[str, list[tuple[float, float]]] = {method: [] for method in methods}
        ours(mosaics[0][0], discs(mosaics[0][1]))  # compiles
        for image, regions in mosaics:
            for method, segment in methods.items():
                strokes, start = discs(regions), time.perf_counter()
                is_right = segment(image, strokes) == regions
                found[method].append((100 * is_right.mean(), time.perf_counter() - start))
        for method, each in found.items():
            (mean, seconds), worst = np.mean(each, axis=0), min(each)[0]
            rows.append([name, method, f"{mean:.1f}", f"{worst:.1f}", f"{seconds:.2f}"])
    header = ["mosaics", "method", "% of pixels right", "on the worst", "seconds each"]
    print_table(header, rows)
    save_result(
        RESULTS / "mosaics.json", {"rows": [dict(zip(header, row, strict=True)) for row in rows]}
    )


if __name__ == "__main__":
    try:
        with threadpool_limits(1):
            main()
    except MissingData as error:
        sys.exit(f"This benchmark needs reference data: {error}.")
