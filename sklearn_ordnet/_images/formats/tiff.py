"""TIFF files, through tifffile."""

import math
from typing import Any

import numpy as np

from .conventions import apply_palette, cmyk_to_rgb, upright
from .limits import UnsupportedImage, check_single, check_size
from .pillow import read_with_pillow

_LOADER = "tifffile.imread(path)"
_JPEG_COMPRESSIONS = (6, 7, 33007, 34892)


def read_tiff(path: str, allow_bands: bool) -> np.ndarray:
    """Read the one page of a file. With ``allow_bands`` it may hold several grey samples."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        page = _only_page(file)
        check_size(page.imagelength, page.imagewidth)
        ends = np.add(page.dataoffsets, page.databytecounts)
        if ends.size == 0 or ends.max() > file.filehandle.size:
            raise OSError("the file is truncated")
        if page.bitspersample == 1 and page.compression not in tifffile.TIFF.DECOMPRESSORS:
            return read_with_pillow(path, "TIFF")  # older imagecodecs has no fax decoders
        samples = page.asarray(maxworkers=1, squeeze=False)
        # The axes are planes, depth, rows, columns and interleaved samples; depth is 1 here.
        samples = np.moveaxis(samples[:, 0], 0, -1).reshape(*samples.shape[2:4], -1)
        return upright(_interpret(samples, page, allow_bands), page.tags.valueof("Orientation"))


def _only_page(file: Any) -> Any:
    pages = list(file.pages)
    if not pages:
        raise OSError("the file holds no image; it may be truncated")
    if _links_to_lost_page(file):
        raise OSError("the file is truncated, and has lost a page")
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
    check_single(len(pages), "pages", _LOADER)
    [page] = pages
    check_single(page.imagedepth, "slices", _LOADER)
    if file.is_imagej and page.samplesperpixel == 1:  # this count outlives a truncation
        check_single(file.imagej_metadata.get("images", 1), "pages", _LOADER)
    if file.is_imagej or file.is_shaped or file.is_stk:  # these can put a stack behind one page
        largest = max(math.prod(series.shape) for series in file.series)
        check_single(largest // max(page.size, 1), "pages", _LOADER)
    return page


def _links_to_lost_page(file: Any) -> bool:
    """Tell whether the last page points to another that is cut off. tifffile only logs that."""
    handle, size = file.filehandle, file.tiff.offsetsize
    handle.seek(file.pages.next_page_offset)
    link = int.from_bytes(handle.read(size), "little" if file.byteorder == "<" else "big")
    return link > file.pages[-1].offset


def _interpret(samples: np.ndarray, page: Any, allow_bands: bool) -> np.ndarray:
    photometric = getattr(page.photometric, "name", page.photometric)
    if "PhotometricInterpretation" not in page.tags:  # tifffile then reports min-is-white
        photometric = "RGB" if samples.shape[-1] == 3 else "MINISBLACK"
    if photometric == "PALETTE":
        return apply_palette(samples[..., 0].astype(np.uint16), _palette(page.colormap))
    samples, white = _at_least_8_bits(samples, page.bitspersample)
    # Extra samples of kind 0 are unspecified, so they are data. The others are alpha.
    first_extra = samples.shape[-1] - len(page.extrasamples)
    alphas = [first_extra + index for index, kind in enumerate(page.extrasamples) if kind != 0]
    samples = np.delete(samples, alphas, axis=-1) if alphas else samples

    if photometric in ("MINISBLACK", "MINISWHITE"):
        if samples.shape[-1] > 1 and not allow_bands:
            raise UnsupportedImage(
                f"is a stack of {samples.shape[-1]} grey bands, not a colour image. Pass them as "
                f'separate images from {_LOADER}, or use color="channels".'
            )
        return _inverted(samples, white) if photometric == "MINISWHITE" else samples
    if photometric == "RGB" or (photometric == "YCBCR" and page.compression in _JPEG_COMPRESSIONS):
        return samples if allow_bands else samples[..., :3]
    if photometric == "SEPARATED" and samples.shape[-1] == 4:
        return cmyk_to_rgb(samples)
    raise UnsupportedImage(
        f"is in the colour space {photometric}, which is not read. Save it as RGB."
    )


def _palette(colormap: np.ndarray) -> np.ndarray:
    """Return colours of shape (n, 3). TIFF widens an 8-bit palette to 16 bits: undo that."""
    for factor in (257, 256):
        if not (colormap % factor).any():
            return (colormap.T // factor).astype(np.uint8)
    return colormap.T


def _at_least_8_bits(samples: np.ndarray, bits: Any) -> tuple[np.ndarray, int]:
    """Stretch 1 to 7 bits over 0..255, as PNG readers do. Also return the value of white."""
    if not isinstance(bits, int):  # channels of unequal depth, which tifffile has stretched
        return samples, 255
    if bits >= 8:
        return samples, 2**bits - 1
    stretched = np.rint(np.linspace(0, 255, 2**bits)).astype(np.uint8)
    return stretched[samples.astype(np.uint8)], 255


def _inverted(samples: np.ndarray, white: int) -> np.ndarray:
    if samples.dtype.kind == "f":
        return -samples  # floats have no fixed white, and 1 - x would round
    return ~samples if samples.dtype.kind == "i" else samples.dtype.type(white) - samples
