"""A segmenter's answers for many files, as a folder of label images with a table of fractions."""

from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .._core.parallel import in_chunks
from .._io.images import Batch, Skip, as_picture, sift, warn_once
from .._io.images.overlays import colours_of, tinted
from .._io.output import replacing
from .._io.rasters import label_paths, write_labels
from .._io.tables import writing_table
from .segmenter import TextureSegmenter


class LabelFolder:
    def __init__(self, folder: Path, images: list[Any], has_overlays: bool) -> None:
        if folder.is_file() or str(folder) == "-":
            raise NotADirectoryError(f"'{folder}' is a file; name a folder to write to.")
        self._images, self._table = images, folder / "fractions.csv"
        self._labels = label_paths(images, folder) if images else []
        self._overlays = [
            each.with_name(f"{each.stem}_overlay.png") for each in self._labels if has_overlays
        ]

    @property
    def paths(self) -> list[Path]:
        return [self._table, *self._labels, *self._overlays]

    def write(self, model: TextureSegmenter, skip: Skip) -> int:
        """Return how many images were labelled."""
        batch, values, rows = Batch(self._images), _stored_values(model), []
        read = sift(lambda one: model._new_image(batch, one[0]), skip)
        chunks = in_chunks(range(len(batch)), 1, model._progress("segmenting"))
        quiet = copy(model).set_params(verbose=False)
        for [index], pixels in (each for chunk in chunks for each in read(chunk)):
            image, places = self._images[index], quiet._places(pixels)
            write_labels(values[places], values[-1], image, self._labels[index])
            if self._overlays:
                overlay = tinted(as_picture(image), places, colours_of(model.classes_))
                with replacing(self._overlays[index]) as file:
                    Image.fromarray(overlay).save(file, "PNG", compress_level=1)
            counts = np.array([np.count_nonzero(places == at) for at in range(len(values) - 1)])
            rows.append((image, (counts / counts.sum()).tolist()))
        if not rows:
            raise ValueError("No image could be used, so nothing was written.")
        has_pages = any(getattr(each, "page", None) is not None for each in self._images)
        names = [f"fraction_{label}" for label in model.classes_]
        with writing_table(self._table, has_pages, names) as write:
            for image, fractions in rows:
                write(image, fractions)
        warn_once(batch.warnings, len(rows))
        return len(rows)


def _stored_values(model: TextureSegmenter) -> np.ndarray:
    """Return the classes and then the value of masked pixels, in the smallest type for all."""
    classes, masked = model.classes_.tolist(), model._unlabeled
    if masked is None:
        masked = next(top for top in (2**8 - 1, 2**16 - 1, 2**32 - 1, -1) if top not in classes)
    dtype = np.result_type(*map(np.min_scalar_type, (max(classes), masked)))
    return np.array([*classes, masked], np.int64 if dtype.kind == "f" else dtype)
