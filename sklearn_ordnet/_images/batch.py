"""The containers that ``X`` may be, and how a batch is cut into parts for the workers."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import check_integer, check_option, check_pair
from .formats import read_file
from .formats.pillow import is_pil_image, read_pil_image, unread_file
from .stack import NAN_POLICIES, Stack, as_pixels, make_stacks

# A part is large enough to hide Python's cost for each call, and small enough to stay in cache.
_PART_PIXELS = 2**22
_PART_IMAGES = 256
_PART_FILES = 16
_DECODED_PIXELS = 2**18  # pixels of small files that are held, to be counted together


@dataclass(frozen=True)
class Batch:
    """Images that are not yet decoded or checked: one array, or a list of anything."""

    images: np.ndarray | list[Any]
    image_shape: tuple[int, int] | None = None
    is_flat: bool = False
    start: int = 0

    def __len__(self) -> int:
        return len(self.images)

    def split(self, at_least: int = 1, shrink: int = 1) -> list["Batch"]:
        """Cut into ``at_least`` parts if possible, each ``shrink`` times below the usual size."""
        most = min(_PART_IMAGES, math.ceil(len(self) / at_least))
        if isinstance(self.images, np.ndarray):
            length = min(most, max(1, _PART_PIXELS // (shrink * max(self.images[0].size, 1))))
            bounds = list(range(0, len(self), length))
        else:
            bounds, pixels = [0], 0
            for index, image in enumerate(self.images):
                size = image.size if isinstance(image, np.ndarray) else _PART_PIXELS // _PART_FILES
                pixels += shrink * size
                if index > bounds[-1] and (pixels > _PART_PIXELS or index - bounds[-1] == most):
                    bounds.append(index)
                    pixels = shrink * size
        return [
            Batch(self.images[start:stop], self.image_shape, start=self.start + start)
            for start, stop in pairwise([*bounds, len(self)])
        ]

    def count_channels(self, color: str, nan_policy: str) -> int:
        """Return how many channels the first image gives."""
        if color == "gray":
            return 1
        return len(next(Batch(self.images[:1], self.image_shape).stacks(color, nan_policy)))

    def stacks(self, color: str, nan_policy: str) -> Iterator[list[Stack]]:
        """Yield each run of like images as one stack for each channel."""
        for images, names in self._runs(color):
            for channels in make_stacks(images, names, color, nan_policy):
                yield [stack.cropped() for stack in channels]

    def _runs(self, color: str) -> Iterator[tuple[np.ndarray, list[str]]]:
        indices = range(self.start, self.start + len(self))
        if isinstance(self.images, np.ndarray):
            yield self.images, [f"image {index}" for index in indices]
            return
        names: list[str] = []
        arrays: list[np.ndarray] = []
        for index, image in zip(indices, self.images, strict=True):
            name = _name(image, f"image {index}")
            array = _as_image(image, name, color, self.image_shape)
            if arrays and _likeness(array) != _likeness(arrays[0]):
                yield _stacked(arrays), names
                names, arrays = [], []
            names.append(name)
            arrays.append(array)
            is_decoded = array is not image
            if np.ma.isMaskedArray(array) or (
                is_decoded and len(arrays) * array.size > _DECODED_PIXELS
            ):
                yield _stacked(arrays), names
                names, arrays = [], []
        if arrays:
            yield _stacked(arrays), names


def as_batch(X: Any, image_shape: Any = None) -> Batch:
    """Find the images in ``X`` without reading them."""
    if image_shape is not None:
        image_shape = _check_image_shape(image_shape)
    images = _unwrap(X)
    if len(images) == 0:
        raise ValueError("X holds no images (0 sample(s)); pass at least one.")
    if isinstance(images, list):
        return Batch(images, image_shape)
    if images.ndim == 2:
        rows = as_pixels(images, "X", convert=False)
        return Batch(_unflatten(rows, image_shape, "X"), image_shape, is_flat=True)
    if images.ndim == 3 and images.shape[1:] != image_shape:
        refuse_colour_image(images.shape)
    if images.ndim not in (3, 4):
        raise ValueError(
            f"X has shape {images.shape}. Reshape your data to (n_images, height, width) or "
            "(n_images, height, width, channels), or pass flat rows with image_shape."
        )
    return Batch(images, image_shape)


def read_one(image: Any, nan_policy: Any) -> Stack:
    """Read a single image in grey. A 1D array is a time series: an image of one row."""
    nan_policy = check_option("nan_policy", nan_policy, NAN_POLICIES)
    name = _name(image, "the image")
    array = _as_image(image, name, "gray", image_shape=(1, -1))
    [[stack]] = make_stacks(array[np.newaxis], [name], "gray", nan_policy)
    return stack


def _unwrap(X: Any) -> np.ndarray | list[Any]:
    """Reduce every container to a list of images or an array of numbers."""
    if sparse.issparse(X):
        raise TypeError("X is a sparse matrix, but dense images are required; use X.toarray().")
    if isinstance(X, str | os.PathLike) or is_pil_image(X):
        raise TypeError(
            f"X must be a collection of images, got {X!r}. Pass [X] for one image, or use "
            "sklearn_ordnet.datasets.load_image_folder for a folder."
        )
    if hasattr(X, "to_list"):  # a Series
        X = X.to_list()
    if isinstance(X, list | tuple):
        return _unwrap_sequence(list(X))
    if not hasattr(X, "__array__"):
        raise TypeError(
            f"X must be an array, list, Series or DataFrame of images, got {type(X).__name__}. "
            "Turn an iterator into a list first."
        )
    array = np.atleast_1d(X if np.ma.isMaskedArray(X) else np.asarray(X))
    is_column = array.ndim == 1 or array.shape[1:] == (1,)
    if array.dtype.kind in "OUT" and is_column:
        items = array.ravel().tolist()
        return array if items and all(map(_is_number, items)) else _unwrap_sequence(items)
    return array


def _unwrap_sequence(items: list[Any]) -> np.ndarray | list[Any]:
    shape, first = [], items
    while isinstance(first, list | tuple) and first:
        shape.append(len(first))
        first = first[0]
    if not _is_number(first):
        return items
    if len(shape) == 3:
        refuse_colour_image(tuple(shape))
    is_table = len(shape) == 2 and all(np.ndim(row) == 1 and len(row) == shape[1] for row in items)
    return np.asarray(items) if is_table or all(map(_is_number, items)) else items


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | complex | np.number | np.bool_)


def refuse_colour_image(shape: tuple[int, ...]) -> None:
    if shape[2] in (3, 4) and min(shape[:2]) >= 16:
        raise ValueError(
            f"X has shape {shape}, which looks like one colour image. Pass [X] if it is, or "
            f"list(np.asarray(X)) if it is {shape[0]} grey images of {shape[1]}x{shape[2]}."
        )


def _check_image_shape(image_shape: Any) -> tuple[int, int]:
    shape = check_pair(
        "image_shape", image_shape, partial(check_integer, low=-1), "(height, width)"
    )
    if 0 in shape or shape == (-1, -1):
        raise ValueError(f"image_shape must be positive, with at most one -1, got {shape}.")
    return shape


def _unflatten(rows: np.ndarray, image_shape: tuple[int, int] | None, name: str) -> np.ndarray:
    if image_shape is None:
        raise ValueError(
            f"{name} is a single 2D image or flat rows, of shape {rows.shape}. Pass [X] for one "
            "image, or set image_shape=(height, width) for flat rows."
        )
    if rows.shape[-1] == 0:
        raise ValueError(
            f"{name} has 0 feature(s) (shape={rows.shape}) while a minimum of 1 is required."
        )
    try:
        return rows.reshape(*rows.shape[:-1], *image_shape)
    except ValueError:
        raise ValueError(
            f"image_shape={image_shape} does not fit the rows of {rows.shape[-1]} values in {name}."
        ) from None


def _likeness(array: np.ndarray) -> tuple[Any, ...]:
    return array.shape, array.dtype, type(array)


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    return np.stack(arrays) if len(arrays) > 1 else arrays[0][np.newaxis]


def _name(image: Any, fallback: str) -> str:
    return f"image '{os.fspath(image)}'" if isinstance(image, str | os.PathLike) else fallback


def _as_image(image: Any, name: str, color: str, image_shape: tuple[int, int] | None) -> np.ndarray:
    """Decode one image to an array of shape (height, width) or (height, width, channels)."""
    if isinstance(image, str | os.PathLike):
        image, image_shape = read_file(image, name, color), None
    elif is_pil_image(image):
        path = unread_file(image)
        image = read_file(path, name, color) if path else read_pil_image(image, name)
    array = as_pixels(image, name, convert=False)
    if array.ndim == 1 and image_shape is not None:
        return _unflatten(array, image_shape, name)
    if array.ndim not in (2, 3):
        found = f"has shape {array.shape}" if array.ndim else f"is {image!r}"
        raise ValueError(
            f"{name} {found}, but an image is a path, a PIL image, or an array of shape (height, "
            "width) or (height, width, channels). Pass [X] for one image, or set image_shape for "
            "flat rows."
        )
    return array
