"""From a file, a PIL image or an array to the labels of one image."""

from typing import Any

import numpy as np

from ..._core.messages import warn
from ..images.blends import as_codes, has_blends
from ..images.companions import ROTATED, check_position, orientation_of, read_beside, rotated_alike
from ..images.decoding import cut_margins, name_of
from ..images.formats import Picture
from ..images.image_file import ImageFile, as_image_file
from ..images.pil_images import is_pil_image, read_pil_image
from ..images.stack import as_pixels
from .canvas import copied_canvas
from .label_image import LabelImage
from .matching import settle_palette
from .paints import find_paints


def read_regions(labels: Any, image: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Read labels in which 0 stands for no label."""
    numbers, blank, *_ = settle_palette(read_labels(labels, image, shape), unlabeled=0)
    numbers = numbers if blank is None else np.where(blank, 0, numbers)
    if numbers.min() < 0:
        raise ValueError(
            f"The labels of {name_of(image, 'the image')} must not be negative. Set those that "
            "mean 'no label' to 0."
        )
    return numbers


def read_labels(labels: Any, image: Any, shape: tuple[int, ...]) -> LabelImage:
    """Read the labels of an image of some shape. Those of a cropped file may be uncropped.

    A palette's indices are labels. In a colour file, the label of a colour is 0xRRGGBB.
    """
    name, owner = name_of(image, "the image"), as_image_file(image) or ImageFile("")
    if file := as_image_file(labels):
        picture = read_beside(file.path, "the labels", owner if file.page is None else file, name)
    elif is_pil_image(labels):
        picture = read_pil_image(labels, "the labels")
    else:
        picture = Picture(as_pixels(labels, "labels"), kind="array")
    crop = (file and file.crop) or owner.crop
    picture, crop = _fitted(picture, crop, image, shape, name)
    if file and owner.path:
        check_position(ImageFile(file.path, crop=crop), "the labels", owner, shape, name)

    pixels = as_pixels(picture.pixels, "labels")
    blank: Any = np.atleast_3d(np.ma.getmaskarray(pixels)).all(axis=2)
    for other in (picture.transparent, picture.no_data):
        blank |= other is not None and np.atleast_3d(other).all(axis=2)
    pixels = np.atleast_3d(np.ma.filled(pixels, 0))[..., :3]
    if pixels.dtype.kind == "f":
        blank |= np.isnan(pixels).any(axis=2)
        pixels = np.where(blank[..., np.newaxis], 0, pixels)
        if not (np.isfinite(pixels).all() and (pixels % 1 == 0).all()):
            raise ValueError(f"The labels of {name} must be whole numbers.")
        pixels = pixels.astype(np.int64)

    if picture.palette is not None:
        palette = as_codes(picture.palette >> 8 * (picture.palette.itemsize - 1))
        found = LabelImage(pixels[..., 0], blank, "palette", tuple(palette.tolist()))
    elif pixels.dtype == np.uint8 and picture.kind != "array":
        found = _painted(pixels, blank, picture.is_lossy, image, name)
    else:
        found = LabelImage(_numbers(pixels), blank)
    return found if blank.any() else found._replace(blank=None)


def _fitted(
    picture: Picture, crop: Any, image: Any, shape: tuple[int, ...], name: str
) -> tuple[Picture, Any]:
    """Rotate and crop the labels as the image was. Return them, and the margins that were cut."""
    top, bottom, left, right = crop or (0, 0, 0, 0)
    shapes = [shape, (shape[0] + top + bottom, shape[1] + left + right)]
    found = picture.pixels.shape
    has_one_value = found[2:] == () or picture.kind == "colour" or found[2:] == (1,)
    if len(found) >= 2 and has_one_value:
        picture, is_in_doubt = rotated_alike(picture, orientation_of(image), shapes)
        if is_in_doubt and picture.kind != "array":
            warn(f"For the labels of {name.rstrip(',')}, {ROTATED}.")
        if picture.pixels.shape[:2] == shape:
            return picture, None
        if picture.pixels.shape[:2] == shapes[1]:
            return picture.map(lambda each: cut_margins(each, crop, "the labels")), crop
        found = found[:2]
    raise ValueError(f"{name} has height and width {shape}, but its labels have the shape {found}.")


def _painted(
    pixels: np.ndarray, blank: np.ndarray, is_lossy: bool, image: Any, name: str
) -> LabelImage:
    """Undo what a paint program adds to the strokes. Doubtful pixels join ``blank``, in place."""
    canvas = copied_canvas(pixels, image)
    if canvas is not None:
        blank |= canvas
    pixels = np.where(blank[..., np.newaxis], 0, pixels) if blank.any() else pixels
    is_blended = is_lossy or has_blends(pixels, is_cut_out=canvas is not None)
    paints = find_paints(pixels, is_lossy, canvas) if is_blended else None
    if paints is not None:
        pixels, is_doubtful = paints
        blank |= is_doubtful
    elif is_blended and canvas is not None:
        raise ValueError(
            f"The labels of {name} are painted over a copy of it, and it shows through. Use an "
            "opaque brush, or save the layer of paint alone."
        )
    elif is_lossy and np.ptp(pixels):
        warn(
            f"The labels of {name} were saved with loss, and their values are too alike to be "
            "recovered. Save them as PNG or TIFF from the program that made them."
        )
    numbers = _numbers(pixels)
    form = "grey" if numbers.dtype == np.uint8 else "colour"
    return LabelImage(numbers, blank, form, is_recovered=paints is not None)


def _numbers(channels: np.ndarray) -> np.ndarray:
    if channels.shape[2] < 3 or (channels == channels[..., :1]).all():
        return channels[..., 0]
    return channels.astype(np.int64) @ (256**channels.itemsize) ** np.arange(2, -1, -1)
