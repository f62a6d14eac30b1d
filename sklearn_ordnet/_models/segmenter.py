"""The segmenter. Pickles name this module."""

from collections.abc import Iterable, Iterator
from functools import partial, reduce
from itertools import chain, islice
from typing import Any, Self

import numpy as np

from .._core.checks import check_integer
from .._core.parallel import run_tasks
from .._io.images import TOGETHER, Batch, ImageWarning, Stack, warn_once
from .._io.labels import read_labels
from .._transformers.estimator import ImageEstimator
from .recipes import NEWEST, recipe_of
from .segmentation.codes import N_BINNED, N_BINS, N_CODES, measure
from .segmentation.discriminant import Sums
from .segmentation.steps import LabelledTile, classify_pixels, window_weights
from .segmentation.tiles import visible_tiles

# Strokes show few windows, so their covariance is trusted less than that of the later rounds.
_SHRINKAGES = (0.8, 0.4, 0.4, 0.4)
_PIXEL_SHRINKAGE = 0.1  # cells do not overlap, and so give far more independent samples
_KEPT_TILES = 8  # more tiles than this are computed anew in each round
_MOST_CLASSES = 64  # more values than this are a soft brush's blends, not classes
_OTHER_SCALE = "values are far larger or smaller than in training, as between 8 and 16 bits"


class TextureSegmenter(ImageEstimator):
    """Label every pixel by its texture, learning from a few painted strokes.

    It learns the strokes, labels the rest of the image around them, and learns again from what it
    is sure of. Brightness, colour and direction count, so keep them alike between images.

    Parameters
    ----------
    size : int, default=32
        The side of a patch that shows a texture, from 8 to 256. Regions should be wider than this.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether NaN is an error, or is left out as the pixels of a masked array always are.
    n_jobs : int, optional
        How many threads work on the tiles of a large image; -1 is one for each core.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        The labels that were painted.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import brick, grass
    >>> from sklearn_ordnet import TextureSegmenter
    >>> image = np.hstack([brick()[:128, :128], grass()[:128, :128]])
    >>> strokes = np.zeros(image.shape, int)
    >>> strokes[20:100, 40], strokes[20:100, 210] = 1, 2
    >>> [labels] = TextureSegmenter().fit([image], [strokes]).predict([image])
    >>> labels[64, 16::32]
    array([1, 1, 1, 1, 2, 2, 2, 2])
    """

    def __init__(
        self,
        size: int = 32,
        *,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.size = size
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, images: Any, label_images: Any) -> Self:
        """Learn from painted images.

        Parameters
        ----------
        images : array or list
            In any form that the transformers take.
        label_images : array or list of arrays, paths or PIL images
            For each image, a whole number for each pixel. 0 is "not labelled".

        Returns
        -------
        self
        """
        batch, self._recipe = self._begin_fit(_check_many(images)), NEWEST
        size = self._settings["size"]
        label_images = _as_labels(label_images, len(batch))
        borders = self._find_classes_and_bins(batch, label_images)

        def all_tiles() -> Iterator[LabelledTile]:
            prepare = partial(_labelled_tile, self.classes_, size, borders)
            for tasks in self._painted(batch, label_images):
                yield from self._run(prepare, tasks, "learning")

        first = list(islice(all_tiles(), _KEPT_TILES + 1))
        tiles = all_tiles if len(first) > _KEPT_TILES else first.__iter__
        weights = None
        for shrinkage in _SHRINKAGES:
            sums = _total(Sums.of(each.windows, each.members(weights)) for each in tiles())
            weights = window_weights(sums, shrinkage)
        sums = _total(
            Sums.of(each.cells, each.members(weights, inner_only=True)) for each in tiles()
        )
        self._arrays: dict[str, Any] = {
            "borders": borders,
            "window_weights": weights,
            "pixel_weights": sums.weights(_PIXEL_SHRINKAGE),
        }
        self._end_fit(batch)
        return self

    def predict(self, images: Any) -> list[np.ndarray]:
        """Return a label image for each image. Hidden pixels get 0."""
        batch, found = self._batch(_check_many(images)), []
        recipe_of(self)
        for index in range(len(batch)):
            image = self._read(batch, index)
            if _is_on_another_scale(image, self._arrays["borders"][0]):
                batch.warnings.append(ImageWarning(_OTHER_SCALE, image.names[0]))
            found.append(self._label(image))
        warn_once(batch.warnings, len(batch))
        return found

    def _check_settings(self) -> dict[str, Any]:
        return {"size": check_integer("size", self.size, 8, 256)}

    def _array_shapes(self) -> dict[str, tuple[int, ...]]:
        """Return what the shapes must be, which a model file is checked against."""
        check_integer("size", self._settings["size"], 8, 256)
        weights = (N_CODES + 1, len(self.classes_))
        return {
            "borders": (N_BINNED, N_BINS - 1),
            "window_weights": weights,
            "pixel_weights": weights,
        }

    def _label(self, image: Stack) -> np.ndarray:
        size, labels = self._settings["size"], np.zeros(image.pixels.shape[2:], self.classes_.dtype)
        tiles = visible_tiles(image, size)
        tasks = [(each.with_margin(image, 2 * size), None) for each in tiles]
        results = self._run(partial(_classify, size, self._arrays), tasks, "segmenting")
        for tile, classes in zip(tiles, results, strict=True):
            labels[tile] = self.classes_[tile.without_margin(classes, 2 * size)]
        return labels if image.hidden is None else labels * ~image.hidden

    def _read(self, batch: Batch, index: int) -> Stack:
        [[image]] = batch.take([index]).stacks(TOGETHER, self._settings["nan_policy"], trim=False)
        return image

    def _painted(
        self, batch: Batch, label_images: list[Any]
    ) -> Iterator[list[tuple[Stack, np.ndarray]]]:
        """For each image, yield the tiles that have strokes, with their labels."""
        for index, given in enumerate(label_images):
            image = self._read(batch, index)
            labels = read_labels(given, batch.images[index], image.pixels.shape[2:])
            labels = labels if image.hidden is None else labels * ~image.hidden
            tiles = visible_tiles(image, self._settings["size"])
            yield [
                (each.with_margin(image, 0), labels[each]) for each in tiles if labels[each].any()
            ]

    def _find_classes_and_bins(self, batch: Batch, label_images: list[Any]) -> np.ndarray:
        """Find the classes, and return the borders of bins that are about equally full."""
        classes, samples = set[int](), []
        for tile, labels in chain.from_iterable(self._painted(batch, label_images)):
            classes |= set(np.unique(labels).tolist()) - {0}
            visible = (
                np.arange(labels.size) if tile.hidden is None else np.flatnonzero(~tile.hidden)
            )
            chosen = visible[:: len(visible) // 4000 | 1]
            samples.append([each.take(chosen) for each in measure(tile, self._settings["size"])[0]])
        if len(classes) < 2:
            raise ValueError(
                f"The label images hold {len(classes)} class(es) beside 0, which means 'not "
                "labelled'. Paint at least two, such as 1 and 2."
            )
        if len(classes) > _MOST_CLASSES:
            raise ValueError(
                f"The label images hold {len(classes)} values, and at most {_MOST_CLASSES} "
                "classes are taken. Paint with a hard brush, and save as PNG or TIFF."
            )
        self.classes_ = np.array(sorted(classes))
        return np.quantile(np.hstack(samples), np.arange(1, N_BINS) / N_BINS, axis=1).T

    def _run(self, function: Any, tasks: list[Any], title: str) -> Iterator[Any]:
        return run_tasks(
            function,
            tasks,
            n_jobs=self.n_jobs,
            progress=self._progress(title),
            bulky=True,
            portable=_portable,
            unit="tile",
        )


def _check_many(images: Any) -> Any:
    if isinstance(images, np.ndarray) and images.ndim == 2:
        raise ValueError(f"images has the shape {images.shape} of one image. Pass [image].")
    return images


def _as_labels(label_images: Any, n_images: int) -> list[Any]:
    is_one = (
        not hasattr(label_images, "__len__")
        or isinstance(label_images, str)
        or getattr(label_images, "ndim", 0) == 2
    )
    if is_one or len(label_images) != n_images:
        raise ValueError(
            f"label_images must be a list with labels for each of the {n_images} image(s)."
        )
    return list(label_images)


def _is_on_another_scale(image: Stack, brightnesses: np.ndarray) -> bool:
    values = image.pixels if image.hidden is None else image.pixels[..., ~image.hidden]
    largest, known = max(float(values.max()), -float(values.min())), np.abs(brightnesses).max()
    return bool(known) and not known / 10 <= largest <= 100 * known


def _total(sums: Iterable[Sums]) -> Sums:
    return reduce(Sums.plus, sums)


def _portable(task: tuple[Stack, Any]) -> tuple[Stack, Any]:
    return task[0].copy(), np.array(task[1])


def _labelled_tile(classes: np.ndarray, size: int, borders: np.ndarray, task: Any) -> LabelledTile:
    return LabelledTile.of(task[0], task[1], classes, size, borders)


def _classify(size: int, arrays: dict[str, np.ndarray], task: Any) -> np.ndarray:
    return classify_pixels(task[0], size, arrays)
