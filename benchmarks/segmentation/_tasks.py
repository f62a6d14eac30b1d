"""What is learned from, and what is then to be found. Classes count from 1, and 0 is unlabelled."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.io import imread
from skimage.morphology import skeletonize
from sklearn.metrics import jaccard_score

from benchmarks._common import brodatz_paths, read_grey, reference_data

Images = list[np.ndarray]

_RADIUS, _SIDE = 24, 512
_N_BOXES, _BOX, _N_DRAWS = 6, 96, 3


class Trial(NamedTuple):
    images: Images
    labels: Images
    new_images: Images
    truths: Images


class Task(NamedTuple):
    name: str
    trials: Callable[[], Iterator[Trial]]
    is_mosaic: bool = False

    def score(self, found: Images, truths: Images) -> float:
        """Return the percent of pixels that are right for a mosaic, and else the mean IoU."""
        a, b = joined(truths), joined(found)
        return 100 * float(
            np.mean(a == b) if self.is_mosaic else jaccard_score(a, b, average="macro")
        )


def joined(images: Images) -> np.ndarray:
    return np.concatenate(images, axis=None)


def fraction_error(found: Images, truths: Images) -> float:
    """Return the mean error of a class's share of an image, in points."""
    n = joined(truths).max() + 1
    shares = [
        [np.bincount(each.ravel(), minlength=n) / each.size for each in side]
        for side in (found, truths)
    ]
    return 100 * float(np.abs(np.diff(shares, axis=0)[0])[:, 1:].mean())


def micrographs(folder: str, pattern: str = "*") -> tuple[Images, Images]:
    paths = sorted(reference_data(folder).glob(f"{pattern}_labels.png"))
    images = [imread(str(each).replace("_labels", "")) for each in paths]
    return images, [imread(each) + 1 for each in paths]


def superalloy(pattern: str = "*") -> Iterator[Trial]:
    yield Trial(*micrographs("superalloy/train", pattern), *micrographs("superalloy/test"))


def other_kind(name: str) -> Iterator[Trial]:
    yield Trial(
        *micrographs(f"segmentation/{name}/train"), *micrographs(f"segmentation/{name}/test")
    )


def superalloy_strokes() -> Iterator[Trial]:
    [(images, masks, *test)] = superalloy()
    for seed in range(_N_DRAWS):
        rng = np.random.default_rng(seed)
        yield Trial(images[-4:], [skeletons(each, rng) for each in masks[-4:]], *test)


def skeletons(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Keep each class's skeleton within some random boxes."""
    is_inside = np.zeros(mask.shape, bool)
    for top, left in rng.integers(np.subtract(mask.shape, _BOX), size=(_N_BOXES, 2)):
        is_inside[top : top + _BOX, left : left + _BOX] = True
    return mask * (
        is_inside & np.any([skeletonize(mask == each) for each in np.unique(mask)], axis=0)
    )


def coating() -> Iterator[Trial]:
    """The cracks count as part of the oxide."""
    (images, masks), (new_images, truths) = map(micrographs, ("coating/train", "coating/test"))
    yield Trial(
        images,
        [each.clip(1, 2) for each in masks],
        new_images,
        [each.clip(1, 2) for each in truths],
    )


def outex() -> Iterator[Trial]:
    regions = np.unique(imread(reference_data("outex_mosaics/regions.png")), return_inverse=True)[1]
    for path in sorted(reference_data("outex_mosaics/images").glob("*.png")):
        yield _with_discs(imread(path), regions.reshape(_SIDE, _SIDE) + 1)


def brodatz() -> Iterator[Trial]:
    """Twelve Voronoi cells, filled from all 112 textures, even those that vary across a picture."""
    rng, (rows, columns) = np.random.default_rng(0), np.indices((_SIDE, _SIDE))
    for _ in range(10):
        centres = (np.argwhere(np.ones((3, 4))) + rng.uniform(0.25, 0.75, (12, 2))) * _SIDE / (3, 4)
        regions = np.argmin([np.hypot(rows - a, columns - b) for a, b in centres], axis=0)
        paths = [brodatz_paths()[at] for at in rng.permutation(112)[:12]]
        textures = [read_grey(each)[:_SIDE, :_SIDE] for each in paths]
        yield _with_discs(np.choose(regions, textures), regions + 1)


def _with_discs(image: np.ndarray, regions: np.ndarray) -> Trial:
    """Label a disc at the deepest point of each region."""
    strokes, (rows, columns) = np.zeros_like(regions), np.indices(regions.shape)
    for label in np.unique(regions):
        depth = ndimage.distance_transform_edt(np.pad(regions == label, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        strokes[(np.hypot(rows - row, columns - column) <= _RADIUS) & (regions == label)] = label
    return Trial([image], [strokes], [image], [regions])


TASKS = {
    "masks": Task("superalloy, ten full masks", superalloy),
    "one": Task("superalloy, one mask", lambda: superalloy("spot7_180d_3")),
    "strokes": Task("superalloy, strokes in four images", superalloy_strokes),
    "coating": Task("coating, four full masks", coating),
    "steel": Task("steel, eight masks", partial(other_kind, "steel")),
    "cracks": Task("road cracks, six masks", partial(other_kind, "cracks")),
    "organelles": Task("organelles, two masks", partial(other_kind, "organelles")),
    "grains": Task("grain boundaries, 40 small masks", partial(other_kind, "grains")),
    "sandstone": Task("sandstone, one mask", partial(other_kind, "sandstone")),
    "outex": Task("Outex mosaics, 5 regions", outex, is_mosaic=True),
    "brodatz": Task("Brodatz mosaics, 12 regions", brodatz, is_mosaic=True),
}
