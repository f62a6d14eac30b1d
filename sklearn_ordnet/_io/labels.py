"""Label images: a whole number for each pixel, where 0 is no label."""

from typing import Any

import numpy as np

from .images.decoding import cut_margins, name_of, read_beside
from .images.image_file import ImageFile, as_image_file
from .images.pil_images import is_pil_image, read_pil_image
from .images.stack import as_pixels


def read_labels(labels: Any, image: Any, shape: tuple[int, ...]) -> np.ndarray:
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
    array = np.ma.filled(as_pixels(labels if picture is None else picture.pixels, "labels"), 0)
    if picture is not None:
        if array.ndim == 3 and (picture.kind == "colour" or array.shape[2] == 1):
            array = _from_colours(array)
        for blank in (picture.transparent, picture.no_data):
            array = array if blank is None else np.where(np.atleast_3d(blank).all(axis=2), 0, array)
    crop = (file and file.crop) or owner.crop
    if array.ndim == 2 and array.shape != shape:
        array = cut_margins(array, crop, "the labels")
    if array.shape != shape:
        raise ValueError(
            f"{name} has height and width {shape}, but its labels have the shape {array.shape}."
        )
    if array.dtype.kind == "f" and not (np.isfinite(array).all() and (array % 1 == 0).all()):
        raise ValueError(f"The labels of {name} must be whole numbers.")
    if array.min() < 0:
        raise ValueError(f"The labels of {name} must not be negative; 0 stands for no label.")
    return array.astype(np.int64) if array.dtype.kind == "f" else array


def _from_colours(pixels: np.ndarray) -> np.ndarray:
    channels = pixels[..., : 3 if pixels.shape[2] >= 3 else 1]
    if (channels == channels[..., :1]).all():
        return channels[..., 0]
    return channels.astype(np.int64) @ (256**pixels.itemsize) ** np.arange(2, -1, -1)
