"""PIL images that callers pass: opened, loaded, or unpickled in another process.

Pillow drops depth and tags as it decodes, so an image is read from its file wherever that file is
known to be its own.
"""

import sys
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from . import open_pages
from .picture import Picture, UnsupportedImage, check_size, reading
from .pillow import count_frames, picture_of

_READ_FROM_FILE = ("AVIF", "GIF", "JPEG2000", "PNG", "PPM", "TIFF", "WEBP")
_REOPENED = "the PIL image was closed unread, so its file was opened again by name; pass the path"
# PIL decodes on first use, and the threads of a grid search may share the caller's images.
_CALLERS_IMAGES = threading.Lock()


def is_pil_image(image: Any) -> bool:
    module = sys.modules.get("PIL.Image")  # without it there are none, and no need to import it
    return module is not None and isinstance(image, module.Image)


def read_pil_image(image: Any, name: str) -> Picture:
    with _CALLERS_IMAGES, reading(name):
        check_size(image.height, image.width)
        if image.format in _READ_FROM_FILE and (picture := _from_own_file(image)):
            return picture
        _check_single(count_frames(image))
        return picture_of(image)


def _from_own_file(image: Any) -> Picture | None:
    is_unread, file = bool(getattr(image, "tile", None)), getattr(image, "fp", None)
    if is_unread and file and not getattr(file, "closed", False):
        position = file.tell()
        try:
            return _only_page(file)
        finally:
            file.seek(position)
    if not _is_named_file(image, compare_pixels=not is_unread):
        return None
    with open(image.filename, "rb") as file:
        picture = _only_page(file)
    return picture._replace(warning=_REOPENED) if is_unread else picture


def _is_named_file(image: Any, compare_pixels: bool) -> bool:
    """Tell whether the image's file name still leads to it. Either may have changed."""
    from PIL import Image

    with suppress(Exception), Image.open(image.filename) as named:
        if compare_pixels:
            named.load()
        if (named.mode, named.size) == (image.mode, image.size):
            return not compare_pixels or _content(named) == _content(image)
    return False


def _content(image: Any) -> tuple[Any, ...]:
    return image.tobytes(), image.getpalette(), image.info.get("transparency")


def _only_page(file: BinaryIO) -> Picture:
    pages = open_pages(file, "")
    _check_single(pages.length)
    return pages.read(0)


def _check_single(n_frames: int) -> None:
    if n_frames > 1:
        raise UnsupportedImage(
            f"is a stack of {n_frames} frames, not one image. Pass them as separate images: "
            "X = sklearn_ordnet.datasets.find_images(image.filename, pages=True)."
        )
