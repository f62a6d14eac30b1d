"""PIL images, and the files that Pillow reads: PNG, JPEG, BMP, GIF and WebP."""

import logging
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np

from .conventions import apply_palette, cmyk_to_rgb, upright
from .limits import check_single, check_size, reading

_ORIENTATION_TAG = 0x0112
_MULTI_PICTURE_ENTRIES = 0xB002
# PIL decodes on first use, and the threads of a grid search may share the caller's images.
_CALLERS_IMAGES = threading.Lock()


def is_pil_image(image: Any) -> bool:
    module = sys.modules.get("PIL.Image")  # without it there are none, and no need to import it
    return module is not None and isinstance(image, module.Image)


def unread_file(image: Any) -> str | None:
    """Return the file behind a PIL image that is opened but untouched, if PIL could lose bits."""
    if getattr(image, "tile", None) and image.format in ("PNG", "TIFF", "PPM"):
        return str(image.filename) if image.filename and Path(image.filename).is_file() else None
    return None


def read_pil_image(image: Any, name: str) -> np.ndarray:
    with _CALLERS_IMAGES, reading(name):
        _check_header(image)
        return upright(_decode(image), _orientation(image))


def read_with_pillow(path: str, format_: str) -> np.ndarray:
    from PIL import (  # noqa: F401  (importing a plugin registers it)
        BmpImagePlugin,
        GifImagePlugin,
        Image,
        JpegImagePlugin,
        PngImagePlugin,
        PpmImagePlugin,
        TiffImagePlugin,
        WebPImagePlugin,
    )

    # Image.open would apply Pillow's own size limit, a global setting that is lower than ours.
    opener, _ = Image.OPEN[format_]
    with open(path, "rb") as file, opener(file, path) as image:
        _check_header(image)
        pixels = _decode_deep_png(path) if _is_deep_png(image) else _decode(image)
        return upright(pixels, _orientation(image))


def _check_header(image: Any) -> None:
    check_size(image.height, image.width)
    frames = getattr(image, "n_frames", 1)
    if image.format == "MPO":  # phones append previews and gain maps, which are not frames
        entries = image.mpinfo[_MULTI_PICTURE_ENTRIES]
        frames = sum("Multi-Frame" in entry["Attribute"]["MPType"] for entry in entries)
    check_single(frames, "frames", "PIL.ImageSequence.all_frames(PIL.Image.open(path))")


def _orientation(image: Any) -> int | None:
    # Pillow turns a TIFF as it decodes it. Other formats may hold the tag after their pixels.
    return None if image.format == "TIFF" else image.getexif().get(_ORIENTATION_TAG)


def _decode(image: Any) -> np.ndarray:
    match image.mode:
        case "1":
            return np.asarray(image.convert("L"))
        case "LA" | "La":
            return np.asarray(image.getchannel(0))
        case "P" | "PA":
            palette = np.zeros((256, 3), np.uint8)
            colours = np.reshape(image.getpalette("RGB"), (-1, 3))
            palette[: len(colours)] = colours
            return apply_palette(np.asarray(image.getchannel(0)), palette)
        case "RGB" | "RGBA" | "RGBa" | "RGBX":
            return np.asarray(image)[..., :3]
        case "CMYK":
            return cmyk_to_rgb(np.asarray(image))
        case "YCbCr" | "HSV" | "LAB":
            return np.asarray(image.convert("RGB"))
    return np.asarray(image)


def _is_deep_png(image: Any) -> bool:
    """Tell a PNG of 16 bits and several channels, of which Pillow would keep 8 bits."""
    return image.format == "PNG" and image.tile[0][3] in ("LA;16B", "RGB;16B", "RGBA;16B")


def _decode_deep_png(path: str) -> np.ndarray:
    from imagecodecs import png_decode

    logging.getLogger("imagecodecs").addFilter(_is_news)
    pixels = png_decode(Path(path).read_bytes())
    return pixels[..., :3] if pixels.shape[-1] >= 3 else pixels[..., 0]


def _is_news(record: logging.LogRecord) -> bool:
    """libpng remarks on every interlaced file, although it reads them rightly."""
    return "Interlace handling should be turned on" not in record.getMessage()
