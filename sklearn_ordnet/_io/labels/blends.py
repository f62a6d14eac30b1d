"""Telling flat colours from those that JPEG, a soft brush or resizing has blended."""

import numpy as np
from scipy import ndimage

from ..formats import Picture

_FEW_VALUES = 16
_RAMPS = 0.3  # of the pixels at an edge
_OFF_THE_LINE = 12  # how far a blend may lie from the line between two colours
LEAST_SPAN = 32  # of the values; small numbers are classes, whichever lies between which


def as_codes(colours: np.ndarray) -> np.ndarray:
    """Return 0xRRGGBB for bytes with three channels last, and the byte itself for one."""
    if colours.shape[-1] < 3:
        return colours[..., 0]
    red, green, blue = (colours[..., at].astype(np.int32) for at in range(3))
    return red << 16 | green << 8 | blue


def has_blends(pixels: np.ndarray, is_cut_out: bool = False) -> bool:
    """Numbered cells and thin strokes have neither ramps nor specks.

    Paint that ``is_cut_out`` of a photograph has no business to hold many values at all.
    """
    codes = as_codes(pixels)
    at_edges = codes[:, 1:][codes[:, 1:] != codes[:, :-1]], codes[1:][codes[1:] != codes[:-1]]
    n_values = len(np.unique(np.concatenate([*at_edges, codes[0, :1]])))
    if n_values < 4 or np.ptp(pixels) < LEAST_SPAN:
        return False
    is_many = n_values > _FEW_VALUES
    return (is_many and is_cut_out) or _has_ramps(pixels) or (is_many and has_specks(codes))


def has_specks(codes: np.ndarray) -> bool:
    """Tell whether many values are each strewn about in single pixels, as by lossy compression."""
    padded, (height, width) = np.pad(codes.astype(np.int32), 1, constant_values=-1), codes.shape
    is_alone = np.ones(codes.shape, bool)
    for row, column in [(0, 1), (1, 0), (1, 2), (2, 1), (0, 0), (0, 2), (2, 0), (2, 2)]:
        is_alone &= padded[row : row + height, column : column + width] != codes
    specks, n_edges = codes[is_alone], np.count_nonzero(codes[:, 1:] != codes[:, :-1])
    n_values = len(np.unique(specks))
    is_strewn = len(specks) > 3 * n_values or (codes.dtype != np.uint8 and n_values > 256)
    return bool(n_values > _FEW_VALUES and is_strewn and 10 * len(specks) > n_edges)


def counted_by(mask: Picture) -> np.ndarray:
    """Return a mask's non-zero pixels, without those that lossy compression has added."""
    colours = np.atleast_3d(mask.colours())
    is_bytes = colours.dtype == np.uint8 and mask.kind != "array"
    if not (is_bytes and (mask.is_lossy or _is_speckled_mask(colours))):
        return ((colours != 0) & (colours == colours)).any(axis=2)  # NaN is outside
    # JPEG keeps brightness sharper than colour. Its ringing stays within a block of 8 or 16.
    values = colours[..., :3] @ np.array(
        [0.299, 0.587, 0.114] if colours.shape[2] > 2 else [1], "f4"
    )
    return (values > 0.45 * ndimage.maximum_filter(values, 9)) & (values > 0.2 * values.max())


def _is_speckled_mask(colours: np.ndarray) -> bool:
    """Such as a lossy JPEG 2000. A cut-out photograph has specks too, but is not two-valued."""
    shares = np.bincount(colours[::3, ::3, 0].ravel(), minlength=256)
    is_two_valued = shares[32:224].sum() < 0.1 * shares[224:].sum()
    return bool(is_two_valued and shares[1:32].any() and has_specks(as_codes(colours)))


def _has_ramps(pixels: np.ndarray) -> bool:
    """Tell whether edges often pass through a colour between those on their two sides."""
    blends, n_edges = [], 0
    for view in (pixels, pixels.swapaxes(0, 1)):
        codes = as_codes(view)
        changes = codes[1:] != codes[:-1]
        rows, columns = np.nonzero(changes[1:] & changes[:-1])
        before, own, after = (view[rows + step, columns].astype(float) for step in range(3))
        line = after - before
        along = np.sum((own - before) * line, axis=1) / np.sum(line**2, axis=1).clip(1)
        off = np.abs(own - before - along[:, np.newaxis] * line).max(axis=1, initial=0)
        blends.append(codes[rows + 1, columns][(along > 0) & (along < 1) & (off <= _OFF_THE_LINE)])
        n_edges += int(changes.sum())
    found = np.concatenate(blends)
    # One grey between two others may well be a class of borders.
    return 2 * len(found) > _RAMPS * n_edges and len(np.unique(found)) > 1 + (pixels.shape[2] < 3)
