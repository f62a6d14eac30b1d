"""Labels that were painted over a copy of the picture itself."""

from collections.abc import Callable

import numpy as np

from .blends import as_codes

_MANY = 32  # values, and a share of neighbours that differ: a photograph has more, labels fewer
_BUSY = 0.3
_SLACKS = (0, 24)  # of a byte: an exact copy, or one that was saved with loss
_ALIKE = 0.5  # correlation of the steps between neighbours
_LEAST_SHARE = 0.05


def copied_canvas(pixels: np.ndarray, image: Callable[[], np.ndarray]) -> np.ndarray | None:
    """Return where the labels' bytes only show the image, if they do so anywhere."""
    codes = as_codes(pixels)
    if not _is_photograph(codes, np.ones(codes.shape, bool), _LEAST_SHARE * _BUSY):
        return None
    shown = np.atleast_3d(image())
    is_grey = (shown == shown[..., :1]).all()
    # Colour on a grey picture is told by itself, however the copy's contrast was stretched.
    apart = np.ptp(pixels, axis=2) if is_grey else np.zeros(1)
    if apart.max() <= _SLACKS[-1]:
        apart = np.abs(pixels.astype(np.int16) - shown).max(axis=2)
    is_exact = np.mean(apart == 0) > 4 * np.mean((apart > 0) & (apart <= 4))
    canvas = apart <= _SLACKS[not is_exact]
    if canvas.all() or canvas.mean() < _LEAST_SHARE or not _is_photograph(codes, canvas, _BUSY):
        return None
    pairs = canvas[:, 1:] & canvas[:, :-1]
    own, other = (np.diff(each.mean(axis=2, dtype=np.float32))[pairs] for each in (pixels, shown))
    is_alike = np.ptp(own) and np.ptp(other) and abs(np.corrcoef(own, other)[0, 1]) > _ALIKE
    return canvas if is_alike else None


def _is_photograph(codes: np.ndarray, where: np.ndarray, busy: float) -> bool:
    pairs = where[:, 1:] & where[:, :-1]
    changes = pairs & (codes[:, 1:] != codes[:, :-1])
    return changes.sum() > busy * pairs.sum() and len(np.unique(codes[:, 1:][changes])) > _MANY
