"""Undoing the ways in which files store a picture: orientation, palettes and inks."""

import numpy as np

# For each EXIF orientation: whether to transpose, and then the steps along rows and columns.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def upright(pixels: np.ndarray, orientation: int | None) -> np.ndarray:
    transpose, row_step, column_step = _ORIENTATIONS.get(orientation or 1, (False, 1, 1))
    return (pixels.swapaxes(0, 1) if transpose else pixels)[::row_step, ::column_step]


def apply_palette(indices: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """Look up colours of shape (n, 3). A palette of greys gives a grey image."""
    is_grey = (palette == palette[:, :1]).all()
    return (palette[:, 0] if is_grey else palette)[indices]


def cmyk_to_rgb(inks: np.ndarray) -> np.ndarray:
    """Convert without a colour profile: each ink and the black take their share of the light."""
    if inks.dtype.kind == "f":
        return (1 - inks[..., :3]) * (1 - inks[..., 3:4])
    white = int(np.iinfo(inks.dtype).max)
    light = (white - inks).astype(np.min_scalar_type(white**2 + white))
    return ((light[..., :3] * light[..., 3:4] + white // 2) // white).astype(inks.dtype)
