"""Label images: a whole number for each pixel."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .images.decoding import cut_margins, name_of, read_beside
from .images.image_file import ImageFile, as_image_file
from .images.pil_images import is_pil_image, read_pil_image
from .images.stack import as_pixels

_BAND_PIXELS = 2**22


class LabelImage(NamedTuple):
    numbers: np.ndarray
    blank: np.ndarray | None  # True where a pixel has no label, whatever its number

    def hiding(self, hidden: np.ndarray | None) -> "LabelImage":
        if hidden is None:
            return self
        return self._replace(blank=hidden if self.blank is None else hidden | self.blank)

    def counts(self) -> Counter[int]:
        found = Counter[int]()
        for rows in self._bands():
            numbers = self.numbers[rows]
            visible = numbers if self.blank is None else numbers[~self.blank[rows]]
            values, counts = np.unique(visible, return_counts=True)
            found.update(dict(zip(map(int, values), counts.tolist(), strict=True)))
        return found

    def translated(self, table: dict[int, int], default: int, dtype: Any) -> np.ndarray:
        """Look each number up. Those that are blank or not in the table get the default."""
        keys = np.array(sorted(table) or [0], np.int64)
        values = np.array([table.get(key, default) for key in keys.tolist()], dtype)
        out = np.empty(self.numbers.shape, dtype)
        for rows in self._bands():
            places = np.searchsorted(keys[:-1], self.numbers[rows])
            out[rows] = np.where(keys[places] == self.numbers[rows], values[places], default)
        if self.blank is not None:
            out[self.blank] = default
        return out

    def _bands(self) -> Iterator[slice]:
        """Sorting or indexing a large image at once would take eight bytes a pixel."""
        step = 1 + _BAND_PIXELS // self.numbers.shape[1]
        return (slice(top, top + step) for top in range(0, len(self.numbers), step))


def read_regions(labels: Any, image: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Read labels in which 0 stands for no label."""
    numbers, blank = read_labels(labels, image, shape)
    numbers = numbers if blank is None else np.where(blank, 0, numbers)
    if numbers.min() < 0:
        name = name_of(image, "the image")
        raise ValueError(f"The labels of {name} must not be negative; 0 stands for no label.")
    return numbers


def read_labels(labels: Any, image: Any, shape: tuple[int, ...]) -> LabelImage:
    """Read the labels of an image of some shape. Those of a cropped file may be uncropped.

    A palette's indices are labels. In a colour file, the label of a colour is 0xRRGGBB.
    """
    name, owner = name_of(image, "the image"), as_image_file(image) or ImageFile("")
    if file := as_image_file(labels):
        page = owner if file.page is None else file
        picture = read_beside(file.path, "the labels", page, name)
    elif is_pil_image(labels):
        picture = read_pil_image(labels, "the labels")
    else:
        picture = None
    array = as_pixels(labels if picture is None else picture.pixels, "labels")
    if picture is not None:
        if array.ndim == 3 and (picture.kind == "colour" or array.shape[2] == 1):
            array = _from_colours(array)
        for blank in (picture.transparent, picture.no_data):
            if blank is not None and array.ndim == 2:
                array = np.ma.masked_where(np.atleast_3d(blank).all(axis=2), array, copy=False)
    crop = (file and file.crop) or owner.crop
    if array.ndim == 2 and array.shape != shape:
        array = cut_margins(array, crop, "the labels")
    if array.shape != shape:
        raise ValueError(
            f"{name} has height and width {shape}, but its labels have the shape {array.shape}."
        )
    numbers = np.ma.filled(array, 0)
    if numbers.dtype.kind == "f":
        if not (np.isfinite(numbers).all() and (numbers % 1 == 0).all()):
            raise ValueError(f"The labels of {name} must be whole numbers.")
        numbers = numbers.astype(np.int64)
    return LabelImage(numbers, np.ma.getmaskarray(array) if np.ma.is_masked(array) else None)


def _from_colours(pixels: np.ndarray) -> np.ndarray:
    channels = pixels[..., : 3 if pixels.shape[2] >= 3 else 1]
    if (channels == channels[..., :1]).all():
        return channels[..., 0]
    return channels.astype(np.int64) @ (256**pixels.itemsize) ** np.arange(2, -1, -1)
