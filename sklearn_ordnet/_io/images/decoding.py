"""A path, `ImageFile` or PIL image to an array, masked where its pixels are not data."""

from typing import Any

import numpy as np

from ..._core.messages import in_python, option
from .blends import counted_by
from .companions import ROTATED, check_position, read_beside, rotated_alike
from .formats import Picture, read_file
from .image_file import ImageFile, as_image_file
from .pil_images import is_pil_image, read_pil_image
from .stack import TOGETHER, USE_CHANNELS
from .volume import Volume, no_volumes
from .warnings import ImageWarning

_TO_LOADER, _ALPHA = in_python(" to ImageFile or the loader"), option("mask", "alpha")
_TRANSPARENT = "transparent pixels were counted; pass " + _ALPHA + _TO_LOADER + " to leave them out"
_NO_ALPHA = "nothing is transparent, so " + _ALPHA + " has no effect"


def name_of(image: Any, fallback: str) -> str:
    if isinstance(image, Volume):
        return image._name(fallback)
    file = as_image_file(image)
    if file is None:
        return fallback
    path = file.path if len(file.path) < 500 and "\n" not in file.path else f"{file.path[:20]}..."
    return f"image '{path}'" + ("" if file.page is None else f", page {file.page},")


def decode(
    image: Any, name: str, color: str, read: Any = read_file
) -> tuple[Any, list[ImageWarning]]:
    """Return the pixels, and what to warn of. An image that is not encoded is returned as it is."""
    if isinstance(image, Volume):
        raise no_volumes("This function")
    file = as_image_file(image)
    if file:
        picture = read(file.path, name, file.page)
    elif is_pil_image(image) or isinstance(image, Picture):
        picture = image if isinstance(image, Picture) else read_pil_image(image, name)
    else:
        return image, []
    pixels = picture.colours()
    n_channels = pixels.shape[2] if pixels.ndim == 3 else 1
    if color == "gray" and picture.kind == "bands" and n_channels > 1:
        raise ValueError(
            f"{name} is a stack of {n_channels} grey bands or channels, not a colour image."
            + USE_CHANNELS
        )
    if color != "channels" and picture.kind == "colour" and n_channels > 3:
        pixels = pixels[..., :3]
    if color == TOGETHER and picture.kind == "bands" and n_channels in (2, 4):
        pixels = np.dstack([pixels, pixels.mean(axis=2)])  # so that no band is taken for alpha
    return _valid_part(pixels, picture, file or ImageFile(""), name)


def cut_margins(array: np.ndarray, crop: Any, name: str) -> np.ndarray:
    if crop is None:
        return array
    (top, bottom, left, right), (height, width) = crop, array.shape[:2]
    if top + bottom >= height or left + right >= width:
        raise ValueError(
            f"{name} has height {height} and width {width}, of which "
            + option("crop", crop)
            + " leaves nothing. The four numbers are the margins to cut: top, bottom, left and "
            "right."
        )
    return array[top : height - bottom, left : width - right]


def _valid_part(
    pixels: np.ndarray, picture: Picture, file: ImageFile, name: str
) -> tuple[np.ndarray, list[ImageWarning]]:
    warnings = [ImageWarning(picture.warning, name)] if picture.warning else []
    if pixels.ndim not in (2, 3):
        return pixels, warnings
    masked = picture.transparent if file.mask == "alpha" else None
    if file.mask not in (None, "alpha"):
        masked = _read_mask(file, picture, name, warnings)
    if file.mask == "alpha" and masked is None:
        warnings.append(ImageWarning(_NO_ALPHA, name, only_if_all=True))
    for each in (masked, picture.no_data):
        if each is not None and each.any():
            pixels = np.ma.atleast_3d(pixels)
            pixels = np.ma.array(pixels, mask=np.ma.getmaskarray(pixels) | np.atleast_3d(each))

    def is_counted(region: np.ndarray) -> bool:
        is_valid = ~np.atleast_3d(np.ma.getmaskarray(pixels)).all(axis=2)
        return bool(cut_margins(region & is_valid, file.crop, name).any())

    if picture.transparent is not None and is_counted(picture.transparent):
        warnings.append(ImageWarning(_TRANSPARENT, name))
    if (bar := picture.bar_height) and is_counted(np.arange(len(pixels))[::-1, None] < bar):
        top, _, left, right = file.crop or (0, 0, 0, 0)
        crop = option("crop", (top, bar, left, right)) + _TO_LOADER
        message = f"an information bar of {bar} rows was counted; pass " + crop + " to cut it"
        warnings.append(ImageWarning(message, name))
    return cut_margins(pixels, file.crop, name), warnings


def _read_mask(
    file: ImageFile, picture: Picture, name: str, warnings: list[ImageWarning]
) -> np.ndarray:
    """Return the pixels that the mask's file leaves out."""
    mask, shape = read_beside(file.mask, "the mask", file, name), picture.pixels.shape
    mask, is_in_doubt = rotated_alike(mask, picture.orientation, [shape[:2]])
    if is_in_doubt:
        warnings.append(ImageWarning(ROTATED, name))
    if mask.pixels.shape[:2] != shape[:2]:
        raise ValueError(
            f"{name} has height and width {shape[:2]}, but its mask '{file.mask}' has "
            f"{mask.pixels.shape[:2]}. A mask has the size of the uncropped image."
        )
    check_position(ImageFile(file.mask), "the mask", ImageFile(file.path), shape[:2], name)
    masked = ~counted_by(mask)
    for other in (mask.transparent, mask.no_data):
        masked |= other is not None and np.atleast_3d(other).all(axis=2)
    return masked
