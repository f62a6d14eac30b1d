"""A mask or labels beside an image: which page, which way up, and whether it lies at its place."""

import warnings
from contextlib import suppress
from typing import Any

from ..position import Position
from .formats import Picture, count_pages, read_file
from .formats.conventions import ORIENTATION_TAG, upright
from .image_file import ImageFile, as_image_file

ROTATED = (
    "the picture is rotated by its EXIF tag, and the other file was taken as drawn on the rotated "
    "picture; if your program did not rotate it, remove the tag"
)


def read_beside(path: str, role: str, image: ImageFile, name: str) -> Picture:
    """Read an image's mask or labels. A stack has them for each page, or once for all."""
    name = f"{role} '{path}' of {name.rstrip(',')}"
    is_stack = image.page is not None and count_pages(path, name) > 1
    return read_file(path, name, image.page if is_stack else None)


def orientation_of(image: Any) -> Any:
    """Return the EXIF orientation of a file or a PIL image, from its header alone."""
    from PIL import Image

    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # it is read elsewhere
        if file := as_image_file(image):
            with Image.open(file.path) as opened:
                return Image.Image.getexif(opened).get(ORIENTATION_TAG)
        return Image.Image.getexif(image).get(ORIENTATION_TAG)
    return None


def rotated_alike(
    companion: Picture, orientation: Any, shapes: list[tuple[int, ...]]
) -> tuple[Picture, bool]:
    """Rotate what was drawn on the stored pixels, if its shape shows that. Tell if it cannot."""
    rotated = upright(companion, orientation)
    if companion.orientation or rotated is companion:
        return companion, False
    fits, fits_rotated = (each.pixels.shape[:2] in shapes for each in (companion, rotated))
    return rotated if fits_rotated and not fits else companion, fits and fits_rotated


def check_position(
    companion: ImageFile, role: str, image: ImageFile, shape: tuple[int, ...], name: str
) -> None:
    """Refuse a raster that covers other ground. ``shape`` is that of both, once cropped."""
    own = Position.of(companion.path).moved(companion.crop, 1)
    if own.tags and (how := own.differs(Position.of(image.path).moved(image.crop, 1), shape)):
        raise ValueError(
            f"The position of {role} '{companion.path}' is not that of {name.rstrip(',')}: {how}. "
            "Warp it to the image's grid, with nearest neighbours."
        )
