"""Pictures as one block, whose arrays have an axis of slices first and one of channels last."""

import numpy as np

from ..formats.picture import Picture, UnsupportedImage


def as_block(picture: Picture) -> Picture:
    pixels, no_data = np.atleast_3d(picture.pixels), picture.no_data
    no_data = None if no_data is None else np.atleast_3d(no_data)
    return picture._replace(pixels=pixels, no_data=no_data).map(lambda each: each[np.newaxis])


def as_tall(block: Picture) -> Picture:
    """Put the slices below each other, so that the rules of one picture hold for all alike."""
    return block.map(lambda each: each.reshape(-1, *each.shape[2:]))


def joined(pictures: list[Picture], first_index: int) -> Picture:
    """Join pictures of one size. The list is emptied on the way, which spares memory."""
    palette = _common_palette(pictures)
    if palette is None:
        pictures[:] = [x._replace(pixels=x.colours(), palette=None) for x in pictures]
    widest = max(pictures, key=lambda each: each.pixels.size)
    pixels = np.empty((len(pictures), *np.atleast_3d(widest.pixels).shape), widest.pixels.dtype)
    block = widest._replace(
        pixels=pixels,
        no_data=_zeros_if(any(x.no_data is not None for x in pictures), (*pixels.shape[:3], 1)),
        transparent=_zeros_if(any(x.transparent is not None for x in pictures), pixels.shape[:3]),
        palette=palette,
        bar_height=max(each.bar_height for each in pictures),
        warning=next(filter(None, (each.warning for each in pictures)), None),
        is_lossy=any(each.is_lossy for each in pictures),
    )
    while pictures:
        picture, z = pictures.pop(), len(pictures)
        plane = np.atleast_3d(picture.pixels)
        if plane.dtype != pixels.dtype or plane.shape[2] not in (1, pixels.shape[3]):
            raise UnsupportedImage(
                f"has slices that differ: slice {first_index + z} has {plane.shape[2]} channel(s) "
                f"of {plane.dtype}, and another {pixels.shape[3]} of {pixels.dtype}."
            )
        pixels[z] = plane
        if block.no_data is not None and picture.no_data is not None:
            block.no_data[z] = np.atleast_3d(picture.no_data).all(axis=2, keepdims=True)
        if block.transparent is not None and picture.transparent is not None:
            block.transparent[z] = picture.transparent
    return block


def _zeros_if(is_needed: bool, shape: tuple[int, ...]) -> np.ndarray | None:
    return np.zeros(shape, bool) if is_needed else None


def _common_palette(pictures: list[Picture]) -> np.ndarray | None:
    """Writers drop the colours that a slice does not use, or give each slice its own."""
    palettes = [each.palette for each in pictures if each.palette is not None]
    if len(palettes) < len(pictures) or len({(x.shape, x.dtype) for x in palettes}) > 1:
        return None
    if all(np.array_equal(each, palettes[0]) for each in palettes):
        return palettes[0]
    common, is_known = palettes[0].copy(), np.zeros(len(palettes[0]), bool)
    for picture, palette in zip(pictures, palettes, strict=True):
        used = np.unique(picture.pixels)
        if (is_known[used] & (common[used] != palette[used]).any(axis=1)).any():
            return None
        common[used], is_known[used] = palette[used], True
    return common
